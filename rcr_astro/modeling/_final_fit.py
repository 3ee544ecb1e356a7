"""The last stage: an astropy fitter fits the kept points."""

import inspect
import warnings
from copy import copy
from typing import Any

import numpy as np
from astropy.modeling import CompoundModel, Model
from astropy.modeling.fitting import LinearLSQFitter, TRFLSQFitter
from astropy.utils.exceptions import AstropyUserWarning
from numpy.typing import NDArray

from ._engine import Job
from ._points import Points
from ._results import CurveFitResult


def final_fit(
    fitter: Any, model: Model, points: Points, job: Job, result: CurveFitResult, options: dict
) -> tuple[NDArray, Any]:
    """All the parameters, and the fitter's ``fit_info``."""
    parameters = job.parameters
    found = parameters.expand(result.parameters[np.newaxis])[0]
    if job.prior:  # astropy's fitters know no priors but bounds
        return found, None

    start = model.copy()
    start.parameters = found
    for name, *bounds in zip(parameters.names, parameters.lower, parameters.upper, strict=True):
        getattr(start, name).bounds = tuple(None if np.isinf(side) else side for side in bounds)
    kept = ~result.mask[points.usable]
    weights = None if points.errors is None else 1 / points.errors[kept]
    data = (*points.x[:, kept], points.y[kept])

    chosen = fitter is None
    with warnings.catch_warnings():
        if chosen:
            fitter, options = _suitable_fitter(start, options)
            # The fit has converged already, and is checked below.
            warnings.simplefilter("ignore")
        fitted = fitter(start, *data, weights=weights, **options)
    info = copy(getattr(fitter, "fit_info", None))

    # A fitter can lose its way in rounding errors, as the linear one does with Julian dates.
    posterior = job.posterior(np.flatnonzero(kept))
    with np.errstate(all="ignore"):
        change = posterior.residuals(fitted.parameters[parameters.free])
        change -= posterior.residuals(result.parameters)
        ours, theirs = (
            posterior.scatter(p) for p in (result.parameters, fitted.parameters[parameters.free])
        )
    moved = np.linalg.norm(change) - 1e-9 * np.linalg.norm(
        data[-1] * (1 if weights is None else weights)
    )
    if theirs <= ours or moved <= (1e-3 if chosen else 1) * ours:
        return fitted.parameters, info
    if chosen:
        return found, info
    warnings.warn(
        f"{type(fitter).__name__} left a scatter of {theirs:.4g} where {ours:.4g} is possible; "
        "subtract any large offset from x, or let the fitter be chosen",
        AstropyUserWarning,
        stacklevel=4,
    )
    return fitted.parameters, info


def _suitable_fitter(model: Model, options: dict) -> tuple[Any, dict]:
    """The fitter, and the options without those that only the other choice would take."""
    plain = not (isinstance(model, CompoundModel) or model.has_bounds or model.has_tied)
    linear = model.linear and plain and model.fit_deriv is not None
    kinds = (LinearLSQFitter, TRFLSQFitter) if linear else (TRFLSQFitter, LinearLSQFitter)
    own, others = (inspect.signature(kind.__call__).parameters for kind in kinds)
    return kinds[0](), {k: v for k, v in options.items() if k in own or k not in others}
