"""`remove_interference` takes out what is narrower than the beam, and nothing else."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j1

from rcr_astro.scans import remove_interference

Y, X = np.mgrid[-2.4:2.4:25j, -2.4:2.4:25j]
NOISE = np.random.default_rng(0).normal(size=X.shape)


def source(x, y, width=1):
    return np.exp2(-4 * ((X - x) ** 2 + (Y - y) ** 2) / width**2)


AIRY_RADIUS = 3.2327 * np.hypot(X - 0.07, Y - 0.1)
SKIES = {
    "point": source(0.07, 0.1),
    "absorption": -source(0.07, 0.1),
    "pair": source(-0.6, 0.1) + 0.7 * source(0.6, 0.3),
    "extended": source(0, 0.1, 1.5),
    "airy": (2 * j1(AIRY_RADIUS) / AIRY_RADIUS) ** 2,
}


@pytest.mark.parametrize("peak", [100, 1e4])
@pytest.mark.parametrize("sky", SKIES)
def test_sources_keep_their_flux(sky, peak):
    signal = peak * SKIES[sky] + NOISE
    result = remove_interference(X, Y, signal, 1, 1)
    assert result.cleaned.sum() == pytest.approx(signal.sum(), rel=0.03)
    assert_array_equal(result.cleaned[~result.mask], signal[~result.mask])


@pytest.mark.parametrize("height", [30, -30, 1e6])
def test_a_burst_across_a_source_and_spikes_are_replaced(height):
    sky = 100 * SKIES["point"]
    hit = np.zeros(X.shape, bool)
    hit[13], hit[3::17, 2::5] = True, True
    result = remove_interference(X, Y, sky + NOISE + height * hit, 1, 1)
    assert result.mask[hit].all()
    assert result.mask[~hit].mean() < 0.02
    assert abs(result.cleaned - sky).max() < 5


def test_scattered_positions_units_and_noise_for_each_sample():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(-20, 20, (2, 700))
    noise = np.where(x > 0, 5.0, 1.0)
    spikes = np.arange(x.size) % 50 == 0
    signal = noise * (rng.normal(size=x.size) + 12 * spikes) * u.K
    result = remove_interference(x * u.arcmin, y / 60 * u.deg, signal, 600 * u.arcsec, noise * u.K)
    assert result.mask[spikes].all()
    assert result.mask[~spikes].mean() < 0.02
    assert result.cleaned.unit == result.model.unit == u.K


def test_unusable_and_lone_samples():
    x, signal = X.copy(), NOISE.copy()
    x[0, 0], signal[0, 0] = 1e6, 99
    x[5, 5] = signal[6, 6] = np.nan
    result = remove_interference(x, Y, signal, 1, 1)
    assert result.mask[[5, 6], [5, 6]].all()
    assert np.isnan(result.cleaned).sum() == 2
    assert_allclose([result.cleaned[0, 0], result.model[0, 0]], [99, np.nan])


def test_threads_change_no_bit():
    signal = 50 * SKIES["pair"] + NOISE
    one, three = (remove_interference(X, Y, signal, 1, 1, n_threads=count) for count in (1, 3))
    assert_array_equal(one.model, three.model)


@pytest.mark.parametrize(
    ("beam", "noise", "words"),
    [
        (0.2, 1, "four samples to a beam"),
        (np.inf, 1, "finite"),
        (1e-12, 1, "within 1e9 beams"),
        (-1, 1, "beam must be positive"),
        (1, 0, "noise must be positive"),
    ],
)
def test_refusals(beam, noise, words):
    with pytest.raises(ValueError, match=words):
        remove_interference(X, Y, NOISE, beam, noise)
