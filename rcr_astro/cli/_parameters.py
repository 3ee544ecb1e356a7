"""What ``rcr-astro fit`` is told about the model's parameters."""

import math
from collections.abc import Iterator

from astropy.modeling import Model, Parameter

from ..modeling import GaussianPrior
from ..readers._errors import choices, quoted

Given = list[str] | None

_FORMS = {"start": "VALUE", "fix": "VALUE", "bounds": "LOW:HIGH", "prior": "MEAN:STD"}


def constrain(
    model: Model, start: Given, fix: Given, bounds: Given, prior: Given
) -> dict[str | tuple[str, ...], GaussianPrior]:
    """Set the model's values and constraints from the options, and return its priors."""
    for parameter, (value,) in _settings(model, "start", start):
        parameter.value = value
    for parameter, (value,) in _settings(model, "fix", fix):
        parameter.value, parameter.fixed = value, True
    for parameter, (low, high) in _settings(model, "bounds", bounds):
        if not low < high:
            raise ValueError(f"--bounds for {parameter.name}: {low:g} is not below {high:g}")
        parameter.bounds = low, high
    return {p.name: GaussianPrior(*numbers) for p, numbers in _settings(model, "prior", prior)}


def _settings(model: Model, option: str, given: Given) -> Iterator[tuple[Parameter, list[float]]]:
    """Yield the parameter and the numbers of each ``name=1:2``."""
    for text in given or ():
        name, _, numbers = text.partition("=")
        parts = numbers.split(":")
        try:
            if option == "bounds":
                low, high = parts
                values = [float(low or "-inf"), float(high or "inf")]
            else:
                values = [float(part) for part in parts]
        except ValueError:
            values = []
        is_finite = option == "bounds" or all(map(math.isfinite, values))
        if len(values) != _FORMS[option].count(":") + 1 or not is_finite:
            raise ValueError(f"--{option} takes NAME={_FORMS[option]}, not {quoted(text)}")
        if (name := name.strip().lower()) not in model.param_names:
            known = choices(model.param_names)
            raise ValueError(f"--{option}: no parameter {quoted(name)}; the model has {known}")
        yield getattr(model, name), values
