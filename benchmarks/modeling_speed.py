"""The time of a fit with half the points contaminated, beside astropy and the reference.

The authors' package ``rcr`` is run as a black box, once a case, and only if it is installed.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from astropy.modeling import Model
from numpy.typing import NDArray

from .harness import publish, race
from .modeling_cases import CASES, Case
from .modeling_peers import LINEAR_ONLY, Contender, ours, outlier_removal

# The function and its derivatives, as the reference wants them, with the pivot at 0.5.
FORMULAS = {
    "Linear1D": (
        lambda x, p: p[0] + p[1] * (x - 0.5),
        [lambda x, p: 1.0, lambda x, p: x - 0.5],
    ),
    "Exponential": (
        lambda x, p: p[0] * _exp(p[1] * (x - 0.5)),
        [
            lambda x, p: _exp(p[1] * (x - 0.5)),
            lambda x, p: p[0] * (x - 0.5) * _exp(p[1] * (x - 0.5)),
        ],
    ),
}
# The curve, the number of points, and whether the reference can finish.
WORKLOADS = [
    ("exponential", 101, True),
    ("line", 101, True),
    ("line", 1000, True),
    ("line", 10**5, False),
    ("line", 10**6, False),
    ("Gaussian on a constant", 101, False),
    ("degree 5", 500, False),
]


def _exp(power: float) -> float:
    return math.exp(min(power, 700))


def reference(guess: Model, x: NDArray, y: NDArray) -> NDArray:
    import rcr

    function, derivatives = FORMULAS[type(guess).__name__]
    form = rcr.FunctionalForm(function, x.tolist(), y.tolist(), derivatives, [5.0, 0.0])
    rejection = rcr.RCR(rcr.LS_MODE_68)
    rejection.setParametricModel(form)
    rejection.performBulkRejection(y.tolist())
    return np.array([function(value, form.result.parameters) for value in x])


def checked(fit: Contender, case: Case, x: NDArray, y: NDArray) -> None:
    error = case.error(x, fit(case.guess, x, y))
    if not error < 1.5:  # least squares is off by 4
        raise AssertionError(f"a timed result is wrong: its error is {error}")


def rows() -> Iterator[list[object]]:
    for name, size, feasible in WORKLOADS:
        case = replace(CASES[name], size=size)
        x, y, _ = case.draw(0.5, 0)
        runs = {"auto": partial(checked, ours("auto"), case, x, y)}
        runs["astropy"] = partial(outlier_removal, case.guess, x, y)
        if size <= 10**5:
            runs["one-sided"] = partial(checked, ours("one-sided"), case, x, y)
        if case.guess.linear and size <= 1000:
            runs |= {peer: partial(fit, case.guess, x, y) for peer, fit in LINEAR_ONLY.items()}
        seconds = race(runs)
        if feasible and find_spec("rcr"):
            seconds |= race({"rcr": partial(reference, case.guess, x, y)}, rounds=1)
        columns = ("auto", "one-sided", "astropy", *LINEAR_ONLY, "rcr")
        times = [seconds[key] * 1e3 if key in seconds else "–" for key in columns]
        ratio = seconds["rcr"] / seconds["auto"] if "rcr" in seconds else "–"
        yield [name, f"{size:,}", *times, ratio]


def main() -> None:
    header = ["Curve", "N", "auto", "one-sided", "astropy", *LINEAR_ONLY, "Reference"]
    publish("fitting_speed", [*header, "Reference / auto"], rows())


if __name__ == "__main__":
    main()
