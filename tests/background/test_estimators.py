"""The estimators, alone and inside photutils, which must not bypass them."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.stats import SigmaClip
from astropy.table import MaskedColumn
from numpy.testing import assert_allclose, assert_array_equal
from photutils.aperture import CircularAnnulus
from photutils.background import Background2D, LocalBackground
from photutils.psf import CircularGaussianPRF, PSFPhotometry

from rcr_astro import (
    RCRBackground,
    RCRBackgroundRMS,
    RCRLocalBackground,
    annulus_background,
    reject_outliers,
)
from rcr_astro.datasets import make_crowded_field

ESTIMATORS = [(RCRBackground, "center"), (RCRBackgroundRMS, "sigma")]


@pytest.mark.parametrize(("estimator", "field"), ESTIMATORS)
@pytest.mark.parametrize("axis", [None, 0, -1, (0, 1)])
def test_estimators_are_reject_outliers(image, estimator, field, axis):
    found = estimator(method="one-sided")(image * u.Jy, axis=axis)
    expected = getattr(reject_outliers(image, axis=axis, method="one-sided"), field)
    assert_array_equal(found.to_value("Jy"), expected)


@pytest.mark.parametrize("estimator", [RCRBackground, RCRBackgroundRMS])
def test_an_empty_slice_is_nan_or_masked(blank, estimator):
    blank[0] = np.nan
    empty = np.arange(len(blank)) == 0
    assert_array_equal(np.isnan(estimator()(blank, axis=1)), empty)
    assert_array_equal(estimator()(blank, axis=1, masked=True).mask, empty)
    with_unit = estimator()(blank * u.Jy, axis=1, masked=True)
    assert_array_equal(with_unit.mask, empty)
    assert with_unit[1].unit == u.Jy


def test_a_clipper_runs_first(blank):
    clip = SigmaClip(sigma_upper=1, sigma_lower=9, maxiters=1)
    assert RCRBackground(sigma_clip=clip)(blank) == RCRBackground()(clip(blank)) < 99.9


def test_stock_photutils_classes_use_the_estimators(image):
    mesh = Background2D(
        image,
        (70, 80),
        filter_size=1,
        sigma_clip=None,
        bkg_estimator=RCRBackground(),
        bkg_rms_estimator=RCRBackgroundRMS(),
    )
    boxes = reject_outliers(image.reshape(2, 70, 2, 80), axis=(1, 3))
    assert_allclose(mesh.background_mesh, boxes.center)
    assert_allclose(mesh.background_rms_mesh, boxes.sigma)

    local = LocalBackground(10, 20, bkg_estimator=RCRBackground())(image, 50, 60)
    plain = annulus_background(image, CircularAnnulus((50, 60), 10, 20), grow=0)
    assert local == pytest.approx(plain["background"][0], rel=1e-12)


def test_local_background_is_annulus_background(image):
    local = RCRLocalBackground(8, 15, method="mixed", grow=2)
    annuli = CircularAnnulus([(50, 60), (100, 70)], 8, 15)
    expected = annulus_background(image, annuli, method="mixed", grow=2)["background"]
    assert_array_equal(local(image, [50, 100] * u.pix, [60, 70] * u.pix), expected)
    assert isinstance(local(image, 50, 60), float)
    x = MaskedColumn([50, np.nan, 100, 900], mask=[0, 0, 1, 0])
    assert_array_equal(local(image, x, [60] * 4), [expected[0], np.nan, np.nan, np.nan])
    assert local(image, [], []).shape == (0,)


@pytest.mark.parametrize("unit", [1, u.Jy])
def test_psf_photometry_uses_the_local_background(unit):
    field = make_crowded_field((128, 128), density=0.01, seed=1)
    stars = field.stars[:8]

    def fit(local):
        model = CircularGaussianPRF(fwhm=2.92)  # the stars are sampled, and the model integrated
        photometry = PSFPhotometry(model, 5, aperture_radius=3, local_bkg_estimator=local)
        return photometry(field.image * unit, init_params=stars["x", "y"])

    ours, stock = fit(RCRLocalBackground(10, 20)), fit(LocalBackground(10, 20))
    expected = RCRLocalBackground(10, 20)(field.image, stars["x"], stars["y"])
    assert_array_equal(ours["local_bkg"].value, expected)
    assert abs(expected - 100).mean() < 0.4 * abs(stock["local_bkg"].value - 100).mean()
    assert np.median(ours["flux_fit"].value / stars["flux"]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "estimator", [RCRBackgroundRMS(method="mixed"), RCRLocalBackground(5, 9, method="mixed")]
)
def test_pickling_keeps_the_options(estimator):
    assert "method='mixed'" in repr(estimator) == repr(pickle.loads(pickle.dumps(estimator)))


def test_bad_input_is_named(image):
    with pytest.raises(ValueError, match="unknown method"):
        RCRBackground(method="best")
    with pytest.raises(ValueError, match="grow must be"):
        RCRLocalBackground(10, 20, grow=-1)
    with pytest.raises(ValueError, match="one length"):
        RCRLocalBackground(10, 20)(image, [1, 2], [1])
    with pytest.raises(u.UnitsError, match="x is in deg"):
        RCRLocalBackground(10, 20)(image, 1 * u.deg, 1 * u.deg)
