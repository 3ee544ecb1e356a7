"""A series, with its baseline and the points that the baseline leaves out."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from ..scans import BaselineResult
from ..scans._samples import Coordinate, Scans, Signal
from ._points import draw_points
from ._style import MODEL, axis_label, get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_baseline"]

_REACH = 100.0  # features are the point, so the scale goes far beyond the kept values
_GAP = 20  # the line breaks at this many usual steps


def plot_baseline(
    x: Any, y: Any, result: BaselineResult, *, scan: Any = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw a series and its baseline, and mark the points that `~rcr_astro.rcr_baseline` rejected.

    Rejected points that lie very far out are drawn as triangles at the edge.

    Parameters
    ----------
    x, y, scan
        As they were given to `~rcr_astro.rcr_baseline`. A `~astropy.time.Time` is shown as days
        since the earliest.
    result : `~rcr_astro.scans.BaselineResult`
        What it returned.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default a new figure.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    .. doctest-requires:: matplotlib

        >>> from matplotlib.figure import Figure
        >>> from rcr_astro import rcr_baseline
        >>> from rcr_astro.plotting import plot_baseline
        >>> x, y = range(9), [5.1, 4.9, 5.0, 5.2, 9.0, 4.8, 5.1, 4.9, 5.0]
        >>> ax = plot_baseline(x, y, rcr_baseline(x, y, 9), ax=Figure().subplots())
    """
    signal, fitted = Signal.read(y, "y"), Signal.read(result.baseline, "result")
    if fitted.shape != signal.shape:
        raise ValueError(f"y has shape {signal.shape}, but the result is for {fitted.shape}")
    along = Coordinate.read(x, signal.shape, "x")
    places, x_label = along.values, axis_label(_name(x, "x"), along.unit)
    if along.origin is not None:
        places, x_label = u.s.to(u.day, places), f"days since {along.origin.iso}"
    shown = ~np.isnan(places + signal.values)
    rejected = result.mask.ravel()[shown]
    if rejected.all():
        raise ValueError("there is no baseline to draw: every point is rejected or unusable")

    _, order, starts = Scans.group(scan, signal.shape, places)
    steps = np.diff(places[order])
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    breaks = np.union1d(starts[1:-1], np.flatnonzero(steps > _GAP * usual) + 1)
    line = (np.insert(values[order], breaks, np.nan) for values in (places, fitted.values))

    ax = get_axes(ax)
    ax.plot(*line, color=MODEL, linewidth=1.2, label="baseline", zorder=3)
    draw_points(ax, places[shown], signal.values[shown], rejected, _REACH, None)
    ax.set(xlabel=x_label, ylabel=axis_label(_name(y, "y"), signal.unit))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    return ax


def _name(values: Any, default: str) -> str:
    return str(getattr(values, "name", None) or default)
