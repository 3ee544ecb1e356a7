"""What astropy's own tests leave out: the containers that come back, compared with its."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Angle, Latitude, Longitude
from astropy.stats import sigma_clip, sigma_clipped_stats
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from rcr_astro import rcr_clip, rcr_clipped_stats

VALUES = np.append(np.linspace(1, 2, 29), 80)


def test_angles_stay_angles():
    angles = Angle(VALUES, "deg")
    for ours, theirs in zip(rcr_clipped_stats(angles), sigma_clipped_stats(angles), strict=True):
        assert type(ours) is type(theirs) is Angle
        assert_allclose(ours.arcmin, theirs.arcmin)
    assert_array_equal(rcr_clip(angles, masked=False).deg, VALUES[:-1])
    assert isinstance(rcr_clip(Masked(angles)), Angle)


def test_statistics_of_coordinates_are_not_wrapped_or_refused():
    longitudes = Longitude(-VALUES, "deg", wrap_angle="180d")
    assert_allclose(rcr_clipped_stats(longitudes)[0].deg, -1.5)
    _, _, upper = rcr_clip(Latitude(VALUES, "deg"), 1000, return_bounds=True)
    assert upper > 90 * u.deg


@pytest.mark.parametrize("axis", [None, 0])
@pytest.mark.parametrize("kind", [Column, MaskedColumn])
def test_an_unmasked_result_is_still_a_column(kind, axis):
    column = kind(VALUES, name="flux", unit="Jy")
    ours = rcr_clip(column, axis=axis, masked=False)
    assert (type(ours), ours.name, ours.unit) == (Column, "flux", u.Jy)
    assert_array_equal(ours, sigma_clip(VALUES, axis=axis, masked=False))
    assert_array_equal(column, VALUES)


def test_whole_numbers_are_copied_where_nan_cannot_be_written_in():
    counts = (VALUES * 100).astype(np.int16)
    ours = rcr_clip(counts, axis=0, masked=False, copy=False)
    assert_array_equal(ours, sigma_clip(counts, axis=0, masked=False), strict=True)
    assert counts[-1] == 8000
