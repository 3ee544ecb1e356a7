"""A stack's variance as a function of the level, from differences between its frames."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._robust import clean_moments, medians

# The smallest bin has this many differences, which give its width to 5%.
_DIFFERENCES_IN_BIN = 300
# Pixels this many widths above the sky are binned apart, even if they give only a few differences.
_BRIGHT = 10
_FEWEST_BRIGHT_DIFFERENCES = 20
_MEDIAN_SQUARE = 0.455  # of a unit Gaussian


@dataclass(frozen=True)
class NoiseCurve:
    """Variance against level: linear between the nodes, level below them, sloping above."""

    levels: NDArray
    variances: NDArray
    slope: float = 0.0

    def __call__(self, level: NDArray) -> NDArray:
        variance = np.interp(level, self.levels, self.variances)
        above = level > self.levels[-1]
        with np.errstate(over="ignore"):
            variance[above] += self.slope * (level[above] - self.levels[-1])
        return variance


def differences(values: NDArray, variances: NDArray) -> NDArray:
    """Each usable value less another of its pixel, in units of the expected scatter of that.

    Unlike deviations from a median, these are Gaussian however few the frames. Partners are far
    apart in the stack, so that slow changes count as noise.
    """
    variances = np.broadcast_to(variances, values.shape)
    counts = np.isfinite(values).sum(axis=0)
    order = np.argsort(np.isnan(values), axis=0, kind="stable")
    shift = np.maximum((counts - 1) // 2, 1)
    places = (np.arange(len(values))[:, np.newaxis] + shift) % np.maximum(counts, 1)
    partners = np.take_along_axis(order, places, axis=0)
    columns = np.arange(values.shape[1])
    with np.errstate(all="ignore"):
        ratios = values[order, columns] - values[partners, columns]
        ratios /= np.sqrt(variances[order, columns] + variances[partners, columns])
    ratios[:, counts < 2] = np.nan
    return ratios


def measure_curve(
    values: NDArray, factors: NDArray, level: NDArray, sky: float, step: float
) -> NoiseCurve:
    """``factors`` are the frames' relative variances, and ``step`` that of their lattice."""
    counts = np.isfinite(values).sum(axis=0) - 1
    pixels = np.flatnonzero(counts > 0)
    pixels = pixels[np.argsort(level[pixels], kind="stable")]
    ratios = differences(values, factors[:, np.newaxis])
    smallest = int(np.ceil(_DIFFERENCES_IN_BIN / np.mean(counts[pixels])))

    def variance_of(chosen: NDArray) -> float:
        mean, variance = clean_moments(chosen.ravel(), step / 2**0.5)
        return variance + mean**2

    with np.errstate(all="ignore"):
        around_sky = pixels[np.argsort(np.abs(level[pixels] - sky), kind="stable")[: 8 * smallest]]
        sky_variance = variance_of(ratios[:, around_sky])
        reach = _BRIGHT * max(sky_variance**0.5, step)
        faint, bright = pixels[level[pixels] <= sky + reach], pixels[level[pixels] > sky + reach]
        # A median of hits is bright too, but then some value is still at the sky.
        bright = bright[np.nanmin(values[:, bright], axis=0) > sky + reach / 3]
        if counts[bright].sum() < _FEWEST_BRIGHT_DIFFERENCES or not faint.size or not reach > 0:
            faint, bright = pixels, pixels[:0]

        nodes = [
            (np.median(level[chosen]), variance_of(ratios[:, chosen]))
            for chosen in _bins(faint, level, smallest, step)
        ]
        for chosen in _bins(bright, level, smallest, step):
            # Such a bin may span decades, so the rise of the variance across it is taken out.
            own, height = ratios[:, chosen], level[chosen] - sky
            rise = medians(((own**2 / _MEDIAN_SQUARE - sky_variance) / height).ravel())
            shape = max(sky_variance, step**2 / 12) + max(rise, 0) * height
            shape /= shape.mean()
            nodes.append((np.mean(level[chosen]), variance_of(own / np.sqrt(shape))))
    levels, variances = np.nan_to_num(sorted(nodes)).T
    return NoiseCurve(levels, variances, _slope_above(levels, variances, sky))


def _bins(pixels: NDArray, level: NDArray, smallest: int, step: float) -> Iterator[NDArray]:
    """Bins double in size from the brightest pixels down, as those are few and far apart."""
    rung = np.rint(2 * level[pixels] / step) if step else level[pixels]  # ties share a bin
    size, stop = smallest, len(pixels)
    while stop:
        start = int(np.searchsorted(rung, rung[max(stop - size, 0)]))
        start = start if start >= smallest else 0
        yield pixels[start:stop]
        stop, size = start, max(smallest, min(2 * size, len(pixels) // 8))


def _slope_above(levels: NDArray, variances: NDArray, sky: float) -> float:
    """The slope from the sky to the brightest bin or, if they are too near, from zero."""
    sky_variance = float(np.interp(sky, levels, variances))
    top, top_variance, noise = float(levels[-1]), float(variances[-1]), sky_variance**0.5
    if top - sky > _BRIGHT * noise:
        return max((top_variance - sky_variance) / (top - sky), 0)
    return sky_variance / sky if sky > 3 * noise else 0
