"""A simulated single-dish raster in which everything is known."""

from dataclasses import dataclass

import numpy as np
from astropy.table import Table

from ._samples import Floats

__all__ = ["Raster", "make_raster"]

_SPACING = 0.2  # beams between samples, and between scans
_SAMPLE_TIME = 0.1  # seconds
_TURN_TIME = 1.0
_DIODE_SAMPLES = 100  # on, and as many off
_DIODE = 100.0  # its brightness
_SYSTEM = 500.0  # the receiver's own
_SOURCE_CELL = 4.0  # beams; each square of this side holds one source


@dataclass(frozen=True)
class Raster:
    """A simulated observation and its truth, as `make_raster` returns them.

    Positions are in beams (full widths at half maximum), times in seconds, and brightness in units
    of the noise at the start.

    Attributes
    ----------
    samples : `~astropy.table.Table`
        What the telescope records: ``time``, ``x``, ``y``, ``scan`` and ``counts``.
    calibration : `~astropy.table.Table`
        The samples taken before and after: ``time``, ``counts``, ``diode_on`` and ``block``.
    diode : float
        The brightness of the noise diode.
    truth : `~astropy.table.Table`
        For each sample: the true ``x`` and ``y``, the ``gain``, the ``noise`` level, and the
        brightness of the ``sources``, the ``background`` and the ``interference``.
    sources : `~astropy.table.Table`
        Each point source's ``x``, ``y`` and ``peak``.
    delay : float
        How far the signal's clock runs ahead of the positions'.

    Examples
    --------
    >>> from rcr_astro.scans import make_raster
    >>> make_raster().samples.colnames
    ['time', 'x', 'y', 'scan', 'counts']
    """

    samples: Table
    calibration: Table
    diode: float
    truth: Table
    sources: Table
    delay: float


def make_raster(
    *, n_scans: int = 80, n_samples: int = 120, delay: float = 0.23, seed: int = 0
) -> Raster:
    """Simulate a back-and-forth raster of point sources, with the faults of a real one.

    The noise grows by 30% and the gain by 4% during the observation. The background holds an
    elevation gradient, broad emission and drift. Interference comes as spikes in 1% of the samples
    and as bursts 1 to 8 beams long in a fifth of the scans, peaking at 5 to 200 times the noise.
    The sources peak at 10 to 300 times the noise.

    Parameters
    ----------
    n_scans, n_samples : int
        The number of scans, and of samples in each; both at least 20. They are a fifth of a beam
        apart, and the telescope moves two beams a second.
    delay : float
        The seconds by which the signal's clock runs ahead of the positions'.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    Raster

    Examples
    --------
    >>> from rcr_astro.scans import make_raster
    >>> raster = make_raster(n_scans=40, n_samples=60)
    >>> len(raster.samples), len(raster.sources)
    (2400, 6)
    """
    if min(n_scans, n_samples) < 20:
        raise ValueError(f"a raster needs 20 scans of 20 samples; got {n_scans} of {n_samples}")
    rng = np.random.default_rng(seed)
    scan, step = np.divmod(np.arange(n_scans * n_samples), n_samples)
    time = scan * (n_samples * _SAMPLE_TIME + _TURN_TIME) + step * _SAMPLE_TIME
    x = np.where(scan % 2, n_samples - 1 - step, step) * _SPACING
    y = scan * _SPACING
    true_x, true_y = np.interp(time - delay, time, x), np.interp(time - delay, time, y)

    def gain(when: Floats) -> Floats:
        return 2.5 * (1 + 0.04 * when / time[-1])

    def counts(when: Floats, brightness: Floats) -> Floats:
        return gain(when) * (_SYSTEM + brightness + rng.normal(0, noise(when)))

    def noise(when: Floats) -> Floats:
        return 1 + 0.3 * when / time[-1]

    sources = _scatter_sources(rng, n_samples * _SPACING, n_scans * _SPACING)
    truth = Table({"x": true_x, "y": true_y, "gain": gain(time), "noise": noise(time)})
    truth["sources"] = sum(
        peak * _profile(np.hypot(true_x - x0, true_y - y0)) for x0, y0, peak in sources.iterrows()
    )
    truth["background"] = _background(rng, true_x, true_y, time)
    truth["interference"] = _spikes(rng, time.size, 0.01) + _bursts(rng, scan, x)
    brightness = np.asarray(truth["sources"] + truth["background"] + truth["interference"])

    steps = np.arange(2 * _DIODE_SAMPLES) * _SAMPLE_TIME
    diode_time = np.r_[steps - steps[-1] - _TURN_TIME, steps + time[-1] + _TURN_TIME]
    diode_on = np.tile(np.repeat([True, False], _DIODE_SAMPLES), 2)
    diode_counts = counts(diode_time, _DIODE * diode_on + _spikes(rng, diode_on.size, 0.1))
    block = np.repeat(["before", "after"], steps.size)
    return Raster(
        Table({"time": time, "x": x, "y": y, "scan": scan, "counts": counts(time, brightness)}),
        Table({"time": diode_time, "counts": diode_counts, "diode_on": diode_on, "block": block}),
        _DIODE,
        truth,
        sources,
        delay,
    )


def _profile(offset: Floats) -> Floats:
    """A Gaussian of unit peak and unit full width at half maximum."""
    return np.exp2(-4 * offset**2)


def _log_uniform(rng: np.random.Generator, low: float, high: float, size: int) -> Floats:
    return low * (high / low) ** rng.random(size)


def _scatter_sources(rng: np.random.Generator, width: float, height: float) -> Table:
    cells = np.indices((int(width / _SOURCE_CELL), int(height / _SOURCE_CELL))).reshape(2, -1)
    x, y = (cells + rng.uniform(0.25, 0.75, cells.shape)) * _SOURCE_CELL
    return Table({"x": x, "y": y, "peak": _log_uniform(rng, 10, 300, x.size)})


def _background(rng: np.random.Generator, x: Floats, y: Floats, time: Floats) -> Floats:
    elevation = 1.5 * x + 3 * y
    emission = 30 * _profile(np.hypot(x - 0.6 * x.max(), y - 0.4 * y.max()) / 24)
    periods, phases = _log_uniform(rng, 15, 100, 4), rng.uniform(0, 2 * np.pi, 4)
    drift = np.sin(2 * np.pi * time[:, None] / periods + phases) @ (periods / 8)
    return elevation + emission + drift


def _spikes(rng: np.random.Generator, size: int, share: float) -> Floats:
    return (rng.random(size) < share) * _log_uniform(rng, 5, 200, size)


def _bursts(rng: np.random.Generator, scan: np.ndarray, x: Floats) -> Floats:
    n_scans = scan[-1] + 1
    peaks = _spikes(rng, n_scans, 0.2)
    middles, lengths = rng.uniform(0, x.max(), n_scans), _log_uniform(rng, 1, 8, n_scans)
    phase = (x - middles[scan]) / lengths[scan]
    return peaks[scan] * np.cos(np.pi * phase) ** 2 * (abs(phase) < 0.5)
