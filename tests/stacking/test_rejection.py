"""What rcr_combine rejects and keeps, on simulations whose truth is known."""

import numpy as np
import pytest
from astropy.nddata import CCDData, StdDevUncertainty
from numpy.testing import assert_allclose, assert_array_equal
from stacking_checks import dirty_cube, rms

from benchmarks import stacking_frames as simulate
from rcr_astro import rcr_combine, reject_outliers


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("n_frames", [3, 5, 10, 30])
def test_hits_go_and_clean_values_stay(n_frames, rng):
    clean = simulate.steady_field(n_frames, 160 if n_frames < 10 else 64, rng)
    frames, hit = simulate.with_hits(clean, 0.005, 8, 100, rng)
    rejected = simulate.rejected_values(frames)
    assert rejected[hit].mean() >= 0.98
    assert rejected[~hit].mean() <= 0.005

    image, truth, noise = rcr_combine(clean.frames), clean.truth[0], clean.noise[0]
    assert rms((image.data - truth) / noise) < 1.03 * rms((clean.frames.mean(0) - truth) / noise)
    pulls = (image.data - truth) / image.uncertainty.array
    assert rms(pulls) == pytest.approx(1, abs=0.05)
    assert rms(pulls[truth > 4 * simulate.SKY]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("source", ["gain", "uncertainty"])
def test_stated_noise_finds_hits_and_gives_the_error(source, rng):
    clean = simulate.steady_field(3, 96, rng)
    frames, hit = simulate.with_hits(clean, 0.003, 8, 100, rng)
    if source == "gain":
        image = rcr_combine(frames, gain=simulate.GAIN, read_noise=simulate.READ_NOISE)
    else:
        image = rcr_combine(CCDData(frames, StdDevUncertainty(clean.noise), unit="adu"))
    assert np.mean(image.n_kept[hit.any(axis=0)] < 3) > 0.97
    assert np.mean(image.n_kept[~hit.any(axis=0)] < 3) < 0.01
    expected = clean.noise[0] / np.sqrt(image.n_kept)
    assert np.median(image.uncertainty.array / expected) == pytest.approx(1, abs=0.005)
    assert image.meta["RCRNOISE"] == source
    assert image.meta["RCRRATIO"] == pytest.approx(1, abs=0.03)


def test_errors_that_are_too_small_cost_no_values(rng):
    cube = rng.normal(100, 6, (4, 48, 48))
    image = rcr_combine(CCDData(cube, StdDevUncertainty(np.full(cube.shape, 2.0)), unit="adu"))
    assert image.n_kept.mean() > 0.995 * 4
    assert image.meta["RCRRATIO"] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("n_frames", "fwhm"), [(3, 3.0), (5, 1.6), (12, 4.0)])
def test_stars_keep_their_flux_as_the_seeing_changes(n_frames, fwhm, rng):
    widths = fwhm * np.linspace(0.85, 1.15, n_frames)
    truth = np.array([simulate.SKY + simulate.starlight(128, width) for width in widths])
    frames = simulate.expose(truth, rng).frames
    change = simulate.star_fluxes(rcr_combine(frames).data - frames.mean(axis=0, dtype=float))
    fluxes = simulate.star_positions(128)[:, 2]
    assert np.abs(change / fluxes)[fluxes > 1e4].max() < 0.005


def test_steady_hot_pixels_stay_in_a_master_dark(rng):
    current = np.full((64, 64), 5.0)
    hot = rng.random(current.shape) < 0.01
    current[hot] = np.geomspace(100, 3e4, hot.sum())
    darks = simulate.expose(np.broadcast_to(current, (5, 64, 64)), rng)
    master = rcr_combine(darks.frames)
    assert (np.abs(master.data - current) < 4 * darks.noise[0] / np.sqrt(5))[hot].all()
    assert master.n_kept[hot].mean() > 4.9
    errors = master.uncertainty.array / (darks.noise[0] / np.sqrt(5))
    assert np.median(errors[hot]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("n_frames", [3, 10])
def test_a_satellite_trail_goes(n_frames, rng):
    clean, trail = simulate.steady_field(n_frames, 96, rng), simulate.trail(96, 1000)
    frames = clean.frames.copy()
    frames[1] += trail
    left = rcr_combine(frames).data - np.delete(frames, 1, axis=0).mean(axis=0)
    off_stars = simulate.starlight(96, 6.0) < 10
    assert abs(left[(trail > 1) & off_stars].sum()) < 0.01 * trail[off_stars].sum() / n_frames
    assert abs(left[trail > 1].sum()) < 0.06 * trail.sum() / n_frames


def test_two_hits_among_three_frames_are_told_by_the_surroundings(rng):
    cube = rng.normal(100, 5, (3, 40, 40))
    cube[:2, 20, 20] += 300, 900
    image = rcr_combine(cube)
    assert image.n_kept[20, 20] == 1
    assert image.data[20, 20] == pytest.approx(cube[2, 20, 20])


@pytest.mark.parametrize("n_frames", [3, 8])
@pytest.mark.parametrize("kind", [0.2, 0.6, "sparse", "counts"])
def test_whole_numbers_are_kept(kind, n_frames, rng):
    shape = (n_frames, 64, 64)
    if isinstance(kind, str):
        cube = rng.poisson(0.3 if kind == "sparse" else 3, shape).astype(np.uint16)
    else:
        cube = np.rint(rng.normal(100.2, kind, shape)).astype(np.float32)
    cube[0, 5, 5] += 30
    image = rcr_combine(cube)
    assert image.n_kept[5, 5] == n_frames - 1
    assert image.n_kept.mean() > 0.999 * n_frames
    assert rms(image.uncertainty.array) == pytest.approx(image.data.std(), rel=0.1)


def test_each_amplifier_has_its_own_noise(rng):
    noise = np.kron([[5, 10], [7, 5]], np.ones((48, 48)))
    image = rcr_combine(rng.normal(100, noise, (5, 96, 96)))
    for width in (5, 7, 10):
        assert image.n_kept[noise == width].mean() > 0.995 * 5
        error = np.median(image.uncertainty.array[noise == width])
        assert error == pytest.approx(width / np.sqrt(5), rel=0.08)


def test_a_noisy_frame_keeps_its_values_and_gets_its_weight(rng):
    noise = np.array([5, 5, 20, 5, 10])
    image = rcr_combine(rng.normal(100, noise[:, None, None], (5, 80, 80)), weights="noise")
    assert_allclose(image.frames["weight"], 25 / noise**2, rtol=0.15)
    assert image.frames["n_rejected"].max() < 0.005 * 80**2
    best = np.sum(1.0 / noise**2) ** -0.5
    assert image.data.std() == pytest.approx(best, rel=0.04)
    assert np.median(image.uncertainty.array) == pytest.approx(best, rel=0.05)


def test_many_frames_tell_each_pixel_its_own_error(rng):
    noise = np.array([[1.0, 30, 3], [10, 0.3, 5]])
    image = rcr_combine(rng.normal(50, noise, (600, 2, 3)))
    assert_allclose(image.uncertainty.array, noise / np.sqrt(600), rtol=0.15)
    assert image.n_kept.min() > 0.97 * 600


@pytest.mark.parametrize("method", ["two-sided", "one-sided", "mixed", "asymmetric", "chauvenet"])
def test_published_methods_see_each_pixel_alone(method):
    cube, weights = dirty_cube(12, (10, 10)).astype(float), np.linspace(0.5, 1, 12)
    for given in (None, weights):
        image = rcr_combine(cube, method=method, weights=given)
        alone = reject_outliers(cube, axis=0, method=method, weights=given)
        assert_array_equal(image.n_kept, alone.n_kept)
        assert_allclose(image.data, alone.center, rtol=1e-12)


def test_published_methods_use_error_bars():
    cube = dirty_cube(12, (10, 10)).astype(float)
    errors = np.random.default_rng(1).uniform(4, 8, cube.shape)
    image = rcr_combine(CCDData(cube, StdDevUncertainty(errors), unit="adu"), method="two-sided")
    alone = reject_outliers(cube, axis=0, errors=errors, method="two-sided")
    assert_array_equal(image.n_kept, alone.n_kept)


@pytest.mark.parametrize(("factor", "shift"), [(2.0**-60, 0), (2.0**60, 0), (1, 2459000.5)])
def test_the_unit_and_the_origin_do_not_matter(factor, shift):
    cube = dirty_cube().astype(float)
    image, moved = rcr_combine(cube), rcr_combine(cube * factor + shift)
    assert_array_equal(moved.n_kept, image.n_kept)
    assert_allclose((moved.data - shift) / factor, image.data, rtol=1e-9)
    assert_allclose(moved.uncertainty.array / factor, image.uncertainty.array, rtol=1e-3)


@pytest.mark.parametrize("wild", [1e30, -1e300, np.inf, np.nan])
def test_one_wild_value_changes_nothing_else(wild, rng):
    cube = rng.normal(100, 5, (4, 20, 20))
    cube[2, 3, 4] = wild
    image = rcr_combine(cube)
    assert image.data[3, 4] == pytest.approx(cube[[0, 1, 3], 3, 4].mean())
    assert np.median(image.uncertainty.array) == pytest.approx(2.5, rel=0.1)


def test_frames_without_noise():
    cube = np.full((4, 12, 12), 7.5)
    cube[1, 2, 3] = 90
    image = rcr_combine(cube)
    assert_array_equal(image.data, 7.5)
    assert_array_equal(image.uncertainty.array, 0)


def test_one_or_two_frames_lose_nothing():
    cube = dirty_cube(2)
    assert_allclose(rcr_combine(cube).data, cube.mean(axis=0), rtol=1e-6)
    single = rcr_combine(cube[:1])
    assert_array_equal(single.data, cube[0])
    assert np.isnan(single.uncertainty.array).all()
