"""Noise that depends on the place in the frame: amplifiers, vignetting, uneven coverage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._robust import clean_moments, medians

# Zones along each axis. The usual amplifier layouts have their borders on this grid.
_SIDE = 8
# This many differences give a zone's width to about 4%.
_DIFFERENCES_IN_ZONE = 400
# The wings of trails and stars alone make the zones' variances differ by nearly this share.
_LEAST_SPREAD = 0.15


def zones_of(rows: range, n_rows: int, width: int) -> NDArray[np.uint8]:
    """The zone of each pixel in some rows of a frame."""
    down = np.arange(rows.start, rows.stop) * _SIDE // n_rows * _SIDE
    across = np.arange(width) * _SIDE // width
    return np.add.outer(down.astype(np.uint8), across.astype(np.uint8)).ravel()


@dataclass(frozen=True)
class ZoneNoise:
    """Each zone's variance over the noise curve's, and the curve's variance at its background."""

    factors: NDArray
    backgrounds: NDArray

    def __call__(self, variance: NDArray, zones: NDArray) -> NDArray:
        # Only the background was measured: a quiet amplifier does not quieten a star's photons.
        change = np.minimum(variance, self.backgrounds[zones])
        change *= (self.factors - 1)[zones]
        change += variance
        return change


def measure_zones(
    ratios: NDArray, variance: NDArray, zones: NDArray, step: float
) -> ZoneNoise | None:
    """From differences and their step, in units of the expected scatter; `None` if zones agree."""
    usable = np.isfinite(ratios).sum(axis=0)
    counts = np.maximum(usable - 1, 0)
    down, across = np.divmod(np.arange(_SIDE**2), _SIDE)
    for size in (1, 2, 4):  # zones are merged until they hold enough
        groups = down // size * _SIDE + across // size
        totals = np.bincount(groups[zones], counts, _SIDE**2)
        if totals.sum() >= 1.25 * _DIFFERENCES_IN_ZONE * np.count_nonzero(totals):
            break
    known = np.flatnonzero(totals >= _DIFFERENCES_IN_ZONE / 2)
    if len(known) < 2:
        return None

    members = [np.flatnonzero(groups[zones] == group) for group in known]
    halves = np.array(
        [
            [clean_moments(ratios[:, each[i::2]].ravel(), step)[1] for i in (0, 1)]
            for each in members
        ]
    )
    halves = np.maximum(np.nan_to_num(halves, nan=1), 0.01)
    logs = np.log(halves.mean(axis=1))
    # Sparse counts give a variance less well than Gaussian noise, which the two halves reveal.
    chance = max(np.mean(np.diff(np.log(halves)) ** 2) / 4, np.mean(3 / totals[known]))
    spread = np.var(logs, ddof=1)
    if spread - chance < max(5 * chance * np.sqrt(2 / (len(known) - 1)), _LEAST_SPREAD**2):
        return None
    factors, backgrounds = np.ones(_SIDE**2), np.zeros(_SIDE**2)
    factors[known] = np.exp(logs - chance / spread * (logs - logs.mean()))
    backgrounds[known] = [medians(variance[each]) for each in members]
    return ZoneNoise(factors[groups], np.nan_to_num(backgrounds)[groups])
