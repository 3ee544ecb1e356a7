import numpy as np
import pytest
from astropy.wcs import WCS

from rcr_astro.datasets import make_crowded_field


@pytest.fixture(scope="session")
def image():
    """Stars on a sky of 100 ± 1. It is read-only, so that any change to it fails the test."""
    pixels = make_crowded_field((140, 160), density=0.006, seed=3).image
    pixels.flags.writeable = False
    return pixels


@pytest.fixture
def blank():
    return np.random.default_rng(4).normal(100, 1, (140, 160))


@pytest.fixture
def wcs():
    """Half an arcsecond a pixel."""
    tangent = WCS(naxis=2)
    tangent.wcs.ctype = "RA---TAN", "DEC--TAN"
    tangent.wcs.crval = 150, 20
    tangent.wcs.crpix = 80, 70
    tangent.wcs.cdelt = -0.5 / 3600, 0.5 / 3600
    return tangent
