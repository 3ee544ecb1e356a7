"""Frames in memory, and the image that comes back."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.nddata import CCDData, NDData, StdDevUncertainty, UnknownUncertainty
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal
from stacking_checks import assert_same_image, dirty_cube

from rcr_astro import rcr_combine

CUBE = np.rint(dirty_cube())


@pytest.fixture(scope="module")
def expected():
    return rcr_combine(CUBE)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        iter,
        np.asfortranarray,
        lambda cube: cube.astype(">f4"),
        lambda cube: cube.astype(">u2"),
        lambda cube: [cube[0].astype("i2"), *cube[1:]],
        lambda cube: cube[:, ::-1].copy()[:, ::-1],
        lambda cube: cube * u.adu,
        lambda cube: [CCDData(frame, unit="adu") for frame in cube],
        NDData,
    ],
)
def test_containers_and_dtypes_give_one_image(convert, expected):
    image = rcr_combine(convert(CUBE))
    assert_same_image(image, expected)
    assert image.unit == u.adu


@pytest.mark.parametrize(
    "masked", [np.ma.array, Masked, lambda data, mask: CCDData(data, mask=mask, unit="adu")]
)
def test_masked_values_are_as_good_as_missing(masked):
    mask = np.random.default_rng(0).random(CUBE.shape) < 0.2
    mask[0] = False
    spoilt, expected = np.where(mask, CUBE + 9, CUBE), rcr_combine(np.where(mask, np.nan, CUBE))
    assert_same_image(rcr_combine(masked(spoilt, mask=mask)), expected)
    frames = [CUBE[0], *(masked(spoilt[i], mask=mask[i]) for i in range(1, 5))]
    assert_same_image(rcr_combine(frames, unit="adu"), expected)


@pytest.mark.parametrize("shape", [(480,), (2, 12, 20)])
def test_frames_may_be_spectra_or_cubes(shape):
    cube = np.random.default_rng(0).normal(100, 5, (4, *shape))
    cube[1].flat[77] = 900
    image = rcr_combine(cube)
    assert image.shape == shape
    assert image.data.flat[77] == pytest.approx(cube.reshape(4, -1)[[0, 2, 3], 77].mean())


def test_wide_integers_keep_their_precision():
    cube = CUBE.astype(np.int32) + 2**30
    assert_allclose(rcr_combine(cube).data - 2**30, rcr_combine(CUBE).data, rtol=1e-6)


def test_the_first_frame_describes_the_result_and_stays_as_it_was():
    wcs = WCS({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 250.0, "CRVAL2": 36.0})
    frames = [CCDData(frame.copy(), unit="electron", meta={"OBJECT": "other"}) for frame in CUBE]
    frames[0] = CCDData(CUBE[0], unit="electron", wcs=wcs, meta=fits.Header({"OBJECT": "M13"}))
    before = pickle.dumps(frames)
    image = rcr_combine(frames, method="ls_mode_68")
    assert isinstance(image, CCDData)
    assert (image.unit, image.uncertainty.unit) == (u.electron, u.electron)
    assert [image.meta[key] for key in ("OBJECT", "NCOMBINE", "RCRMETH")] == ["M13", 5, "one-sided"]
    assert list(image.wcs.wcs.crval) == [250, 36]
    image.wcs.wcs.crval = [0, 0]
    assert pickle.dumps(frames) == before


def test_the_map_of_kept_frames_travels_with_the_image(expected, tmp_path):
    for twin in (expected.copy(), pickle.loads(pickle.dumps(expected)), expected[:]):
        assert_same_image(twin, expected)
    assert_array_equal(expected[2:5, 3:].n_kept, expected.n_kept[2:5, 3:])
    assert expected.multiply(2).n_kept is None
    expected.write(tmp_path / "image.fits")
    assert_array_equal(fits.getdata(tmp_path / "image.fits", "NKEPT"), expected.n_kept)
    again = CCDData.read(tmp_path / "image.fits")
    assert_array_equal(again.uncertainty.array, expected.uncertainty.array)


def test_an_uncertainty_in_another_unit_is_converted():
    cube = NDData(
        np.ones((4, 2, 2)), StdDevUncertainty(np.full((4, 2, 2), 100.0), unit="mJy"), unit="Jy"
    )
    assert_allclose(rcr_combine(cube).uncertainty.array, 0.05)


def test_uncertainties_count_only_if_every_frame_has_one(expected):
    frames = [CCDData(frame, StdDevUncertainty(np.ones(frame.shape)), unit="adu") for frame in CUBE]
    frames[2].uncertainty = None
    with pytest.warns(AstropyUserWarning, match="frame 2 has no uncertainty"):
        assert_same_image(rcr_combine(frames), expected)


@pytest.mark.parametrize(
    ("frames", "error", "message"),
    [
        ([], ValueError, "no frames"),
        (None, TypeError, "got NoneType"),
        ({"a": CUBE[0]}, TypeError, "got dict"),
        ([1.0, 2.0, 3.0], ValueError, "use reject_outliers"),
        (CUBE[:, :0], ValueError, "is empty"),
        (CUBE.astype(complex), TypeError, "real numbers"),
        ([CUBE[0], CUBE[1], CUBE[2].T], ValueError, r"frame 2 has shape \(20, 24\)"),
        ([CUBE[0] * u.adu, CUBE[1] * u.Jy], u.UnitsError, "frame 1 has the unit 'Jy'"),
        ([CUBE[0] * u.adu, CUBE[1]], u.UnitsError, "frame 1 has no unit"),
        ([fits.PrimaryHDU(CUBE[0])], TypeError, "pass its path"),
        (NDData(CUBE, UnknownUncertainty(CUBE)), TypeError, "unknown kind"),
    ],
)
def test_bad_frames_are_named(frames, error, message):
    with pytest.raises(error, match=message):
        rcr_combine(frames)


def test_unit_converts_nothing():
    with pytest.raises(u.UnitsError, match="the frames are in 'Jy'"):
        rcr_combine(CUBE * u.Jy, unit="mJy")
