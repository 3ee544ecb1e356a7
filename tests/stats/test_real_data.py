import numpy as np
import pytest
from astropy.io import fits
from astropy.stats import sigma_clipped_stats
from astropy.table import Table
from photutils.background import Background2D

from rcr_astro import RCRClip, rcr_clip, rcr_clipped_stats, reject_outliers

pytestmark = [
    pytest.mark.real_data,
    pytest.mark.filterwarnings("ignore:Input data contains"),
    pytest.mark.filterwarnings("ignore::astropy.io.fits.verify.VerifyWarning"),
]


def test_the_sky_of_a_crowded_image(real_data):
    image = fits.getdata(real_data / "images/spitzer_glimpse.fits")
    mean, median, std = rcr_clipped_stats(image)
    their_mean, _, their_std = sigma_clipped_stats(image)
    assert np.nanquantile(image, 0.1) < median <= mean < their_mean
    assert 0.3 * their_std < std < their_std
    sky = Background2D(image, 64, sigma_clip=RCRClip(), exclude_percentile=90)
    assert sky.background_median == pytest.approx(mean, abs=float(std) / 2)


def test_a_stack_of_five_frames(real_data):
    frames = np.array([fits.getdata(path) for path in sorted(real_data.glob("stacks/m13/*"))])
    frames[2, 100:110, 100:110] += 20_000
    clipped = rcr_clip(frames, axis=0)
    assert clipped.mask[2, 100:110, 100:110].all()
    assert clipped.mask.mean() < 0.05
    assert clipped.count(axis=0).min() >= 3


@pytest.mark.parametrize("name", ["hatp32_lownoise", "raw_a8280271"])
def test_whole_number_sky_keeps_its_noise(real_data, name):
    image = fits.getdata(real_data / f"images/{name}.fits")
    result = reject_outliers(image)
    low, middle, high = np.quantile(image, [0.16, 0.5, 0.84])
    assert result.lower_bound < 2 * low - middle and result.upper_bound > high
    assert result.sigma == pytest.approx(middle - low, rel=0.4)
    assert result.mask.mean() < 0.15


def test_the_background_of_a_photon_image_is_not_zero(real_data):
    image = fits.getdata(real_data / "images/chandra_g21.5.fits")
    assert 0.1 < reject_outliers(image).center < image.mean()


@pytest.mark.parametrize(("name", "outliers"), [("newcomb", [-44, -2]), ("chem", [5.28, 28.95])])
def test_classic_samples(real_data, name, outliers):
    values = Table.read(real_data / f"tables/{name}.csv")["dat"]
    assert sorted(values[reject_outliers(values).mask]) == outliers
