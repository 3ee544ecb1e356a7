"""Simulated samples with a true centre of 0 and a true width of 1."""

import zlib
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Draw = Callable[[np.random.Generator, tuple[int, ...]], NDArray]

CLEAN: dict[str, Draw] = {
    "Gaussian": lambda rng, shape: rng.standard_normal(shape),
    "peaked": lambda rng, shape: rng.laplace(0, 2**-0.5, shape),
    "flat-topped": lambda rng, shape: rng.uniform(-(3**0.5), 3**0.5, shape),
}

CONTAMINANTS: dict[str, Draw] = {
    "one-sided": lambda rng, shape: np.abs(rng.normal(0, 10, shape)),
    "two-sided": lambda rng, shape: rng.normal(0, 10, shape),
    "spikes": lambda rng, shape: rng.uniform(20, 200, shape),
    "negative": lambda rng, shape: -np.abs(rng.normal(0, 10, shape)),
    "exponential": lambda rng, shape: rng.exponential(5, shape),
    "second peak": lambda rng, shape: np.full(shape, 6.0),
}


def samples(
    n_samples: int,
    n: int,
    contaminant: str = "spikes",
    fraction: float = 0,
    clean: str = "Gaussian",
) -> NDArray:
    """Rows of ``n`` values, of which ``round(fraction * n)`` have a contaminant added."""
    rng = np.random.default_rng(zlib.crc32(f"{n} {contaminant} {fraction} {clean}".encode()))
    values = CLEAN[clean](rng, (n_samples, n))
    n_bad = round(fraction * n)
    values[:, :n_bad] += CONTAMINANTS[contaminant](rng, (n_samples, n_bad))
    return rng.permuted(values, axis=1)


def rms(values: NDArray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
