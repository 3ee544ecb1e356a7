"""A model's parameters. The core sees only the free ones, in sets of shape (count, free)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.units import UnitBase
from numpy.typing import NDArray

# What a user's function may raise for parameters that it has no value at.
DOMAIN_ERRORS = (ArithmeticError, ValueError)


@dataclass
class Parameters:
    """All the parameters' names, first values, bounds and units, and which of them are free."""

    names: tuple[str, ...]
    values: NDArray
    lower: NDArray
    upper: NDArray
    free: NDArray[np.bool_]
    units: tuple[UnitBase | None, ...]
    tie: Callable[..., Any] | None = None  # all the parameters -> all, with the tied ones set

    @property
    def free_names(self) -> tuple[str, ...]:
        return tuple(name for name, free in zip(self.names, self.free, strict=True) if free)

    def expand(self, sets: NDArray) -> NDArray:
        """Add the fixed and tied parameters to sets of the free ones."""
        if sets.shape[1] == len(self.names):
            return sets
        full = np.tile(self.values, (len(sets), 1))
        full[:, self.free] = sets
        return full if self.tie is None else map_sets(self.tie, full, len(self.names))

    def allows(self, full: NDArray) -> NDArray[np.bool_]:
        """Which full sets respect the bounds, the fixed values and the ties."""
        inside = ((full >= self.lower) & (full <= self.upper)) | ~self.free
        constrained = np.isclose(self.expand(full[:, self.free]), full, rtol=1e-12, atol=0)
        return np.all(inside & constrained, axis=1)


def map_sets(function: Callable[..., Any], sets: NDArray, n_results: int) -> NDArray:
    """``function(*set)`` for each set, as (count, n_results): in one call if that agrees."""

    def one_at_a_time(rows: NDArray) -> NDArray:
        results = np.array([function(*row) for row in rows], dtype=float)
        return results.reshape(len(rows), n_results)

    if len(sets) > 3:
        expected = one_at_a_time(sets[[0, -1]])
        try:
            columns = [np.broadcast_to(column, len(sets)) for column in function(*sets.T.copy())]
            results = np.array(columns, dtype=float).T
            if np.allclose(results[[0, -1]], expected, rtol=1e-12, atol=0, equal_nan=True):
                return results
        except Exception:  # whatever the function does with arrays, it works on numbers
            pass
    return one_at_a_time(sets)
