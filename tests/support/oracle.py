"""The published techniques in slow, obvious numpy, for continuous values.

It shares only the calibration's tables with the core.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erf, erfcinv, erfinv

from rcr_astro._core.probes import EVENNESS
from rcr_astro.calibration._tables import read_tables

P = erf(2**-0.5)
TABLES = read_tables()


class Verdict(NamedTuple):
    mask: np.ndarray
    center: float
    sigma: float


def table(name, n):
    whole = np.array([np.floor(n), np.floor(n) + 1])
    at_whole = np.interp(np.log(whole), np.log(TABLES[name]["sizes"]), TABLES[name]["values"])
    return np.interp(n, whole, at_whole)


def effective_size(w):
    return min(w.sum() ** 2 / (w**2).sum(), len(w))


def factor(method, bulk, w):
    if method == "chauvenet":
        return 1
    n, name = len(w), f"{method}/factor/{'bulk' if bulk else 'no-bulk'}"
    uneven = [1] + [table(f"{name}/uneven/{level}", n) for level in range(1, len(EVENNESS))]
    evenness = (effective_size(w) - 1) / (n - 1)
    even = table(name, max(effective_size(w), min(n, 10)))
    return even * np.exp(np.interp(-np.log(evenness), -np.log(EVENNESS), np.log(uneven)))


def chauvenet_limit(n):
    return 2**0.5 * erfcinv(0.5 / n)


def mean(x, w):
    return np.average(x, weights=w)


def median(x, w):
    return np.interp(w.sum() / 2, np.cumsum(w) - w / 2, x)


def narrowest_half(x, w):
    at, reach = np.cumsum(w) - w / 2, w.sum() / 2 * (1 + 1e-12)
    halves = []
    for i in range(len(x)):
        near = np.flatnonzero(np.abs(at - at[i]) <= reach)
        if at[i] <= reach and i + 1 < len(x):
            halves.append((i, max(near[-1], i + 1)))
        if w.sum() - at[i] <= reach and i > 0:
            halves.append((min(near[0], i - 1), i))
    if (w == w[0]).all():
        halves = [(i, i + len(x) // 2) for i in range(len(x) - len(x) // 2)]
    least = min(x[last] - x[first] for first, last in halves)
    tied = np.array([half for half in halves if x[half[1]] - x[half[0]] == least])
    return slice(tied.min(), tied.max() + 1)


def mode(x, w):
    while len(x) > 2 and len(x[half := narrowest_half(x, w)]) < len(x):
        x, w = x[half], w[half]
    return median(x, w)


def shares(w):
    return (np.cumsum(w) - w + P * w) / w.sum()


def percentile(d, w):
    return np.interp(P, shares(w), d)


def line_and_broken_line(d, w, threshold):
    inner = shares(w) < P * (1 - 1e-13)
    if inner.sum() < 2:
        return percentile(d, w), percentile(d, w)
    q, d, root_w = 2**0.5 * erfinv(shares(w)[inner]), d[inner], np.sqrt(w[inner])

    def fit(*columns):
        design = np.transpose(columns) * root_w[:, None]
        slopes = np.linalg.lstsq(design, d * root_w)[0]
        return np.sum((design @ slopes - d * root_w) ** 2), slopes[0]

    line_chi2, line = fit(q)
    if len(q) < 3:
        return line, line
    chi2, broken = min(fit(q, np.maximum(q - knot, 0)) for knot in q[1:-1])
    return line, broken if line_chi2 - chi2 >= threshold * chi2 and broken > 0 else line


def side_widths(x, w, centre, kind, pooled, threshold=np.nan):
    """The widths below and above the centre; NaN for a side without values."""

    def width(chosen):
        d, own = np.abs(x - centre)[chosen], np.where(pooled | (x != centre), w, w / 2)[chosen]
        if len(d) == 0:
            return np.nan
        d, own = d[np.argsort(d)], own[np.argsort(d)]
        if kind == "deviation":
            typical = (own**2).sum() / own.sum()
            freedom = own.sum() - typical if pooled else max(own.sum() - typical / 2, typical / 2)
            return np.sqrt(np.sum(own * d**2) / freedom)
        if kind == "percentile":
            return percentile(d, own)
        line, broken = line_and_broken_line(d, own, threshold)
        return broken if kind == "broken" else max(line, broken)

    if pooled:
        return np.full(2, width(np.ones(len(x), bool)))
    return np.array([width(x <= centre), width(x >= centre)])


# Centre, width, and the rule for sides.
TECHNIQUES = {
    "two-sided": (median, "broken", "pooled"),
    "one-sided": (mode, "percentile", "narrower"),
    "mixed": (mode, "broken", "narrower"),
    "asymmetric": (mode, "broken", "separate"),
    "chauvenet": (mean, "deviation", "pooled"),
}


def reject(values, method, weights=None, bulk=True):
    values = np.asarray(values, float)
    order = np.argsort(values)
    x, w = values[order], np.ones(len(values)) if weights is None else weights[order]
    robust_centre, robust_width, sides = TECHNIQUES[method]

    def judging(centre, kind):
        threshold = table(f"{method}/break", effective_size(w)) if method != "chauvenet" else None
        found = side_widths(x, w, centre, kind, sides == "pooled", threshold)
        if sides != "separate" or np.isnan(found).any():
            found = np.full(2, np.nanmin(found))
        return found * factor(method, bulk, w)

    stages = [(robust_centre, "wider", len(x))] if bulk else []
    stages += [(robust_centre, robust_width, 1), (median, "percentile", 1), (mean, "deviation", 1)]
    for find_centre, kind, most in stages[-1:] if method == "chauvenet" else stages:
        while len(x) > 2:
            centre = find_centre(x, w)
            lower, upper = judging(centre, kind)
            d = np.abs(x - centre)
            with np.errstate(divide="ignore", invalid="ignore"):
                z = np.where(d > 0, d / np.where(x < centre, lower, upper), 0)
            n_out = min(np.sum(z > chauvenet_limit(len(x))), most, len(x) - 2)
            if n_out == 0:
                break
            kept = np.sort(np.lexsort((d, z))[:-n_out])
            x, w = x[kept], w[kept]

    center = mean(x, w) if len(x) else np.nan
    sigma = judging(center, "deviation").mean() if len(x) > 1 else np.nan
    return Verdict(~np.isin(values, x), center, sigma)
