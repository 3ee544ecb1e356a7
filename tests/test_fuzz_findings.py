"""Inputs with which fuzz/fuzz_core.py once crashed the core or broke a promise."""

import numpy as np
import pytest
from astropy.modeling.models import Polynomial1D
from photutils.aperture import CircularAnnulus, CircularAperture

from rcr_astro import RCRFitter, _core, rcr_aperture_photometry, rcr_curve_fit
from rcr_astro.background import SkyFlag

# Numbers this large overflow in numpy on their way to the core.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

X = np.arange(30.0)
NOISE = np.random.default_rng(0).normal(size=30)


def line(x, a, b):
    return a + b * x


def test_a_fit_whose_every_residual_overflows_is_refused():
    with pytest.raises(ValueError, match="overflow"):
        rcr_curve_fit(line, X, NOISE * 8e107, [1, 1], sigma=np.full(30, 1e-300))


def test_a_final_fit_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflow"):
        RCRFitter(method="chauvenet")(Polynomial1D(5), X, np.where(X % 3, NOISE, 1.7e308))


def test_a_table_with_a_size_of_nan_is_refused():
    with pytest.raises(ValueError, match="ascending"):
        _core.Table([1, np.nan], [1, 2])


def test_a_star_at_a_catalogues_fill_value_spoils_only_its_own_row():
    image = np.random.default_rng(0).normal(100, 1, (40, 40))
    image[20, 20] += 1000
    places = [(20, 20), (3.4e38, 20)]
    table = rcr_aperture_photometry(
        image, CircularAperture(places, 3), CircularAnnulus(places, 6, 12)
    )
    assert table["flux"][0] == pytest.approx(1000, abs=20)
    assert np.isnan(table["flux"][1])
    assert table["flags"][1] & SkyFlag.NO_APERTURE


def test_a_misaligned_array_is_read_as_any_other():
    """Only ``make sanitize`` sees the fault on processors that forgive it."""
    rows = np.sort(NOISE)[None]
    misaligned = np.frombuffer(b"\0" + rows.tobytes(), offset=1).reshape(rows.shape)
    assert not misaligned.flags.aligned
    statistics = _core.probes.light_statistics
    assert np.array_equal(statistics(misaligned), statistics(rows))
