import numpy as np
from numpy.typing import NDArray

from . import Calibration

FRAME_TERMS: np.dtype
SCENE_REACH: int
VERDICT_REACH: int

def lattice_step(values: NDArray, /) -> float: ...

class BlockKernels:
    def __init__(
        self,
        calibration: Calibration,
        data: NDArray,
        mask: NDArray | None,
        errors: NDArray | None,
        terms: NDArray,
        width: int,
        n_threads: int,
        portable: bool = False,
    ) -> None: ...
    def scene(self) -> NDArray: ...
    def normalise(self, base: NDArray, /) -> tuple[NDArray, NDArray]: ...
    def judge(self, scene: NDArray, base: NDArray, /) -> NDArray: ...
    def average(
        self,
        base: NDArray,
        stated: bool,
        verdicts: NDArray,
        begin: int,
        end: int,
        /,
    ) -> tuple[NDArray, NDArray, NDArray, NDArray]: ...
