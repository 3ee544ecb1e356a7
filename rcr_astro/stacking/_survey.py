"""Picks the pixels on which a stack is measured. The choice depends on its shape and values alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._frames import Block, Layout
from ._model import Model

_MOST_STRIPS = 32
_VALUES_IN_STRIP = 2**17
_VALUES_IN_SAMPLE = 2**18
_GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Pixels as a block of one row. The ``typical`` ones were picked whatever their values."""

    block: Block
    level: NDArray
    contrast: NDArray
    typical: NDArray[np.bool_]


def survey_strips(layout: Layout) -> tuple[list[range], int]:
    """Evenly spaced runs of rows, which cover a small stack; and the pixels to take from each."""
    n_rows = layout.n_rows
    height = min(n_rows, max(4, _VALUES_IN_STRIP // (layout.n_frames * layout.width)))
    if n_rows <= _MOST_STRIPS * height:
        strips = runs_of(n_rows, height)
    else:
        starts = (np.arange(_MOST_STRIPS) * 2 + 1) * (n_rows - height) // (2 * _MOST_STRIPS)
        strips = [range(start, start + height) for start in starts.tolist()]
    n_pixels = min(max(_VALUES_IN_SAMPLE // layout.n_frames, 1024), 32768)
    return strips, n_pixels // len(strips)


def runs_of(n_rows: int, height: int) -> list[range]:
    """All the rows, in runs of ``height``."""
    return [range(start, min(start + height, n_rows)) for start in range(0, n_rows, height)]


def pick_typical(block: Block, _: range, quota: int) -> Block:
    """Pixels spread over the block, from those that some frame covers."""
    usable = np.isfinite(block.data)
    if block.mask is not None:
        usable &= ~block.mask
    return _take(block, _spread(np.flatnonzero(usable.any(axis=0)), quota))


def pick_telling(block: Block, own: range, quota: int, model: Model) -> Sample:
    """Typical pixels of the block's ``own`` rows, and the brightest and most contrasted ones."""
    level, _, contrast = model.kernels(block).scene()
    width = block.data.shape[-1]
    pixels = np.arange(own.start * width, own.stop * width)
    pixels = pixels[np.isfinite(level[pixels])]
    typical = chosen = _spread(pixels, quota * 3 // 4)
    if len(typical) < len(pixels):
        ranks = np.geomspace(1, len(pixels), quota // 8).astype(int)
        bright = pixels[np.argsort(level[pixels], kind="stable")[-ranks]]
        sharp = pixels[np.argsort(contrast[pixels], kind="stable")[-(quota // 8) :]]
        chosen = np.union1d(typical, np.concatenate([bright, sharp]))
    return Sample(_take(block, chosen), level[chosen], contrast[chosen], np.isin(chosen, typical))


def join_blocks(blocks: Sequence[Block]) -> Block:
    """Blocks of one row, end to end."""
    data, mask, errors = (
        None if arrays[0] is None else np.concatenate(arrays, axis=-1)
        for arrays in zip(*blocks, strict=True)
    )
    assert data is not None
    return Block(data, mask, errors)


def join_samples(samples: Sequence[Sample]) -> Sample:
    """The samples of all strips as one."""
    blocks, *maps = zip(*samples, strict=True)
    return Sample(join_blocks(blocks), *map(np.concatenate, maps))


def _spread(pixels: NDArray, quota: int) -> NDArray:
    if len(pixels) <= quota:
        return pixels
    # A fixed stride could fall in step with columns or a colour filter's pattern.
    return pixels[np.unique((np.arange(quota) * _GOLDEN % 1 * len(pixels)).astype(int))]


def _take(block: Block, pixels: NDArray) -> Block:
    rows, columns = np.divmod(pixels[np.newaxis], block.data.shape[-1])
    data, mask, errors = (None if array is None else array[:, rows, columns] for array in block)
    assert data is not None
    return Block(data, mask, errors)
