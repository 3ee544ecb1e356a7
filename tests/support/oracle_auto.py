"""``auto`` in slow, obvious numpy, for up to a few hundred unweighted, continuous values."""

import numpy as np
import oracle
from oracle import chauvenet_limit, table
from scipy.stats import kurtosis, skew


def between(x, lowest, highest):
    return x[(x >= lowest) & (x <= highest)]


def widths(x, centre, pooled):
    return oracle.side_widths(x, np.ones(len(x)), centre, "percentile", pooled)


def narrowest_half(x):
    return x[oracle.narrowest_half(x, np.ones(len(x)))]


def small_sample(x):
    n = len(x)
    tightest = [
        min((x[lo : lo + n - k] for lo in range(k + 1)), key=np.var) for k in range((n + 1) // 2)
    ]
    scatter = [len(window) * window.var() for window in tightest]
    dropped = 0
    for k in range(1, len(tightest)):
        if scatter[dropped] > table(f"auto/scatter-ratio/{k - dropped}", n - dropped) * scatter[k]:
            dropped = k
    return tightest[dropped]


def light_pass(x):
    for _ in range(4):
        n, centre = len(x), np.median(x)
        width = widths(x, centre, True)[0]
        reach = width * chauvenet_limit(5 * n) * table("auto/reach", n)
        x = between(x, centre - reach, centre + reach)
        if len(x) > n * 15 / 16:
            break
    return x, centre, width, reach


def looks_gaussian(x):
    n = len(x)
    shape = {
        "skewness": abs(skew(x)),
        "kurtosis": kurtosis(x),
        "crowding": 1 - np.ptp(narrowest_half(x)) / (1.3489795 * x.std()),
    }
    return all(value * n**0.5 <= table(f"auto/{name}", n) for name, value in shape.items())


def middle_of_top(x):
    half = narrowest_half(x)
    span, allowed = len(half) - 1, np.ptp(half) * (1 + min(4.5 / len(x) ** 0.5, 0.16))
    steps = np.arange(0, len(x) - span, len(x) // 32) if len(x) >= 32 else np.arange(0)
    starts = [
        lo for lo in (*steps, *(len(x) - 1 - span - steps)) if x[lo + span] - x[lo] <= allowed
    ]
    ends = [half[0], half[-1], *x[starts], *x[np.array(starts, int) + span]]
    return np.median(between(x, min(ends), max(ends)))


def has_hard_edge(x, kept, centre):
    lower, upper = widths(kept, centre, False)
    distances = (centre - x) / lower if lower < upper else (x - centre) / upper
    side = np.sum(distances >= 0)
    return side >= 60 and np.sum(distances >= 1.8) < side / 200


def deep_pass(x, start):
    def width_about(centre, kept):
        return np.nanmin(widths(kept, centre, False)) * (1 + 1.5 / len(kept) ** 0.5)

    def cut(side):
        seen = len(between(side * (x - centre) / width, 3, 4.5))
        loss = 0.1 + 0.17 * max(seen - 0.0013465 * len(kept), 0)
        return centre + side * width * max(chauvenet_limit(np.ceil(len(kept) / (4 * loss))), 2)

    n, kept, found = len(x), start, False
    core = max(1.7 - n / 2000, 1.3)
    centre = middle_of_top(start)
    width = min(width_about(centre, start), np.ptp(narrowest_half(start)))
    for turn in range(100):
        before = np.array([centre, width])
        near = between(x, centre - core * width, centre + core * width)
        if len(near) == 0:
            break
        centre = near.mean()
        inside = between(x, cut(-1), cut(1))
        if len(inside) >= max(min((n + 1) // 2, 30), n // 4):
            kept, found = inside, True
        elif found:
            break
        width = width_about(centre, kept)
        if np.abs(before - [centre, width]).sum() < width * 0.7 / n**0.5 * (1 + turn / 8):
            break
    ran_into_edge = abs(centre - np.median(start)) > width / 3 and has_hard_edge(x, kept, centre)
    return start if ran_into_edge else kept


def large_sample(x):
    kept, centre, width, reach = light_pass(x)
    half = narrowest_half(kept)
    if width > 2 * np.ptp(half):
        near = between(x, np.median(half) - 4 * np.ptp(half), np.median(half) + 4 * np.ptp(half))
        kept, centre, width, reach = light_pass(near)
    nearby = between(x, centre - 2 * reach, centre + 2 * reach)
    return kept if len(nearby) < len(kept) + 2 and looks_gaussian(kept) else deep_pass(x, kept)


def reject(values):
    values = np.asarray(values, float)
    x = np.sort(values)
    kept = x if len(x) < 3 else small_sample(x) if len(x) <= 32 else large_sample(x)
    n = len(kept)
    sigma = kept.std(ddof=1) * table("auto/factor", n) if n > 1 else np.nan
    return oracle.Verdict(~np.isin(values, kept), kept.mean() if n else np.nan, sigma)
