from collections.abc import Sequence

from numpy.typing import NDArray

from . import Calibration

MOST_GROWTH: int

# `annuli` and `boxes` return records of level, level_err, rms, n_kept, n_rejected and incomplete.
def annuli(
    calibration: Calibration,
    data: NDArray,
    mask: NDArray | None,
    error: NDArray | None,
    method: int,
    grow: float | None,
    n_threads: int,
    outline: int,
    sizes: Sequence[float],
    positions: NDArray,
    /,
    portable: bool = False,
) -> NDArray: ...
def boxes(
    calibration: Calibration,
    data: NDArray,
    mask: NDArray | None,
    method: int,
    grow: float | None,
    n_threads: int,
    height: int,
    width: int,
    /,
) -> NDArray: ...
def rejected_pixels(
    calibration: Calibration,
    data: NDArray,
    mask: NDArray | None,
    error: NDArray | None,
    method: int,
    grow: float | None,
    outline: int,
    sizes: Sequence[float],
    x: float,
    y: float,
    /,
) -> tuple[NDArray, int, int]: ...
