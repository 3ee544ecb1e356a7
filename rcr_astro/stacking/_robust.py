"""The core's statistics, as the survey uses them: along the last axis, with NaN for no value."""

import numpy as np
from numpy.typing import NDArray

from ..stats import rcr_clipped_stats

# Wide enough to leave a Gaussian's variance whole.
_REACH = 4.0


def medians(values: NDArray) -> NDArray:
    """The plain median."""
    return _stats(values, np.inf, "chauvenet")[1]


def clean_moments(values: NDArray) -> tuple[NDArray, NDArray]:
    """The mean and the variance, without outliers."""
    mean, _, deviation = _stats(values, _REACH, "auto")
    return mean, deviation**2


def _stats(values: NDArray, reach: float, method: str) -> NDArray:
    missing = ~np.isfinite(values)
    if missing.all():
        return np.full((3, *values.shape[:-1]), np.nan)
    return np.array(
        rcr_clipped_stats(values, missing, sigma=reach, axis=-1, method=method, n_threads=1)
    )
