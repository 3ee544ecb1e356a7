"""The core's statistics, as the survey uses them: along the last axis, with NaN for no value."""

import numpy as np
from numpy.typing import NDArray

from ..stats import rcr_clipped_stats

# Wide enough to leave a Gaussian's variance whole.
_REACH = 4.0


def medians(values: NDArray) -> NDArray:
    """The plain median."""
    return _stats(values, np.inf, "chauvenet")[1]


def clean_moments(values: NDArray, step: float) -> tuple[NDArray, NDArray]:
    """The mean and the variance, without outliers, of values that may lie ``step`` apart.

    Offsets and scales blur a lattice so that RCR cannot find it, and may then take one of its peaks
    for the whole. So what lies within reach of RCR's survivors comes back, a few times over.
    """
    mean, _, deviation = _stats(values, _REACH, "auto")
    with np.errstate(all="ignore"):
        for _ in range(3):
            reach = _REACH * np.maximum(deviation, 0.9 * step)
            far = np.abs(values - mean[..., np.newaxis]) > reach[..., np.newaxis]
            mean, _, deviation = _stats(np.where(far, np.nan, values), np.inf, "chauvenet")
        return mean, deviation**2


def _stats(values: NDArray, reach: float, method: str) -> NDArray:
    missing = ~np.isfinite(values)
    if missing.all():
        return np.full((3, *values.shape[:-1]), np.nan)
    return np.array(
        rcr_clipped_stats(values, missing, sigma=reach, axis=-1, method=method, n_threads=1)
    )
