"""Simulated fitting problems with known answers, for the benchmarks and the tests."""

from dataclasses import dataclass

import numpy as np
from astropy.modeling import Fittable1DModel, Model, Parameter, models
from numpy.typing import NDArray


class Exponential(Fittable1DModel):
    """The example of Konz & Reichart, with its pivot at 0.5. It gives no derivatives."""

    b = Parameter(default=5.0)
    m = Parameter(default=0.0)
    input_units = return_units = None  # or astropy takes the annotations below for units

    @staticmethod
    def evaluate(x: NDArray, b: NDArray, m: NDArray) -> NDArray:
        return b * np.exp(m * (x - 0.5))


@dataclass(frozen=True)
class Case:
    """A true curve on [0, 1], and the guess that every fitter starts from."""

    truth: Model
    guess: Model
    size: int = 101

    def draw(self, share: float, seed: int) -> tuple[NDArray, NDArray, NDArray]:
        """x, y, and which points had |N(0, 10)| added on top of the unit noise."""
        rng = np.random.default_rng(seed)
        x = np.linspace(0, 1, self.size)
        contaminated = rng.permutation(self.size) < int(share * self.size)
        noise = rng.normal(size=self.size) + contaminated * np.abs(rng.normal(0, 10, self.size))
        return x, self.truth(x) + noise, contaminated

    def error(self, x: NDArray, fitted: NDArray) -> float:
        """The RMS distance from the true curve."""
        return float(np.sqrt(np.mean((fitted - self.truth(x)) ** 2)))


CASES = {
    "exponential": Case(Exponential(10, -1), Exponential()),
    "line": Case(models.Linear1D(10, 5), models.Linear1D()),
    "quadratic": Case(models.Polynomial1D(2, c0=5, c1=-20, c2=25), models.Polynomial1D(2)),
    "sinusoid": Case(models.Sine1D(10, 2, 0.1), models.Sine1D(7, 1.85, 0.2)),
    "Gaussian on a constant": Case(
        models.Gaussian1D(15, 0.5, 0.08) + models.Const1D(3),
        models.Gaussian1D(10, 0.45, 0.12) + models.Const1D(0),
    ),
    "degree 5": Case(
        models.Legendre1D(5, domain=(0, 1), c0=5, c1=3, c2=-4, c3=2, c4=3, c5=-2),
        models.Polynomial1D(5),
        size=500,
    ),
}
