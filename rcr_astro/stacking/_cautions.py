"""What the user must be told of a stack, once it has been combined."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ._model import Model

_ADVICE = "if the sky or the exposure differs, pass offset='sky' or scale="


def cautions(model: Model, n_kept: NDArray) -> Iterator[str]:
    """One message for each way in which the result may not be what was meant."""
    settings = model.settings
    wanted = np.full(len(settings.names), True)
    if settings.weights is not None:
        wanted = settings.weights > 0

    def listing(chosen: NDArray) -> str:
        names = [settings.names[index] for index in np.flatnonzero(chosen)]
        return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")

    if (dropped := wanted & (model.terms["weight"] == 0)).any():
        yield f"left out {listing(dropped)}, whose level is far from the other frames'; {_ADVICE}"
    if (settings.scale is None or settings.offset is None) and (wanted & ~model.seen).any():
        yield (
            f"no usable pixel of {listing(wanted & ~model.seen)} was among those sampled, "
            "so no scale or offset was measured there; give them as numbers"
        )
    if model.imprint > 1 and n_kept.min() < n_kept.max():
        yield (
            "the frames' levels differ, so a pixel that loses one value moves by up to "
            f"{model.imprint:.1f} times its uncertainty; {_ADVICE}"
        )
