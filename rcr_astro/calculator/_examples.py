"""Simulated tables to try. The first line of each says what the truth is."""

from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


@cache
def examples(page: str) -> dict[str, dict[str, str]]:
    """The form's fields for each of a page's examples, by its title."""
    makers = {
        "value": {
            "Sky among stars": _sky,
            "Velocities with error bars": _velocities,
            "Weighted zero points": _exposures,
            "Log-normal fluxes": _fluxes,
        },
        "fit": {
            "Decay with flares": _decay,
            "Variable star": _variable,
            "Line with cosmic rays": _line,
            "Afterglow in log–log": _afterglow,
        },
    }
    return {title: make(np.random.default_rng(1)) for title, make in makers[page].items()}


def _text(truth: str, **columns: tuple[NDArray, str]) -> str:
    cells = ([format(value, spec) for value in values] for values, spec in columns.values())
    rows = (", ".join(row) for row in zip(*cells, strict=True))
    return "\n".join([f"# Simulated: {truth}", ", ".join(columns), *rows, ""])


def _some(rng: Generator, size: int, fraction: float) -> NDArray:
    return rng.permutation(size) < fraction * size


def _sky(rng: Generator) -> dict[str, str]:
    counts = rng.normal(1000, 10, 800) + _some(rng, 800, 0.4) * np.abs(rng.normal(0, 90, 800))
    return {"data": _text("sky 1000, σ 10", counts=(counts, ".1f"))}


def _velocities(rng: Generator) -> dict[str, str]:
    errors = rng.uniform(0.5, 2.5, 150)
    field = _some(rng, 150, 0.3)
    velocities = np.where(field, rng.normal(20, 20, 150), rng.normal(34, errors))
    columns = {"velocity": (velocities, ".2f"), "error": (errors, ".2f")}
    return {"data": _text("cluster at 34", **columns), "weighting": "errors"}


def _exposures(rng: Generator) -> dict[str, str]:
    clouds = _some(rng, 120, 0.25) * rng.uniform(0.05, 0.5, 120)
    zero_points = rng.normal(25.3, 0.02, 120) - clouds
    columns = {"zero_point": (zero_points, ".3f"), "weight": (rng.integers(1, 6, 120), "d")}
    return {"data": _text("clear nights 25.3", **columns), "weighting": "weights"}


def _fluxes(rng: Generator) -> dict[str, str]:
    wrong = _some(rng, 500, 0.08) * rng.choice([-1, 1], 500) * rng.uniform(1.2, 2.2, 500)
    fluxes = 10 ** (rng.normal(2, 0.25, 500) + wrong)
    return {"data": _text("100, σ 0.25 dex", flux=(fluxes, ".4g")), "values_basis": "log10"}


def _decay(rng: Generator) -> dict[str, str]:
    days = np.linspace(0, 20, 161)
    flares = _some(rng, 161, 0.4) * np.abs(rng.normal(0, 25, 161))
    flux = 80 * np.exp(-0.2 * days) + rng.normal(0, 1.5, 161) + flares
    columns = {"time": (days, ".3f"), "flux": (flux, ".2f")}
    return {"data": _text("80 exp(-0.2 t)", **columns), "model": "exponential"}


def _variable(rng: Generator) -> dict[str, str]:
    dates, errors = np.sort(2_460_300 + rng.uniform(0, 12, 180)), rng.uniform(0.015, 0.04, 180)
    clouds = _some(rng, 180, 0.25) * rng.uniform(0.1, 0.8, 180)
    mags = rng.normal(12.4 + 0.3 * np.sin(2 * np.pi * dates / 3.7), errors) + clouds
    columns = {"JD": (dates, ".4f"), "mag": (mags, ".3f"), "error": (errors, ".3f")}
    return {"data": _text("period 3.7", **columns), "model": "sinusoidal", "weighting": "errors"}


def _line(rng: Generator) -> dict[str, str]:
    wavelengths = np.linspace(6540, 6590, 201)
    rays = _some(rng, 201, 0.15) * rng.uniform(3, 30, 201)
    flux = rng.normal(5 + 18 * np.exp(-0.5 * ((wavelengths - 6563) / 2.5) ** 2), 0.6) + rays
    columns = {"wavelength": (wavelengths, ".2f"), "flux": (flux, ".2f")}
    return {"data": _text("6563, σ 2.5", **columns), "model": "gaussian"}


def _afterglow(rng: Generator) -> dict[str, str]:
    seconds = np.geomspace(100, 1e5, 120)
    flares = _some(rng, 120, 0.25) * rng.uniform(0.2, 1, 120)
    flux = 3e4 * seconds**-1.2 * 10 ** (rng.normal(0, 0.04, 120) + flares)
    columns = {"time": (seconds, ".1f"), "flux": (flux, ".4g")}
    return {"data": _text("index -1.2", **columns), "x_basis": "log10", "y_basis": "log10"}
