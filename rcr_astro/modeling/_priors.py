"""Priors: the forms that users give them in, and their joint density."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.units import Quantity, UnitBase, UnitsError, dimensionless_unscaled
from numpy.typing import NDArray

from ._parameters import Parameters, map_sets

__all__ = ["GaussianPrior"]

Priors = Mapping[str | tuple[str, ...], Any]

# A first value whose log density is this far below that of the prior's median moves there.
_IMPLAUSIBLE = 4.5


@dataclass(frozen=True)
class GaussianPrior:
    """A Gaussian prior on one parameter.

    Parameters
    ----------
    mean, std : float or `~astropy.units.Quantity`
        Plain numbers are taken in the unit that the fitted parameter has.

    Examples
    --------
    >>> from rcr_astro import RCRFitter
    >>> from rcr_astro.modeling import GaussianPrior
    >>> fitter = RCRFitter(priors={"slope": GaussianPrior(2.0, 0.1)})
    """

    mean: Any
    std: Any

    def __post_init__(self) -> None:
        mean, std = (Quantity(value).value for value in (self.mean, self.std))
        if np.ndim(mean) or np.ndim(std) or not (np.isfinite(mean) and 0 < std < np.inf):
            raise ValueError(
                "a Gaussian prior needs one finite mean and one positive, finite std; "
                f"got {self.mean} and {self.std}"
            )


class JointPrior:
    """The product of the priors. It narrows the parameters' bounds to where that is not zero."""

    def __init__(self, priors: Priors, parameters: Parameters) -> None:
        self._parameters = parameters
        self._terms: list[tuple[list[int], Callable[..., Any]]] = []
        for key, prior in priors.items():
            columns = [self._column(name) for name in (key if isinstance(key, tuple) else (key,))]
            if not parameters.free[columns].any() and parameters.tie is None:
                raise ValueError(f"the prior on {key!r} can have no effect: it is fixed")
            if len(columns) == 1:
                self._add_single(prior, columns[0])
            elif hasattr(prior, "logpdf"):
                self._terms.append((columns, lambda *v, p=prior: p.logpdf(np.stack(v, axis=-1))))
            elif callable(prior):
                self._terms.append((columns, prior))
            else:
                raise TypeError(
                    f"the prior on {key!r} must be a multivariate scipy distribution or a "
                    f"function; got {prior!r}"
                )

    def __bool__(self) -> bool:
        """Whether there is anything but bounds."""
        return bool(self._terms)

    def __call__(self, sets: NDArray) -> NDArray:
        """The log density of each set of the free parameters."""
        full = self._parameters.expand(sets)
        total = np.zeros(len(sets))
        for columns, density in self._terms:
            total += map_sets(lambda *v, f=density: [f(*v)], full[:, columns], 1)[:, 0]
        return np.where(np.isfinite(total), total, -np.inf)

    def _column(self, name: str) -> int:
        names = self._parameters.names
        if name not in names:
            raise ValueError(
                f"there is a prior on {name!r}, but the parameters are {', '.join(names)}"
            )
        return names.index(name)

    def _add_single(self, prior: Any, column: int) -> None:
        name, unit = self._parameters.names[column], self._parameters.units[column]
        if isinstance(prior, GaussianPrior):
            mean, std = (_plain(value, unit, name) for value in (prior.mean, prior.std))
            self._add_peaked(column, lambda value: -0.5 * ((value - mean) / std) ** 2, mean)
        elif isinstance(prior, tuple | list) and len(prior) == 2:
            lower = -np.inf if prior[0] is None else _plain(prior[0], unit, name)
            upper = np.inf if prior[1] is None else _plain(prior[1], unit, name)
            self._narrow(column, lower, upper)
        elif hasattr(prior, "logpdf") and hasattr(prior, "support"):
            self._narrow(column, *prior.support())
            self._add_peaked(column, prior.logpdf, float(prior.median()))
        elif callable(prior):
            self._terms.append(([column], prior))
        else:
            raise TypeError(
                f"the prior on {name!r} must be a GaussianPrior, a pair of bounds, a continuous "
                f"scipy distribution or a function that gives the log density; got {prior!r}"
            )

    def _add_peaked(self, column: int, density: Callable[..., Any], middle: float) -> None:
        self._terms.append(([column], density))
        parameters = self._parameters
        shortfall = density(middle) - density(parameters.values[column])
        if parameters.free[column] and not -np.inf < shortfall < _IMPLAUSIBLE:
            parameters.values[column] = middle

    def _narrow(self, column: int, lower: float, upper: float) -> None:
        parameters = self._parameters
        name, before = (
            parameters.names[column],
            (parameters.lower[column], parameters.upper[column]),
        )
        if not (lower < upper and lower < before[1] and before[0] < upper):
            raise ValueError(
                f"the prior on {name!r} allows {lower:g} to {upper:g}, which leaves no room "
                f"within its bounds of {before[0]:g} to {before[1]:g}"
            )
        if not parameters.free[column]:
            self._terms.append(([column], lambda v: np.log((v >= lower) * (v <= upper) * 1.0)))
        parameters.lower[column] = max(lower, before[0])
        parameters.upper[column] = min(upper, before[1])


def _plain(value: Any, unit: UnitBase | None, name: str) -> float:
    if not isinstance(value, Quantity):
        return float(value)
    try:
        return float(value.to_value(unit or dimensionless_unscaled))
    except UnitsError:
        has = "no unit" if unit is None else f"the unit {unit}"
        raise UnitsError(f"the prior on {name!r} is in {value.unit}, but it has {has}") from None
