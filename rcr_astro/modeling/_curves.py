"""The curves behind `named_model`: astropy models written about a pivot ``x0``.

The pivot keeps the parameters well conditioned when x is, say, a Julian date. It is an attribute,
as a polynomial's domain is, and is never fitted.
"""

from typing import Any

import numpy as np
from astropy.modeling import Fittable1DModel, Parameter
from numpy.typing import NDArray


class Curve(Fittable1DModel):
    """A model of ``x - x0`` or, if ``scales_x``, of ``x / x0``."""

    x0 = 0.0
    scales_x = False
    template = ""
    # How many lengths of the data the origin may lie from them and still serve as the pivot.
    reach = 10.0
    # Or astropy would take the type annotations of `evaluate` for units.
    input_units = return_units = None

    @property
    def formula(self) -> str:
        """The model as text, with the pivot written in."""
        pivot = f"{abs(self.x0):.15g}"
        if self.scales_x:
            bare = "x" if self.x0 == 1 else f"x / {pivot}"
        else:
            bare = "x" if self.x0 == 0 else f"x {'-' if self.x0 > 0 else '+'} {pivot}"
        return "y = " + self.template.format(bare=bare, x=bare if bare == "x" else f"({bare})")

    def canonical(self, *parameters: Any) -> NDArray:
        """The one form that stands for all the parameters that give this curve."""
        return np.array(parameters)

    def about_pivot(self, x: Any) -> Any:
        x = np.asarray(x, dtype=float)
        return np.log(x / self.x0) if self.scales_x else x - self.x0


class _Polynomial(Curve):
    linear = True

    def evaluate(self, x: Any, *coefficients: Any) -> Any:
        t = self.about_pivot(x)
        return sum(c * t**power for power, c in enumerate(coefficients))

    def fit_deriv(self, x: Any, *coefficients: Any) -> Any:
        t = self.about_pivot(x)
        return np.array([t**power for power in range(len(self.param_names))])


class Linear(_Polynomial):
    template = "intercept + slope * {x}"
    intercept = Parameter(default=0)
    slope = Parameter(default=0)


class Quadratic(_Polynomial):
    template = "c0 + c1 * {x} + c2 * {x}^2"
    c0 = Parameter(default=0)
    c1 = Parameter(default=0)
    c2 = Parameter(default=0)


class Cubic(Quadratic):
    template = Quadratic.template + " + c3 * {x}^3"
    c3 = Parameter(default=0)


class Logarithmic(Linear):
    template = "intercept + slope * ln({bare})"
    scales_x = True
    x0 = 1.0


class _Growth(Curve):
    reach = 0.5

    def evaluate(self, x: Any, amplitude: Any, rate: Any) -> Any:
        return amplitude * np.exp(rate * self.about_pivot(x))

    def fit_deriv(self, x: Any, amplitude: Any, rate: Any) -> list[Any]:
        t = self.about_pivot(x)
        shape = np.exp(rate * t)
        return [shape, amplitude * t * shape]


class Exponential(_Growth):
    template = "amplitude * exp(rate * {x})"
    amplitude = Parameter(default=1)
    rate = Parameter(default=0)


class PowerLaw(_Growth):
    template = "amplitude * {x}^index"
    scales_x = True
    x0 = 1.0
    amplitude = Parameter(default=1)
    index = Parameter(default=0)


class Sinusoid(Curve):
    template = "offset + amplitude * sin(2 pi * {x} / period + phase)"
    reach = 0.5
    offset = Parameter(default=0)
    amplitude = Parameter(default=1)
    period = Parameter(default=1)
    phase = Parameter(default=0)

    def evaluate(self, x: Any, offset: Any, amplitude: Any, period: Any, phase: Any) -> Any:
        return offset + amplitude * np.sin(2 * np.pi * self.about_pivot(x) / period + phase)

    def fit_deriv(self, x: Any, offset: Any, amplitude: Any, period: Any, phase: Any) -> list[Any]:
        angle = 2 * np.pi * self.about_pivot(x) / period
        sine, slope = np.sin(angle + phase), amplitude * np.cos(angle + phase)
        return [np.ones_like(sine), sine, -slope * angle / period, slope]

    def canonical(self, *parameters: Any) -> NDArray:
        offset, amplitude, period, phase = parameters
        phase = np.where(period < 0, np.pi - phase, phase) + np.pi * (amplitude < 0)
        # About the present phase, so that the cut does not run through the good solutions.
        low = self.phase.value - np.pi
        return np.array([offset, abs(amplitude), abs(period), low + (phase - low) % (2 * np.pi)])


class Gaussian(Curve):
    template = "offset + amplitude * exp(-({bare} - mean)^2 / (2 * stddev^2))"
    reach = 1000.0  # so that a spectral line's mean is its wavelength
    offset = Parameter(default=0)
    amplitude = Parameter(default=1)
    mean = Parameter(default=0)
    stddev = Parameter(default=1)

    def evaluate(self, x: Any, offset: Any, amplitude: Any, mean: Any, stddev: Any) -> Any:
        return offset + amplitude * np.exp(-0.5 * ((self.about_pivot(x) - mean) / stddev) ** 2)

    def fit_deriv(self, x: Any, offset: Any, amplitude: Any, mean: Any, stddev: Any) -> list[Any]:
        z = (self.about_pivot(x) - mean) / stddev
        shape = np.exp(-0.5 * z**2)
        slope = amplitude * shape * z / stddev
        return [np.ones_like(shape), shape, slope, slope * z]

    def canonical(self, *parameters: Any) -> NDArray:
        return np.array([*parameters[:3], abs(parameters[3])])
