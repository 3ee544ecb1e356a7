"""RCR really runs inside photutils and astropy.

Sigma clipping cannot remove the third of the values that are raised here, so any bypass shows.
"""

import numpy as np
import pytest
from astropy.modeling import fitting, models
from astropy.stats import SigmaClip
from photutils.aperture import ApertureStats, CircularAperture
from photutils.background import Background2D, LocalBackground, MeanBackground
from photutils.segmentation import detect_threshold

from rcr_astro import RCRClip

SKY = 100


@pytest.fixture(scope="module")
def image():
    rng = np.random.default_rng(0)
    return rng.normal(SKY, 1, (96, 96)) + 30 * (rng.random((96, 96)) < 0.33)


def aperture_stats(image, clip):
    return ApertureStats(image, CircularAperture([(30, 30), (60, 50)], 20), sigma_clip=clip).mean


def background_2d(image, clip):
    options = {"bkg_estimator": MeanBackground(), "exclude_percentile": 90}
    return Background2D(image, 32, sigma_clip=clip, **options).background


def local_background(image, clip):
    return LocalBackground(5, 25, bkg_estimator=MeanBackground(sigma_clip=clip))(image, 48, 48)


def threshold(image, clip):
    return detect_threshold(image, 0.01, sigma_clip=clip)


def fitted_level(image, clip):
    fitter = fitting.FittingWithOutlierRemoval(fitting.LinearLSQFitter(), clip)
    return fitter(models.Polynomial1D(0), np.arange(image.size), image.ravel())[0].c0.value


@pytest.mark.parametrize("sigma", [None, 3])
@pytest.mark.parametrize(
    "sky_by", [aperture_stats, background_2d, local_background, threshold, fitted_level]
)
def test_rcr_runs_inside(image, sky_by, sigma):
    assert np.all(sky_by(image, SigmaClip(3)) > SKY + 5)
    assert np.all(np.abs(sky_by(image, RCRClip(sigma)) - SKY) < 0.3)
