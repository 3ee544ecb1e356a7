"""Each frame's scale, offset and lattice step, and the frames that are outliers as a whole."""

from collections.abc import Sequence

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
    model = Model(settings, terms)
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
    drift, noise = _drifts(raw)
    if settings.offset is None:
        first = np.argmax(counts > 0)
        terms["offset"] = np.where(counts > 0, drift - drift[first], 0) / terms["scale"]
    elif settings.method == "auto" and (known := counts >= FEWEST_PIXELS).any():
        noise = np.maximum(noise, terms["step"])
        hopeless = known & (np.abs(drift - np.median(drift[known])) > _HOPELESS * noise)
        hopeless &= reject_outliers(drift, mask=~known, quantum=0).mask
        terms["weight"][hopeless] = 0
        terms["drift"] = np.where(known, drift - np.median(drift[known & ~hopeless]), 0)
    return model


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


def _drifts(values: NDArray) -> tuple[NDArray, NDArray]:
    """Each frame's level above the scene, and its scatter about that.

    Taking the scene out first makes them independent of its structure and of what a frame covers.
    """
    drift = medians(values)
    for _ in range(2):
        scene = medians((values - drift[:, np.newaxis]).T)
        drift, variance = clean_moments(values - scene)
    return np.nan_to_num(drift), np.sqrt(np.nan_to_num(variance))
