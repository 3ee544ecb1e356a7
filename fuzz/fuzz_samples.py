"""Targets for clipping and its calibration. Each makes a case from a random generator."""

from contextlib import suppress

import numpy as np
from fuzz_inputs import METHODS, flags, length, maybe, numbers, pick, positive, stored

import rcr_astro
from rcr_astro import _core
from rcr_astro.calibration import shipped


def _samples(rng):
    """An array, and the axes to reject along."""
    if rng.random() < 0.5:
        return stored(rng, numbers(rng, (length(rng, 20_000),))), None
    shape = tuple(length(rng, longest) for longest in pick(rng, [(300, 80), (40, 20, 20)]))
    return stored(rng, numbers(rng, shape)), pick(rng, [0, 0, 1, -1, (0, 1), ()])


def _options(rng):
    return {
        "method": pick(rng, METHODS),
        "bulk": rng.random() < 0.7,
        "quantum": maybe(rng, lambda: pick(rng, [0, 1, 0.1, 1e-300, 1e30, 1e299])),
    }


def reject(rng):
    data, axis = _samples(rng)
    options = _options(rng) | {
        "axis": axis,
        "mask": maybe(rng, lambda: flags(rng, data.shape)),
        pick(rng, ["weights", "errors"]): maybe(rng, lambda: positive(rng, data.shape), 0.5),
    }
    result = rcr_astro.reject_outliers(data, **options, n_threads=3)
    kept = ~result.mask
    assert np.isfinite(data[kept]).all()
    assert np.array_equal(kept.sum(axis), result.n_kept)
    assert np.array_equal(result.n_kept == 0, result.n_kept + result.n_rejected == 0)
    if options.get("errors") is None:
        axes = tuple(range(data.ndim)) if axis is None else axis
        lower, upper = (np.expand_dims(b, axes) for b in (result.lower_bound, result.upper_bound))
        assert ((lower <= data) & (data <= upper))[kept].all()


def clip(rng):
    data, axis = _samples(rng)
    limits = [maybe(rng, lambda: pick(rng, [1e-300, 0.1, 3, 1e300, np.inf])) for _ in range(3)]
    options = _options(rng) | {"axis": axis}
    one, many = (rcr_astro.rcr_clip(data, *limits, **options, n_threads=n).mask for n in (1, 3))
    assert np.array_equal(one, many)
    rcr_astro.rcr_clip(data, *limits, **options, masked=False, return_bounds=True)
    rcr_astro.rcr_clipped_stats(data, sigma=limits[0], **options)


def calibration(rng):
    _core.stats.uses_numpy_sort(shipped())
    sizes, values, asked = numbers(rng, (3, length(rng, 10)))
    with suppress(ValueError):
        table = _core.Table(np.sort(sizes), values)
        for size in asked:
            table(size)


def probes(rng):
    rows = np.sort(numbers(rng, (length(rng, 5), length(rng, 300))))
    _core.probes.break_evidence(rows, int(rng.integers(6)))
    _core.probes.light_statistics(rows)
    _core.probes.scatter_ratios(rows)


TARGETS = [reject, clip, calibration, probes]
