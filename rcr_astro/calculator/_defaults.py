"""The column that a field gets until the visitor chooses one, judged by the columns' names."""

import re

_MEASUREMENTS = ("flux|mag|value|count", "^y$")
_LIKELY = {  # the better patterns first
    "values": _MEASUREMENTS,
    "y": _MEASUREMENTS,
    "x": ("time|jd|date|year|wave|freq", "^[xt]$"),
    "errors": ("err|sig(?!nal)|unc|^e_|^dy$",),
    "weights": ("weight|^wt?$|ivar",),
}
_NO_MEASUREMENT = "|".join(["^(row|id|index|#)$", *_LIKELY["errors"], *_LIKELY["weights"]])


def likeliest(field: str, names: list[str], measured: str) -> str:
    """The first of the likeliest names. ``measured`` is the column of values, if it is settled."""
    errors = [name.lower() for name in names if re.search(_LIKELY["errors"][0], name.lower())]

    def merits(name: str) -> list[bool]:
        name = name.lower()
        likely = [bool(re.search(pattern, name)) for pattern in _LIKELY[field]]
        if field in ("errors", "weights"):
            return [*likely, measured.lower() in name]
        has_errors = any(name in other for other in errors)
        return [not re.search(_NO_MEASUREMENT, name), *likely, likely[0] and has_errors]

    return max(names, key=merits)
