"""All that is known of a stack before its pixels are combined."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.stacking import BlockKernels
from ..calibration import shipped
from ..stats._methods import thread_count
from ._frames import Block
from ._settings import Settings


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


@dataclass(frozen=True)
class Model:
    """``terms`` has one record a frame, whose fields cextern/rcr/stacking/block.hpp explains."""

    settings: Settings
    terms: NDArray
    curve: NoiseCurve | None = None
    noise_source: str = "scatter"  # until a better one is found

    def kernels(self, block: Block) -> BlockKernels:
        """The compiled core's view of a block."""
        n_frames, _, width = block.data.shape
        if self.settings.noise_source != "uncertainty":
            block = block._replace(errors=None)
        data, mask, errors = (None if a is None else a.reshape(n_frames, -1) for a in block)
        assert data is not None
        n_threads = thread_count(self.settings.n_threads)
        return BlockKernels(shipped(), data, mask, errors, self.terms, width, n_threads)

    def base(self, level: NDArray) -> NDArray:
        """The number for each pixel from which the terms make each frame's variance."""
        return self.curve(level) if self.curve else level
