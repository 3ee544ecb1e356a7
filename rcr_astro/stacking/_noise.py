"""The noise of a stack, pooled over many pixels, and how far its frames differ at sharp features."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ._levels import FEWEST_PIXELS
from ._model import Model, NoiseCurve
from ._robust import clean_moments, medians
from ._survey import Sample, join_samples

# With fewer differences than this, pooling is no better than each pixel's own width.
_FEWEST_DIFFERENCES = 40
# The smallest bin of the noise curve has this many, which give its width to 5%.
_DIFFERENCES_IN_BIN = 300
_MOST_MISMATCH = 0.5


def measure_noise(strips: Sequence[Sample], levels: Model) -> Model:
    """Completes a model with the frames' noise, and their weights if those follow from it."""
    sample = join_samples(strips)
    settings, terms = levels.settings, levels.terms.copy()
    model = replace(levels, terms=terms, noise_source=settings.noise_source)
    if not sample.level.size:
        return model
    if settings.gain is not None and settings.read_noise is not None:
        per_electron = terms["scale"] / settings.gain
        terms["slope"] = per_electron
        terms["floor"] = (settings.read_noise * per_electron) ** 2
        background = terms["offset"] * terms["scale"] + terms["drift"]
        terms["intercept"] = terms["floor"] + per_electron * background

    values, variances = model.kernels(sample.block).normalise(sample.level)
    counts = np.isfinite(values).sum(axis=0)
    can_pool = (counts - 1).sum() >= _FEWEST_DIFFERENCES
    if settings.noise_source == "measured":
        if not can_pool:
            return _require_no_weights(levels)
        curve = _noise_curve(values, np.ones(len(terms)), sample)
        typical = values[:, sample.typical], curve(sample.level[sample.typical])
        terms["slope"] = _frame_factors(*typical)
        if (terms["slope"] != 1).any():
            curve = _noise_curve(values, terms["slope"], sample)
        model = replace(model, curve=curve)
        variances = np.outer(terms["slope"], curve(sample.level))
    elif can_pool:
        # Stated errors are often too small, which must not cost good values.
        ratios = _differences(values[:, sample.typical], variances[:, sample.typical])
        terms["inflation"] = np.fmax(clean_moments(ratios.ravel())[1], 1)

    terms["mismatch"] = _mismatches(values, sample)
    if settings.weights is None:
        variances[np.isnan(values)] = np.nan
        terms["weight"] *= _inverse(medians(variances[:, sample.typical]))
    return model


def _require_no_weights(model: Model) -> Model:
    if model.settings.weights is None:
        raise ValueError("weights='noise' needs more pixels or frames to measure the noise on")
    return model


def _inverse(variances: NDArray) -> NDArray:
    """Weights, the largest of which is 1. A frame whose noise is unknown gets the least."""
    known = variances > 0
    if not known.any():
        return np.ones_like(variances)
    return variances[known].min() / np.where(known, variances, variances[known].max())


def _differences(values: NDArray, variances: NDArray) -> NDArray:
    """Each usable value less another of its pixel, in units of the expected scatter of that.

    Unlike deviations from a median, these are Gaussian however few the frames. Partners are far
    apart in the stack, so that slow changes count as noise.
    """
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


def _noise_curve(values: NDArray, factors: NDArray, sample: Sample) -> NoiseCurve:
    """Bins double in size from the brightest pixels down, as those are few and far apart."""
    counts = np.isfinite(values).sum(axis=0)
    pixels = np.flatnonzero(counts > 1)
    pixels = pixels[np.argsort(sample.level[pixels], kind="stable")]
    level = sample.level[pixels]
    smallest = size = int(np.ceil(_DIFFERENCES_IN_BIN / np.mean(counts[pixels] - 1)))
    nodes, stop = [], len(pixels)
    while stop:
        start = int(
            np.searchsorted(level, level[max(stop - size, 0)])
        )  # equal levels stay together
        start = start if start >= smallest else 0
        chosen = values[:, pixels[start:stop]]
        ratios = _differences(chosen, np.broadcast_to(factors[:, np.newaxis], chosen.shape))
        mean, variance = clean_moments(ratios.ravel())
        with np.errstate(over="ignore"):
            nodes.append((np.mean(level[start:stop]), variance + mean**2))
        stop, size = start, max(smallest, min(2 * size, len(pixels) // 8))
    levels, variances = np.nan_to_num(nodes[::-1]).T
    sky = float(np.median(sample.level[sample.typical]))
    return NoiseCurve(levels, variances, _slope_above(levels, variances, sky))


def _slope_above(levels: NDArray, variances: NDArray, sky: float) -> float:
    """The slope from the sky to the brightest bin or, if they are too near, from zero."""
    sky_variance = float(np.interp(sky, levels, variances))
    top, top_variance, noise = float(levels[-1]), float(variances[-1]), sky_variance**0.5
    if top - sky > 10 * noise:
        return max((top_variance - sky_variance) / (top - sky), 0)
    return sky_variance / sky if sky > 3 * noise else 0


def _frame_factors(values: NDArray, variance: NDArray) -> NDArray:
    """Each frame's variance over the median frame's, or 1 where the difference may be chance.

    The scatter between frames a and b is v_a + v_b, so three frames give all three variances. Each
    frame is paired with two of the quietest, which disturb it least.
    """
    factors = np.ones(len(values))
    counts = np.isfinite(values).sum(axis=1)
    known = np.flatnonzero(counts >= FEWEST_PIXELS)
    if len(known) < 3:
        return factors
    with np.errstate(all="ignore"):
        scaled = (values[known] - medians(values.T)) / np.sqrt(variance)
        quietest = np.argsort(clean_moments(scaled)[1], kind="stable")[:3]
        to_a, to_b = (clean_moments(scaled - scaled[frame])[1] for frame in quietest[:2])
        a, b, c = quietest
        own = (to_a + to_b - to_a[b]) / 2
        own[a], own[b] = (to_a[b] + to_a[c] - to_b[c]) / 2, (to_a[b] + to_b[c] - to_a[c]) / 2
        own = np.maximum(own / medians(own), 0.01)
        significant = np.abs(np.log(own)) > 4 * np.sqrt(8 / counts[known])
    factors[known] = np.where(significant & np.isfinite(own), own, 1)
    return factors


def _mismatches(values: NDArray, sample: Sample) -> NDArray:
    """Each frame's deviation at the sharpest features, as a share of their contrast.

    Changes of seeing, pointing and transparency all grow with the contrast. Where there are none
    this measures noise, and so stays below the noise at every feature that is less sharp.
    """
    order = np.argsort(sample.contrast, kind="stable")[::-1][:256]
    contrast = sample.contrast[order]
    sharp = order[(contrast > 0) & ((contrast >= contrast[0] / 4) | (np.arange(len(order)) < 16))]
    if not sharp.size:
        return np.zeros(len(values))
    with np.errstate(all="ignore"):
        shares = np.abs(values[:, sharp] - sample.level[sharp]) / sample.contrast[sharp]
    # The 90th percentile, which is 1.645 widths, sees past saturated cores and yet ignores hits.
    ranks = np.maximum(np.isfinite(shares).sum(axis=1) - 1, 0) * 9 // 10
    shares = np.nan_to_num(np.sort(shares, axis=1)[np.arange(len(values)), ranks] / 1.645)
    return np.minimum(np.maximum(shares, np.median(shares)), _MOST_MISMATCH)
