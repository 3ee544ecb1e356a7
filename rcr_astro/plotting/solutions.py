"""The cloud of subset solutions, with its mean, median and mode."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..modeling import SubsetSolutions
from ._style import GUIDE, KEPT, MODEL, REJECTED, axis_label, get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_solutions"]

# Each centre's colour, marker and line.
_CENTRES = {"mean": (REJECTED, "s", ":"), "median": (MODEL, "D", "--"), "mode": (KEPT, "o", "-")}
_TAIL = 0.03  # the share of the weight that may lie off each end of a scale


def plot_solutions(
    solutions: SubsetSolutions,
    parameters: str | Sequence[str] | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the exact solutions through subsets of the points, and their three centres.

    A darker dot is a solution of more weight. One parameter gives a weighted histogram.

    Parameters
    ----------
    solutions : `~rcr_astro.modeling.SubsetSolutions`
        ``fitter.fit_info["solutions"]``, or ``.solutions`` of the result of `rcr_curve_fit`.
    parameters : str or pair of str, optional
        The one or two to show; by default the first two.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default a new figure.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    .. doctest-requires:: matplotlib

        >>> from astropy.modeling.models import Linear1D
        >>> from matplotlib.figure import Figure
        >>> from rcr_astro import RCRFitter
        >>> from rcr_astro.plotting import plot_solutions
        >>> fitter = RCRFitter()
        >>> line = fitter(Linear1D(), range(7), [1.1, 2.9, 5, 7.1, 30, 10.9, 13])
        >>> ax = plot_solutions(fitter.fit_info["solutions"], ax=Figure().subplots())
    """
    columns = _columns(solutions, parameters)
    values, weights = solutions.values[:, columns], solutions.weights
    centres = np.array([getattr(solutions, name)[columns] for name in _CENTRES])
    limits = [_limits(v, weights, c) for v, c in zip(values.T, centres.T, strict=True)]
    names = [axis_label(solutions.names[column]) for column in columns]
    label = f"{len(values):,} solutions"
    lows, highs = np.transpose(limits)
    marks = []
    for centre, (name, style) in zip(centres, _CENTRES.items(), strict=True):
        visible = np.all((lows <= centre) & (centre <= highs))
        marks.append((centre, name if visible else f"{name} (off the scale)", *style))

    ax = get_axes(ax)
    if len(columns) == 1:
        ax.hist(values[:, 0], 50, range=limits[0], weights=weights, color=(GUIDE, 0.5), label=label)
        for centre, name, colour, _, line in marks:
            ax.axvline(centre[0], color=colour, linestyle=line, label=name)
        ax.set_ylabel("weight")
    else:
        darkest = min(1.0, 30 / len(values) ** 0.5)
        shades = darkest * np.clip(weights / np.quantile(weights, 0.95), 0.05, 1)
        across, up = values.T
        ax.scatter(across, up, s=6, color=GUIDE, alpha=shades, linewidths=0, rasterized=True)
        ax.plot([], [], ".", color=GUIDE, label=label)
        for centre, name, colour, marker, _ in marks:
            ax.plot(*centre, marker, color=colour, markeredgecolor="w", markersize=9, label=name)
        ax.set(ylim=limits[1], ylabel=names[1])
    ax.set(xlim=limits[0], xlabel=names[0])
    ax.legend(loc="upper right")
    return ax


def _columns(solutions: SubsetSolutions, parameters: str | Sequence[str] | None) -> list[int]:
    if not isinstance(solutions, SubsetSolutions):
        raise TypeError(
            f"solutions must be fit_info['solutions'] of one model, or a curve fit's .solutions; "
            f"got {type(solutions).__name__}"
        )
    if not len(solutions.values):
        raise ValueError("there are no solutions to draw: no subset was solved")
    names = [parameters] if isinstance(parameters, str) else parameters or solutions.names[:2]
    if len(names) > 2 or not set(names) <= set(solutions.names):
        raise ValueError(
            f"parameters must be one or two of {', '.join(solutions.names)}; got {parameters!r}"
        )
    return [solutions.names.index(name) for name in names]


def _limits(values: NDArray, weights: NDArray, centres: NDArray) -> tuple[float, float]:
    ends = np.quantile(values, [_TAIL, 1 - _TAIL], weights=weights, method="inverted_cdf")
    # One wild point can send the mean anywhere.
    near = centres[np.abs(centres - ends.mean()) <= 5 * np.ptp(ends)]
    low, high = near.min(initial=ends[0]), near.max(initial=ends[1])
    margin = max(0.15 * (high - low), 1e-9 * abs(high)) or 1.0
    return low - margin, high + margin
