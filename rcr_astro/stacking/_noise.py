"""The noise of a stack, pooled over many pixels, and how its frames differ at sharp features."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ._curve import differences, measure_curve
from ._levels import FEWEST_PIXELS
from ._model import Model
from ._robust import clean_moments, medians
from ._survey import Sample, join_samples
from ._zones import measure_zones

# With fewer differences than this, pooling is no better than each pixel's own width.
_FEWEST_DIFFERENCES = 40
_MOST_MISMATCH = 0.5


@np.errstate(all="ignore")  # variances overflow for values above 1e154
def measure_noise(strips: Sequence[Sample], levels: Model) -> Model:
    """Completes a model with the frames' noise, and their weights if those follow from it."""
    sample = join_samples(strips)
    settings, terms = levels.settings, levels.terms.copy()
    model = replace(levels, terms=terms, noise_source=settings.noise_source)
    if settings.gain is not None and settings.read_noise is not None:
        per_electron = terms["scale"] / settings.gain
        terms["slope"] = per_electron
        terms["floor"] = (settings.read_noise * per_electron) ** 2
        background = terms["offset"] * terms["scale"] + terms["drift"]
        terms["intercept"] = terms["floor"] + per_electron * background

    if not sample.level.size:
        return _require_no_weights(levels if settings.noise_source == "measured" else model)

    values, variances = model.kernels(sample.block).normalise(sample.level)
    counts = np.isfinite(values).sum(axis=0)
    can_pool = (counts - 1).sum() >= _FEWEST_DIFFERENCES
    step = float(np.median(terms["step"]))
    if settings.noise_source == "measured":
        if not can_pool:
            return _require_no_weights(levels)
        model = _with_measured_noise(model, values, sample, step)
        variances = np.outer(terms["slope"], model.base(sample.level, sample.zones))
    elif can_pool:
        # Stated errors are often too small, which must not cost good values.
        ratios = differences(values[:, sample.typical], variances[:, sample.typical])
        excess = clean_moments(ratios.ravel(), _in_widths(step, 2 * variances))[1]
        terms["inflation"] = np.fmax(excess, 1)
        model = replace(model, noise_ratio=float(np.sqrt(excess)))

    terms["mismatch"] = _mismatches(values, sample)
    if settings.weights is None:
        variances[np.isnan(values)] = np.nan
        terms["weight"] *= _inverse(medians(variances[:, sample.typical]))
    return model


def _with_measured_noise(model: Model, values: NDArray, sample: Sample, step: float) -> Model:
    """The variance by level, by frame and by zone. Each is measured with the others taken out."""
    typical, zones = values[:, sample.typical], sample.zones[sample.typical]
    sky = float(np.median(sample.level[sample.typical]))
    curve = measure_curve(values, np.ones(len(values)), sample.level, sky, step)
    variance = curve(sample.level[sample.typical])
    factors = model.terms["slope"] = _frame_factors(typical, variance, _in_widths(step, variance))
    if (factors != 1).any():
        curve = measure_curve(values, factors, sample.level, sky, step)
    for rounds_left in (2, 1, 0):
        variance = curve(sample.level)
        ratios = differences(typical, np.outer(factors, variance[sample.typical]))
        zone_noise = measure_zones(
            ratios, variance[sample.typical], zones, _in_widths(step, 2 * variance)
        )
        if zone_noise is None or not rounds_left:
            break
        boost = np.nan_to_num(zone_noise(variance, sample.zones) / variance, nan=1)
        curve = measure_curve(values / np.sqrt(boost), factors, sample.level, sky, step)
    return replace(model, curve=curve, zone_noise=zone_noise)


def _in_widths(step: float, variances: NDArray) -> float:
    typical = float(medians(variances.ravel()))
    return step / typical**0.5 if typical > 0 else 0.0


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


def _frame_factors(values: NDArray, variance: NDArray, step: float) -> NDArray:
    """Each frame's variance over the median frame's, or 1 where the difference may be chance.

    The scatter between frames a and b is v_a + v_b, so three frames give all three variances. Each
    frame is paired with two of the quietest, which disturb it least.
    """
    factors = np.ones(len(values))
    counts = np.isfinite(values).sum(axis=1)
    known = np.flatnonzero(counts >= FEWEST_PIXELS)
    if len(known) < 3:
        return factors
    scaled = (values[known] - medians(values.T)) / np.sqrt(variance)
    quietest = np.argsort(clean_moments(scaled, step)[1], kind="stable")[:3]
    to_a, to_b = (clean_moments(scaled - scaled[frame], step)[1] for frame in quietest[:2])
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
    shares = np.abs(values[:, sharp] - sample.level[sharp]) / sample.contrast[sharp]
    # The 90th percentile, which is 1.645 widths, sees past saturated cores and yet ignores hits.
    ranks = np.maximum(np.isfinite(shares).sum(axis=1) - 1, 0) * 9 // 10
    shares = np.nan_to_num(np.sort(shares, axis=1)[np.arange(len(values)), ranks] / 1.645)
    return np.minimum(np.maximum(shares, np.median(shares)), _MOST_MISMATCH)
