"""FITS images keep their blank pixels, and a faulty header costs no pixels."""

import io

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_array_equal

from rcr_astro.readers._images import read_image


def stored(pixels, *others, **cards):
    """A file that holds these very numbers, whatever the cards say of their scale."""
    primary = fits.PrimaryHDU(pixels)
    primary.header.update(cards)
    fits.HDUList([primary, *others]).writeto(stream := io.BytesIO(), output_verify="ignore")
    return stream.getvalue()


@pytest.mark.parametrize(("scale", "zero"), [(1, 0), (1, 32768), (0.5, 100)])
def test_blank_pixels_under_any_scaling(scale, zero):
    pixels = np.array([[-32768, -2], [0, 4]], "i2")
    image, _ = read_image(stored(pixels, BLANK=-32768, BSCALE=scale, BZERO=zero))
    values = np.where(False if image.mask is None else image.mask, np.nan, image.data)
    assert_array_equal(values, np.array([[np.nan, -2], [0, 4]]) * scale + zero)


def test_a_faulty_wcs_and_a_mask_of_another_shape_are_passed_over():
    mask = fits.ImageHDU(np.ones((3, 3), "u1"), name="MASK")
    image, _ = read_image(stored(np.eye(2), mask, CTYPE1="RA---XYZ", CTYPE2="DEC--XYZ"))
    assert_array_equal(image.data, np.eye(2))
    assert image.wcs is None and image.mask is None
