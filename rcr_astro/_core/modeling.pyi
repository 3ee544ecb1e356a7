from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from . import Calibration

MAX_PARAMETERS: int

def fit(
    calibration: Calibration,
    y: NDArray,
    errors: NDArray | None,
    guess: Sequence[float],
    lower: Sequence[float],
    upper: Sequence[float],
    method: int,
    seed: int,
    max_subsets: int,
    precision: float,
    *,
    columns: NDArray | None = None,
    values: Callable[[NDArray, NDArray], NDArray] | None = None,
    jacobian: Callable[[NDArray, NDArray], NDArray] | None = None,
    canonical: Callable[[NDArray], NDArray] | None = None,
    log_prior: Callable[[NDArray], NDArray] | None = None,
    posterior: Callable[[NDArray, NDArray], NDArray] | None = None,
) -> dict[str, Any]: ...
