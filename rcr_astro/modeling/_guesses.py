"""Starting values for the named curves, from contaminated data.

Each kind of curve proposes many guesses, one a row. `best_guess` improves them all by reweighted
least squares and takes the one that explains the points best. ``t`` is x about the pivot,
in rising order, ``w`` is one over the error bar, and limits are a lower and an upper one.
"""

from itertools import product

import numpy as np
from astropy.timeseries import LombScargle
from numpy.typing import NDArray
from scipy.ndimage import percentile_filter
from scipy.signal import find_peaks

from ._curves import Curve

_N_SUBSETS = 300  # at 50% contamination, 19 of a cubic's are clean
_N_IMPROVED = 64
_N_STEPS = 25
_N_PEAKS = 12
_MAX_FREQUENCIES = 200_000
_OVERSAMPLING = 8


def polynomial_guesses(t: NDArray, y: NDArray, n_parameters: int) -> NDArray:
    """The polynomials through random subsets of the points."""
    rows = _subsets(t.size, n_parameters)
    return _solve(t[rows, None] ** np.arange(n_parameters), y[rows])


def growth_guesses(t: NDArray, y: NDArray) -> NDArray:
    """The exponentials through random pairs, and pairs of the largest values, of one sign."""
    largest = np.argsort(-np.abs(y))[: max(t.size // 5, 2)]
    first, second = np.vstack([_subsets(t.size, 2), largest[_subsets(largest.size, 2)]]).T
    rate = np.log(y[second] / y[first]) / (t[second] - t[first])
    guesses = np.column_stack([y[first] * np.exp(-rate * t[first]), rate])
    return np.vstack([guesses, [np.median(y), 0]])


def sinusoid_guesses(t: NDArray, y: NDArray, period_limits: NDArray) -> NDArray:
    """The periodogram's highest peaks: of all values, tamed, and of those near the commonest."""
    ordered, third = np.sort(y), y.size // 3 + 1
    widths = ordered[third:] - ordered[:-third]
    distance = np.abs(y - ordered[np.argmin(widths) + third // 2])
    frequencies = _frequencies(np.unique(t), *period_limits)
    guesses = [_periodogram_peaks(t, np.clip(y, *np.quantile(y, [0.15, 0.85])), frequencies)]
    for near in (distance <= reach * widths.min() for reach in (2, 5)):
        if np.unique(t[near]).size > 4:
            guesses.append(_periodogram_peaks(t[near], y[near], frequencies))
    return np.vstack(guesses)


def _frequencies(t: NDArray, shortest: float, longest: float) -> NDArray:
    step = 1 / (_OVERSAMPLING * np.ptp(t))
    lowest = 1 / longest if 0 < longest < np.inf else step
    # The Nyquist frequency of even sampling; uneven sampling sees far beyond its mean one.
    highest = 1 / shortest if shortest > 0 else 0.5 / np.quantile(np.diff(t), 0.1)
    return lowest + step * np.arange(np.clip((highest - lowest) / step - 0.5, 2, _MAX_FREQUENCIES))


def _periodogram_peaks(t: NDArray, y: NDArray, frequencies: NDArray) -> NDArray:
    power = np.nan_to_num(LombScargle(t, y).power(frequencies, assume_regular_frequency=True))
    peaks = find_peaks(power)[0]
    highest_peaks = frequencies[peaks[np.argsort(-power[peaks])[:_N_PEAKS]]]
    chosen = np.append(highest_peaks, frequencies[: _OVERSAMPLING + 1 : _OVERSAMPLING // 2])
    angle = 2 * np.pi * chosen[:, None] * t
    design = np.stack([np.ones_like(angle), np.sin(angle), np.cos(angle)], axis=-1)
    offset, sine, cosine = _solve(design, np.broadcast_to(y, angle.shape)).T
    return np.column_stack([offset, np.hypot(sine, cosine), 1 / chosen, np.arctan2(cosine, sine)])


def gaussian_guesses(t: NDArray, y: NDArray, mean_limits: NDArray) -> NDArray:
    """The highest peaks and deepest dips of running medians and quartiles of every length."""
    guesses = []
    first, last = np.searchsorted(t, mean_limits).clip(max=t.size - 1)
    lengths = [1, *(2**k + 1 for k in range(1, max(t.size.bit_length() - 2, 2)))]
    for length, percentile, sign in product(lengths, (25, 50, 75), (1, -1)):
        height = percentile_filter(sign * y, percentile, length, mode="mirror")
        allowed = height[first : last + 1]
        tops = first + np.union1d(np.argmax(allowed), find_peaks(allowed, distance=length)[0])
        floor = np.quantile(height, 0.2)
        for top in sorted(tops, key=lambda index: -height[index])[:2]:
            low = np.flatnonzero(height <= (floor + height[top]) / 2)
            left = t[low[low < top].max(initial=0)]
            right = t[low[low > top].min(initial=t.size - 1)]
            amplitude = sign * (height[top] - floor)
            guesses.append([sign * floor, amplitude, (left + right) / 2, (right - left) / 3])
    return np.array(guesses)


def best_guess(
    curve: Curve, guesses: NDArray, limits: NDArray, x: NDArray, y: NDArray, w: NDArray
) -> NDArray:
    """Improve the likeliest guesses, and return the one that then explains the points best."""
    third = min(x.size // 3 + guesses.shape[1], x.size - 1)
    least = max(1e-12 * np.median(np.abs(y * w)), 1e-100)  # for points that lie on the curve

    def confined(parameters: NDArray) -> NDArray:
        return np.clip(curve.canonical(*parameters.T).T, *limits.T)

    def residuals(parameters: NDArray) -> NDArray:
        r = (y - curve.evaluate(x, *parameters.T[..., None])) * w
        return np.clip(np.nan_to_num(r, nan=np.inf), -1e150, 1e150)

    def scales(r: NDArray) -> NDArray:
        return 1.3 * np.maximum(np.partition(np.abs(r), third)[:, third, None], least)

    def ranked(parameters: NDArray) -> NDArray:
        # One scale for all: the least quantile alone would ignore a peak or a short steep rise.
        r = residuals(parameters)
        closeness = (1 / (1 + (r / scales(r).min()) ** 2)).sum(axis=1)
        return parameters[np.argsort(-closeness, kind="stable")]

    guesses = np.unique(confined(guesses[np.isfinite(guesses).all(axis=1)]), axis=0)
    best = ranked(guesses)[:_N_IMPROVED]
    r, stride = residuals(best), np.ones((len(best), 1))
    for _ in range(_N_STEPS):  # Gauss-Newton on Cauchy's loss, halving a step that fails
        scale = scales(r)
        trust = 1 / np.hypot(1, r / scale)
        slopes = np.broadcast_arrays(r, *curve.fit_deriv(x, *best.T[..., None]))[1:]
        design = np.stack(slopes, -1) * (trust * w)[..., None] * (limits[:, 0] < limits[:, 1])
        trial = confined(best + stride * _solve(design, trust * r))
        trial_r = residuals(trial)
        better = np.log(trust * np.hypot(1, trial_r / scale)).sum(axis=1, keepdims=True) < 0
        best, r = np.where(better, trial, best), np.where(better, trial_r, r)
        stride = np.where(better, np.minimum(2 * stride, 1), stride / 2)
    spread = max(2 * np.ptp(np.quantile(y, [0.02, 0.98])), least / w.max())
    return best[np.argmax(_likelihoods(r, scales(r).min(), 1 / (spread * w)))]


def _likelihoods(r: NDArray, scale: float, floor: NDArray) -> NDArray:
    """Of Gaussian noise over an even floor of outliers, at the best width and share of each.

    The nearest points alone cannot decide: among hundreds of periods, one fits them by chance.
    """
    best = np.full(len(r), -np.inf)
    for width in scale * 2 ** np.arange(0, 3, 0.5):
        peak = np.exp(-0.5 * (r / width) ** 2) / (np.sqrt(2 * np.pi) * width)
        for share in (0.02, 0.2, 0.5):
            best = np.fmax(best, np.log((1 - share) * peak + share * floor).sum(axis=1))
    return best


def _subsets(n_points: int, size: int) -> NDArray:
    rng = np.random.default_rng(0)
    return np.array([rng.choice(n_points, size, replace=False) for _ in range(_N_SUBSETS)])


def _solve(designs: NDArray, targets: NDArray) -> NDArray:
    """Least squares for a stack of problems, whatever the scales of their columns."""
    designs = np.nan_to_num(designs, posinf=0, neginf=0)
    scales = np.abs(designs).max(axis=1)
    scales[scales == 0] = 1
    designs /= scales[:, None]
    inverse = np.linalg.pinv(designs.mT @ designs, hermitian=True)
    return (inverse @ (designs.mT @ targets[..., None]))[..., 0] / scales
