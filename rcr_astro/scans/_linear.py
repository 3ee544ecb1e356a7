"""Fits a sum of columns by RCR."""

import numpy as np

from ..modeling import CurveFitResult, rcr_curve_fit
from ._samples import Floats


def fit_columns(
    columns: Floats, values: Floats, method: str, errors: Floats | None = None
) -> CurveFitResult:
    """The RCR fit of ``parameters @ columns`` to the values."""
    return rcr_curve_fit(
        lambda terms, *parameters: np.dot(parameters, terms),
        columns,
        values,
        [0.0] * len(columns),
        sigma=errors,
        method=method,
    )
