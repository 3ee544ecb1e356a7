"""Picks the pixels on which a stack is measured. Only its shape and values decide which."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._frames import Block, Layout, Span
from ._model import Model
from ._zones import zones_of

_MOST_STRIPS = 32
_VALUES_IN_STRIP = 2**17
_VALUES_IN_SAMPLE = 2**18
_GOLDEN = (5**0.5 - 1) / 2


class Sample(NamedTuple):
    """Pixels as a block of one row. The ``typical`` ones were picked whatever their values."""

    block: Block
    level: NDArray
    contrast: NDArray
    zones: NDArray
    typical: NDArray[np.bool_]


def survey_strips(layout: Layout) -> tuple[list[range], int]:
    """Runs of rows all over the frame, or all of a small one; and the pixels to take from each."""
    n_rows = layout.n_rows
    height = min(n_rows, max(4, _VALUES_IN_STRIP // (layout.n_frames * layout.width)))
    if n_rows <= _MOST_STRIPS * height:
        strips = runs_of(n_rows, height)
    else:
        # One in each band of rows, at uneven places, so as not to fall in step with a pattern.
        band, index = n_rows // _MOST_STRIPS, np.arange(_MOST_STRIPS)
        within = (index * _GOLDEN % 1 * (band - height + 1)).astype(int)
        starts = index * n_rows // _MOST_STRIPS + within
        strips = [range(start, start + height) for start in starts.tolist()]
    return strips, sample_size(layout) // len(strips)


def sample_size(layout: Layout) -> int:
    """The most pixels that are picked."""
    return min(max(_VALUES_IN_SAMPLE // layout.n_frames, 1024), 32768)


def runs_of(n_rows: int, height: int) -> list[range]:
    """All the rows, in runs of ``height``."""
    return [range(start, min(start + height, n_rows)) for start in range(0, n_rows, height)]


def pick_typical(block: Block, _: Span, quota: int) -> Block:
    """Pixels spread over the block, from those that some frame covers."""
    usable = np.isfinite(block.data)
    if block.mask is not None:
        usable &= ~block.mask
    return _take(block, _spread(np.flatnonzero(usable.any(axis=0)), quota))


def pick_telling(block: Block, span: Span, quota: int, model: Model) -> Sample:
    """Typical pixels of the span's own rows, and the brightest and most contrasted ones."""
    level, _, contrast = model.kernels(block).scene()
    width = block.data.shape[-1]
    pixels = np.arange(span.inner.start * width, span.inner.stop * width)
    pixels = pixels[np.isfinite(level[pixels])]
    typical = chosen = _spread(pixels, quota * 3 // 4)
    if len(typical) < len(pixels):
        ranks = np.geomspace(1, len(pixels), quota // 8).astype(int)
        bright = pixels[np.argsort(level[pixels], kind="stable")[-ranks]]
        sharp = pixels[np.argsort(contrast[pixels], kind="stable")[-(quota // 8) :]]
        chosen = np.union1d(typical, np.concatenate([bright, sharp]))
    maps = level[chosen], contrast[chosen], zones_of(span.rows, span.n_rows, width)[chosen]
    return Sample(_take(block, chosen), *maps, np.isin(chosen, typical))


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
