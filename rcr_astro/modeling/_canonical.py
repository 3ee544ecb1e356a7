"""Canonical forms of astropy's models. Many parameter sets give one sinusoid or one Gaussian."""

from collections.abc import Callable

import numpy as np
from astropy.modeling import Model, models
from numpy.typing import NDArray

# The positions of parameters whose sign has no effect.
_WIDTHS = {
    models.Gaussian1D: [2],
    models.Gaussian2D: [3, 4],
    models.Lorentz1D: [2],
    models.Moffat1D: [2],
    models.Moffat2D: [3],
}


def built_in_canonical(model: Model, x: NDArray) -> Callable[[NDArray], NDArray] | None:
    """A function of full parameter sets, if the model or a part of it has equivalent forms."""
    parts = [model] if model.n_submodels == 1 else [model[k] for k in range(model.n_submodels)]
    widths: list[int] = []
    waves: list[tuple[int, bool]] = []
    ellipses: list[int] = []
    first = 0
    for part in parts:
        widths += [first + k for k in _WIDTHS.get(type(part), [])]
        if type(part) in (models.Sine1D, models.Cosine1D):
            waves.append((first, type(part) is models.Sine1D))
        if type(part) is models.Gaussian2D:
            ellipses.append(first + 3)
        first += len(getattr(part, "param_names", ()))
    if not (widths or waves):
        return None
    guess, pivot = model.parameters.copy(), float(x[0].mean())

    def canonical(sets: NDArray) -> NDArray:
        sets = sets.copy()
        sets[:, widths] = np.abs(sets[:, widths])
        for first, is_sine in waves:
            _fold_wave(sets[:, first : first + 3], is_sine, pivot, guess[first + 2])
        for first in ellipses:
            _fold_ellipse(sets[:, first : first + 3], guess[first + 2])
        return sets

    return canonical


def _fold_wave(sets: NDArray, is_sine: bool, pivot: float, guessed_phase: float) -> None:
    """Make the amplitude and the frequency positive, and drop whole cycles from the phase."""
    amplitude, frequency, phase = sets.T
    phase[:] = np.where(frequency < 0, 0.5 * is_sine - phase, phase) + 0.5 * (amplitude < 0)
    amplitude[:], frequency[:] = np.abs(amplitude), np.abs(frequency)
    # Solutions agree on the phase amid the data, not at x = 0, and no cut may split their cloud.
    central = phase + frequency * pivot
    typical = np.angle(np.exp(2j * np.pi * central).sum()) / (2 * np.pi)
    phase -= np.round(central - typical)
    phase -= np.round(np.median(phase) - guessed_phase)


def _fold_ellipse(sets: NDArray, guessed_angle: float) -> None:
    """Turn to within 45 degrees of the guess. Each quarter turn swaps the two widths."""
    quarters = np.round((sets[:, 2] - guessed_angle) / (np.pi / 2))
    sets[:, 2] -= quarters * np.pi / 2
    sets[:, :2] = np.where(quarters[:, np.newaxis] % 2 == 1, sets[:, 1::-1], sets[:, :2])
