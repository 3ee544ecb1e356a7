"""Each frame's scale, offset and lattice step, and the frames that are outliers as a whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._core.stacking import FRAME_TERMS, lattice_step
from ..stats import reject_outliers
from ._frames import Block
from ._model import Model
from ._robust import clean_moments, medians
from ._settings import Settings
from ._survey import join_blocks

# A frame needs this many sampled pixels before its level or noise is told from the others'.
FEWEST_PIXELS = 100
# A frame is left out only if it lies so many widths off that nearly every pixel would go anyway.
_HOPELESS = 8


def measure_levels(strips: Sequence[Block], settings: Settings) -> Model:
    """A model that puts the frames on one level, but knows nothing of their noise yet."""
    terms = np.zeros(len(settings.names), FRAME_TERMS)
    terms["scale"] = terms["inflation"] = terms["weight"] = 1
    terms["slope"] = np.nan
    if settings.weights is not None:
        terms["weight"] = settings.weights / settings.weights.max()
    model = Model(settings, terms, np.zeros(len(terms), bool))
    block = join_blocks(strips)
    n_pixels = block.data.shape[-1]
    raw = np.empty((len(terms), 0))
    if n_pixels:
        raw = model.kernels(block).normalise(np.zeros(n_pixels))[0]

    steps = np.array([lattice_step(values) for values in raw])
    if block.data.dtype.kind != "f":
        steps = np.maximum(steps, 1)
    if settings.gain is not None:
        steps = np.maximum(steps, 1 / settings.gain)
    if settings.offset is not None:
        terms["offset"] = settings.offset
    raw -= terms["offset"][:, np.newaxis]
    terms["scale"] = _median_scales(raw, settings) if settings.scale is None else settings.scale
    terms["step"] = steps * terms["scale"]
    raw *= terms["scale"][:, np.newaxis]

    counts = np.isfinite(raw).sum(axis=1)
    model = replace(model, seen=counts > 0)
    drift, noise = _drifts(raw, float(np.median(terms["step"])))
    if settings.offset is None:
        first = np.argmax(counts > 0)
        terms["offset"] = np.where(counts > 0, drift - drift[first], 0) / terms["scale"]
    elif settings.method == "auto" and (known := counts >= FEWEST_PIXELS).any():
        reach = _HOPELESS * np.maximum(noise, terms["step"])
        hopeless = known & (np.abs(drift - np.median(drift[known])) > reach)
        hopeless &= reject_outliers(drift, mask=~known, quantum=0).mask
        terms["weight"][hopeless] = 0
        terms["drift"] = np.where(known, drift - np.median(drift[known & ~hopeless]), 0)
        model = replace(model, imprint=_imprint(terms, float(np.median(noise[known]))))
    return model


def _imprint(terms: NDArray, noise: float) -> float:
    shares = terms["weight"] / terms["weight"].sum()
    if not noise > 0 or shares.max() == 1:
        return 0.0
    excess = terms["drift"] - np.sum(shares * terms["drift"])
    return float(np.max(np.abs(excess) * shares / (1 - shares)) / noise / np.sum(shares**2) ** 0.5)


def _median_scales(values: NDArray, settings: Settings) -> NDArray:
    levels = medians(values)
    if (levels <= 0).any():
        index = int(np.argmax(levels <= 0))
        raise ValueError(
            f"scale='median' needs positive medians, but that of {settings.names[index]} is "
            f"{levels[index]:g}; give the scales as numbers"
        )
    covered = np.isfinite(levels)
    return np.where(covered, levels[np.argmax(covered)] / levels, 1)


def _drifts(values: NDArray, step: float) -> tuple[NDArray, NDArray]:
    """Each frame's level, up to a constant, and its noise.

    Frames are compared pixel by pixel where they overlap, so neither the scene's structure nor what
    a frame covers matters. The reference starts as one frame, and grows by those that it meets.
    """
    usable = np.isfinite(values)
    counts = usable.sum(axis=1)
    drift, variance = medians(values), np.full(len(values), np.nan)
    residuals = values - drift[:, np.newaxis]
    scatter = medians(np.abs(residuals - medians(residuals.T)))
    reference = np.full(values.shape[1], np.nan)
    waiting = np.flatnonzero(counts)
    while waiting.size:
        overlaps = (usable[waiting] & np.isfinite(reference)).sum(axis=1)
        if overlaps.any():
            joining = waiting[overlaps >= overlaps.max() / 2]
            drift[joining], variance[joining] = clean_moments(values[joining] - reference, step)
        else:  # the most ordinary of the large frames starts a group, at the level of its median
            large = waiting[counts[waiting] >= counts[waiting].max() / 2]
            joining = large[[np.argmin(scatter[large])]]
        gaps = np.isnan(reference)
        reference[gaps] = medians(values[joining][:, gaps].T - drift[joining])
        waiting = np.setdiff1d(waiting, joining)
    variance[np.isnan(variance)] = medians(variance)
    return np.nan_to_num(drift), np.sqrt(np.nan_to_num(variance) / 2)
