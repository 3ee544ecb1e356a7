"""The six steps run on a simulated raster, and scored against its truth."""

from typing import NamedTuple

import numpy as np

from rcr_astro import scans

from .scans_series import Floats

SCALE = 9  # beams; a source is about three across at its foot
BEAMS_PER_SECOND = 2


class Score(NamedTuple):
    """Errors as fractions, but the delay's in beams; shares of samples for the last two."""

    gain: float
    noise_along: float
    noise_across: float
    delay: float
    flux: float
    interference_removed: float
    clean_replaced: float


def score_raster(raster: scans.Raster) -> Score:
    """Reduces the raster as the manual does, knowing nothing of the truth until the end."""
    time, x, y, scan, counts = (np.asarray(column) for column in raster.samples.itercols())
    *calibration, block = raster.calibration.itercols()
    gains = scans.diode_gain(*calibration, diode=raster.diode, block=block)
    gain = np.interp(time, gains["time"], gains["gain"])
    signal = counts / gain
    along = scans.noise_along_scans(time, signal, scan)["trend"].value[scan]
    signal = signal - scans.rcr_baseline(x, signal, SCALE, scan=scan).baseline
    delay = scans.clock_delay(time, x, signal, scan).delay
    x, y = np.interp(time - delay, time, x), np.interp(time - delay, time, y)
    across = scans.noise_across_scans(time, x, signal, scan)["trend"].value[scan]
    result = scans.remove_interference(x, y, signal, 1, across)

    truth = {name: np.asarray(column) for name, column in raster.truth.columns.items()}
    noise = truth["noise"]
    strong = truth["interference"] > 5 * noise
    removed = abs(result.cleaned - truth["sources"]) < 3 * noise
    bright = raster.sources[raster.sources["peak"] > 20]
    fluxes = [
        _flux(np.hypot(x - x0, y - y0), result.cleaned) / peak for x0, y0, peak in bright.iterrows()
    ]
    return Score(
        gain=abs(gain / truth["gain"] - 1).max(),
        noise_along=np.mean(along / noise) - 1,
        noise_across=np.mean(across / noise) - 1,
        delay=(delay - raster.delay) * BEAMS_PER_SECOND,
        flux=float(np.median(abs(np.array(fluxes) - 1))),
        interference_removed=removed[strong].mean(),
        clean_replaced=result.mask[truth["interference"] == 0].mean(),
    )


def _flux(distance: Floats, signal: Floats) -> float:
    """The sum within one beam of a source, over that of a source of unit peak."""
    inside = distance < 1
    return signal[inside].sum() / np.exp2(-4 * distance[inside] ** 2).sum()
