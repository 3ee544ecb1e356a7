"""The colours and the axes that every plot shares."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["GUIDE", "KEPT", "MODEL", "REJECTED", "axis_label", "get_axes"]

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
KEPT = "#0072B2"
REJECTED = "#D55E00"
MODEL = "#000000"
GUIDE = "#7F7F7F"


def get_axes(ax: "Axes | None") -> "Axes":
    """Return ``ax``, or the axes of a new figure if it is None."""
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need matplotlib: install the 'plot' extra") from error
    return plt.subplots(layout="constrained")[1]


def axis_label(name: str, unit: object = None) -> str:
    """Return ``name [unit]``, with dollar signs kept from being read as mathematics."""
    unit_text = "" if unit is None else str(unit)
    return (f"{name} [{unit_text}]" if unit_text else name).replace("$", r"\$")
