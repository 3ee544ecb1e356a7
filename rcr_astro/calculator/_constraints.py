"""What the form says of a model's parameters: starting values, bounds and Gaussian priors."""

import math
from collections.abc import Iterable
from typing import Any

from ..modeling import GaussianPrior
from ._form import FieldError, Form

RULES = {"free": "Free", "bounds": "Bounds", "prior": "Gaussian prior"}
_REACH = 3  # a start is looked for within this many of its prior's widths


def read_constraints(
    form: Form, model: str, parameters: Iterable[str]
) -> tuple[dict[str, Any], dict[Any, Any]]:
    """Return ``start`` for `named_model`, and ``priors`` for `RCRFitter`."""
    starts: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    for name in parameters:
        field = f"{model}.{name}"
        rule, start = form.choice(f"{field}.rule", RULES), form.number(f"{field}.start")
        if rule == "bounds" and (bounds := _bounds(form, field, start)) != (None, None):
            starts[name] = priors[name] = bounds
        elif rule == "prior":
            mean = form.required(f"{field}.mean", "the prior's mean")
            if (width := form.required(f"{field}.std", "the prior's σ")) <= 0:
                raise FieldError(f"{field}.std", "the prior's σ must be positive")
            priors[name] = GaussianPrior(mean, width)
            starts[name] = mean - _REACH * width, mean + _REACH * width
        if start is not None:
            starts[name] = start
    return starts, priors


def _bounds(form: Form, field: str, start: float | None) -> tuple[float | None, float | None]:
    lower, upper = form.number(f"{field}.lower"), form.number(f"{field}.upper")
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if low >= high:
        raise FieldError(f"{field}.upper", "the upper bound must exceed the lower one")
    if start is not None and not low <= start <= high:
        raise FieldError(f"{field}.start", "the starting value must lie within the bounds")
    return lower, upper
