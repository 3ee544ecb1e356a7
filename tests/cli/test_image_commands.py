"""``rcr-astro phot``, ``background`` and ``stack``."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.nddata import CCDData, VarianceUncertainty
from astropy.table import Table
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

from rcr_astro import __version__, rcr_combine

PHOT = "phot field.fits --positions - --radius 3 --annulus 8 16"
XY = [[30, 70], [40, 25]]


def table_of(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def assert_both_stars(found):
    assert_allclose([found["x"], found["y"]], XY, atol=0.01)
    assert_allclose(found["flux"], [5000, 2000], atol=20)
    assert_allclose(found["background"], 100, atol=0.15)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x,y\n30,40\n70,25", ""),
        ("30 40\n70 25", "--grow 2 --method mixed"),
        ("x_centroid,y_centroid\n30,40\n70,25", ""),
        ("X_IMAGE,Y_IMAGE\n31,41\n71,26", ""),
        ("b,a\n41,31\n26,71", "--x a --y b --frame pixel --origin 1"),
        ("x,y,ra,dec\n30,40,0,0\n70,25,0,0", "--x x --y y"),
        ("x,y,mag\n30,40,1\n9,9,20\n70,25,2", "--where mag<9"),
    ],
)
def test_pixel_positions(run, field, text, options):
    assert_both_stars(run.json(f"{PHOT} {options}", text))


def test_sky_positions(run, field, wcs):
    sky = wcs.pixel_to_world(*XY)
    ra, dec = sky.ra.to_string(u.hourangle, sep=":"), sky.dec.to_string(sep=":")
    assert dec[0].startswith("-0:")
    for text, options in [
        (table_of("RA,Dec", sky.ra.deg, sky.dec.deg), ""),
        (table_of("RAJ2000,DEJ2000", ra, dec), ""),
        (table_of("ra,dec", ra, dec).replace(":", " ").replace("-", "−"), ""),
        (table_of("ra (h),dec (rad)", sky.ra.hour, sky.dec.rad), ""),
        (table_of("ra_hours,dec_degs", sky.ra.hour, sky.dec.deg), ""),
        (table_of("GLON,GLAT", sky.galactic.l.deg, sky.galactic.b.deg), ""),
        (table_of("ra,dec", sky.fk4.ra.deg, sky.fk4.dec.deg), "--frame FK4"),
    ]:
        line = f"phot field.fits --positions - --radius 3arcsec --annulus 8 0.25arcmin {options}"
        found = run.json(line, text)
        assert_both_stars(found)
        assert_allclose(found["area"], 9 * np.pi)


def test_bad_positions_spoil_only_their_rows(run, field):
    text = "id,x,y\nA,30,40\nB,,40\nC,1e30,40\n" + "D,70,25\n" * 9
    outcome = run(f"{PHOT} --gain 2 -o out.ecsv", text)
    table = Table.read("out.ecsv")
    assert list(table["input_id"][:3]) == ["A", "B", "C"]
    assert table["flux"].unit == u.adu
    assert_allclose(table["flux_err"][[0, 3]], np.sqrt([2500, 1000]), rtol=0.05)
    assert np.isnan(table["flux"][1:3]).all()
    assert list(table["flags"][:3]) == [0, 1 + 8 + 16, 1 + 16]
    assert "and 2 more" in outcome.out and "flag 8 (BAD_POSITION): 1 of 12" in outcome.out


def test_the_images_own_uncertainty_and_mask(run, field):
    mask = np.zeros(field.shape, bool)
    mask[40, 30] = True
    variance = VarianceUncertainty(np.full(field.shape, 100.0))
    CCDData(field, unit="adu", mask=mask, uncertainty=variance).write("field.fits", overwrite=True)
    found = run.json(PHOT, "x,y\n30,40\n70,25")
    assert_allclose(found["flux"], [0, 2000], atol=20)
    assert found["flux_err"][1] == pytest.approx(10 * np.sqrt(9 * np.pi), rel=0.1)
    run.refused(PHOT, "no celestial WCS", "ra,dec\n1,2")
    run.refused(f"{PHOT} --radius 3arcsec", "no celestial WCS", "x,y\n1,2")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y,ra,dec\n1,2,3,4", "", "both kinds of position"),
        ("a,c\n1,2", "", "name the positions with --x and --y"),
        ("a,c\n1,2", "--x a --y c", "--frame pixel or icrs"),
        ("x,y\n1,2", "--x x", "both --x and --y"),
        ("x,y\n1,2", "--frame ecliptic", "--frame must be"),
        ("ra,dec\n1,91", "", "line 2: 'dec' lies beyond 90"),
        ("ra (s),dec\n1,2", "", "no angle"),
        ("ra,dec\n10:00:00,1\n150.0,2", "", "line 3: '150.0' is no sexagesimal"),
        ("ra,dec\n10,-0.5", "", "no position has usable pixels"),
        ("x,y\n1,2", "--radius 3kg", "--radius takes a positive number"),
        ("x,y\n1,2", "--radius wide", "--radius takes a positive number"),
        ("x,y\n1,2", "--radius 9", "must grow outward"),
    ],
)
def test_phot_refusals(run, field, text, options, message):
    run.refused(f"{PHOT} {options}", message, text)


def test_only_one_input_can_be_standard(run):
    run.refused(PHOT.replace("field.fits", "-"), "cannot both", status=2)


def test_background(run, field, wcs):
    found = run.json("background field.fits --box-size 32 -o sky.fits")
    assert found["background_median"] == pytest.approx(100, abs=0.1)
    assert found["background_rms_median"] == pytest.approx(1, abs=0.1)
    assert_allclose(fits.getdata("sky.fits"), 100, atol=0.2)
    rms, header = fits.getdata("sky.fits", "BACKGROUND_RMS", header=True)
    assert_allclose(rms, 1, atol=0.2)
    assert header["BUNIT"] == "adu"
    assert_allclose(WCS(header).wcs.crval, wcs.wcs.crval)

    rows = run("background field.fits --box-size 500 --subtract -o flat.fits").rows
    assert rows["box_size"] == "80 x 96 pixels"
    flat = CCDData.read("flat.fits")
    assert_allclose(flat.data, field - 100, atol=0.1)
    assert flat.wcs.pixel_to_world(3, 4).separation(wcs.pixel_to_world(3, 4)).arcsec < 1e-6


def test_unsigned_pixels_go_below_the_sky_and_masks_stay(run):
    pixels = np.random.default_rng(0).poisson(400, (1, 1, 40, 40)).astype("u2")
    mask = fits.ImageHDU(np.eye(40, dtype="u1")[None, None], name="MASK")
    fits.HDUList([fits.PrimaryHDU(pixels), mask]).writeto("raw.fits")
    run("background raw.fits --subtract -o flat.fits")
    assert_allclose(fits.getdata("flat.fits"), pixels[0, 0] - 400.0, atol=2)
    assert_array_equal(fits.getdata("flat.fits", "MASK"), np.eye(40))


def test_extensions(run, field):
    parts = [fits.CompImageHDU(field + 100 * n, name=f"CCD{n}") for n in (1, 2)]
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto("two.fits")
    assert "read extension 1 (CCD1, image), the first of 2" in run("background two.fits").err
    assert run.json("background two.fits --hdu ccd2")["background_median"] == pytest.approx(
        300, 0.01
    )
    run.refused("background two.fits --hdu 0", "no image in extension '0'")
    run.refused("background -", "not a FITS file", "1 2 3")
    run.refused("background -", "cut short", Path("field.fits").read_bytes()[:9000])
    fits.writeto("cube.fits", np.ones((2, 3, 4)))
    run.refused("background cube.fits", "two axes")


@pytest.fixture
def cube(run):
    cube = np.random.default_rng(0).normal(100, 2, (22, 24, 24))
    cube[1, 5, 6] += 900
    for n in range(4):
        fits.writeto(f"f{n}.fits", cube[n] + 50 * n)
    fits.writeto("cube.fits", cube)
    return cube


def test_stack_of_frames(run, cube):
    found = run.json("stack f0.fits f1.fits f2.fits f3.fits --offset sky --hdu 0 -o out.fits")
    assert_allclose(found["frames"]["offset"], [0, 50, 100, 150], atol=0.5)
    assert found["n_kept"] + found["n_rejected"] == cube[:4].size
    image = CCDData.read("out.fits")
    assert_allclose(image.data, 100, atol=5)
    assert fits.getdata("out.fits", "NKEPT")[5, 6] == 3
    assert __version__ in str(image.header["HISTORY"])


def test_stack_of_a_cube(run, cube):
    outcome = run("stack cube.fits")
    assert "not saved" in outcome.err and "and 2 more" in outcome.out
    assert "only averaged" in run("stack f0.fits f1.fits --offset sky").err
    run("stack - -o out.fits", Path("cube.fits").read_bytes())
    assert_array_equal(fits.getdata("out.fits"), rcr_combine(cube).data)


def test_stack_refusals(run, cube):
    fits.writeto("small.fits", np.ones((3, 3)))
    run.refused("stack f0.fits f1.fits small.fits", r"small\.fits")
    run.refused("stack f0.fits f1.fits none.fits", r"none\.fits")
    run.refused("stack f0.fits f1.fits f0.fits", "f0.fits is given twice")
    run.refused("stack cube.fits -o out.csv", "should end in .fits")
    run.refused("stack cube.fits --scale mean", "median", status=2)
    run.refused("stack f0.fits", "one image")
    run.refused("stack -", "one image", Path("f0.fits").read_bytes())
