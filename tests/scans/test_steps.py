"""The gain, the noise and the clock delay, each against the truth."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.scans_raster import score_raster
from rcr_astro.scans import (
    clock_delay,
    diode_gain,
    make_raster,
    noise_across_scans,
    noise_along_scans,
)

START = Time("2024-03-01")
TIME = np.arange(200.0)
ON = TIME < 60
NOISE = np.random.default_rng(0).normal(size=4800)


@pytest.fixture(scope="module")
def raster():
    return make_raster(n_scans=60, n_samples=80)


def test_the_whole_reduction():
    score = score_raster(make_raster())
    assert score.gain < 0.01
    assert abs(score.noise_along) < 0.05
    assert abs(score.noise_across) < 0.05
    assert abs(score.delay) < 0.1
    assert score.flux < 0.05
    assert score.interference_removed >= 0.95
    assert score.clean_replaced < 0.01


def test_the_raster_is_its_truth_plus_noise(raster):
    truth = raster.truth
    sky = truth["sources"] + truth["background"] + truth["interference"]
    noise = (raster.samples["counts"] / truth["gain"] - sky - 500) / truth["noise"]
    assert (noise.mean(), noise.std()) == pytest.approx((0, 1), abs=0.04)
    assert_array_equal(make_raster(n_scans=60, n_samples=80).samples, raster.samples)


@pytest.mark.parametrize("size", [1, 1e-26, 1e12])
def test_gain_through_drift_and_interference(size):
    signal = 1000 + 0.3 * TIME + 50 * ON + 0.5 * NOISE[:200] + 40 * (TIME % 5 == 0)
    (row,) = diode_gain(2460000 + TIME / 86400, size * signal, ON, diode=20)
    assert row["gain"] / size == pytest.approx(2.5, rel=0.01)
    clean = TIME % 5 != 0
    design = np.c_[ON, np.ones(200), TIME][clean]
    expected_error = 0.5 * np.sqrt(np.linalg.inv(design.T @ design)[0, 0]) / 20
    assert row["gain_err"] / size == pytest.approx(expected_error, rel=0.15)
    assert 40 <= row["n_rejected"] <= 43


def test_gain_in_blocks_with_units():
    on, late = TIME % 20 < 10, TIME >= 100
    signal = (np.where(late, 30, 20) * on + 0.1 * NOISE[:200]) * u.V
    labels = np.where(late, "a", "z")
    table = diode_gain(START + TIME * u.s, signal, on, diode=10 * u.K, block=labels)
    assert list(table["block"]) == ["z", "a"]
    assert u.allclose(table["gain"], [2, 3] * u.V / u.K, rtol=0.01)
    assert_allclose((table["time"] - START).sec, [49.5, 149.5], atol=2)


def test_noise_along_follows_its_trend_on_uneven_times():
    time = np.cumsum(np.random.default_rng(1).uniform(0.2, 1.8, NOISE.size))
    scan = np.arange(NOISE.size) // 200
    level = 1 + time / time[-1]
    signal = 50 * time + level * NOISE * np.where(scan == 7, 4, 1)
    table = noise_along_scans(time, signal * u.K, scan)
    assert_allclose(table["trend"].to_value(u.K), level[100::200], rtol=0.06)
    assert table["noise"][7] > 3 * table["trend"][7]


@pytest.mark.parametrize("peak", [10, 30, 300])
def test_sources_do_not_raise_the_noise(peak):
    time = np.arange(NOISE.size)
    sources = peak * np.exp2(-4 * ((time % 50 - 25) / 5) ** 2)
    table = noise_along_scans(time, NOISE + sources, time // 400)
    assert table["trend"].mean() == pytest.approx(1, abs=0.05)


def test_few_scans_give_a_constant_trend_and_short_ones_no_noise():
    table = noise_along_scans(np.arange(1003), NOISE[:1003], np.arange(1003) // 500)
    assert np.isnan(table["noise"][2])
    assert_allclose(table["trend"], table["noise"][:2].mean(), rtol=0.001)


def test_noise_across_sees_stripes_that_noise_along_does_not(raster):
    time, x, _, scan, _ = raster.samples.itercols()
    phases = np.random.default_rng(2).uniform(0, 2 * np.pi, 60)
    signal = NOISE + np.sqrt(2) * np.sin(x + phases[scan])
    across = noise_across_scans(time, x, signal, scan)
    assert across["trend"].mean() == pytest.approx(np.sqrt(2), rel=0.1)
    assert np.isnan(across["noise"][[0, -1]]).all()
    assert noise_along_scans(time, signal, scan)["trend"].mean() == pytest.approx(1, rel=0.04)


def test_a_scan_of_one_sample_is_no_neighbour(raster):
    time, x, _, scan, _ = raster.samples.itercols()
    signal = np.where((scan == 30) & (x > 0), np.nan, NOISE)
    table = noise_across_scans(time, x, signal, scan)
    assert_array_equal(np.flatnonzero(np.isnan(table["noise"])), [0, 29, 30, 31, 59])


@pytest.mark.parametrize("delay", [-0.6, 0, 0.04, 1.0])
def test_delay(delay):
    raster = make_raster(n_scans=60, n_samples=80, delay=delay)
    time, x, _, scan, _ = raster.samples.itercols()
    signal = raster.truth["sources"] + raster.truth["interference"] + NOISE
    result = clock_delay(time, x, signal, scan)
    assert result.delay == pytest.approx(delay, abs=0.01)
    assert 0 < result.delay_err < 0.01


def test_delay_with_times_units_and_shuffled_rows(raster):
    order = np.random.default_rng(3).permutation(NOISE.size)
    time, x, _, scan, _ = (column.value for column in raster.samples[order].itercols())
    signal = (raster.truth["sources"].value + NOISE)[order]
    result = clock_delay(START + time * u.s, x * u.deg, signal * u.K, scan)
    assert result.delay.to_value(u.s) == pytest.approx(raster.delay, abs=0.01)


def test_no_delay_without_sources_or_overlap(raster):
    time, x, _, scan, _ = raster.samples.itercols()
    for position, signal in [(x, NOISE), (x + 100 * scan, raster.truth["sources"])]:
        with pytest.raises(ValueError, match="share a source"):
            clock_delay(time, position, signal, scan)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: diode_gain(TIME, TIME, ON - 1), "holds -1"),
        (lambda: diode_gain(TIME, TIME, TIME < 2), "has 2 and 198"),
        (lambda: diode_gain(TIME, TIME, ON, diode=0), "one positive number"),
        (lambda: diode_gain(0, TIME, ON), "too alike"),
        (lambda: noise_along_scans(TIME, np.nan * TIME, 0), "no sample is usable"),
        (lambda: noise_along_scans(TIME, TIME, TIME // 4), "none of the 50 scans"),
        (lambda: noise_across_scans(TIME, TIME, TIME, ON), "none of the 2 scans"),
        (lambda: make_raster(n_scans=5), "20 scans"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
