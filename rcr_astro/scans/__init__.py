"""Baselines of series, and the steps that turn single-dish radio scans into a map."""

from ._baseline import BaselineResult, rcr_baseline
from ._delay import DelayResult, clock_delay
from ._gain import diode_gain
from ._interference import InterferenceResult, remove_interference
from ._noise import noise_across_scans, noise_along_scans
from ._simulate import Raster, make_raster

__all__ = [
    "BaselineResult",
    "DelayResult",
    "InterferenceResult",
    "Raster",
    "clock_delay",
    "diode_gain",
    "make_raster",
    "noise_across_scans",
    "noise_along_scans",
    "rcr_baseline",
    "remove_interference",
]
