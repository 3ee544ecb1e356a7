"""Awkward numbers and arrays."""

import numpy as np

EXTREMES = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e-300, 1e-30, 1e30, -1e30, 3.4e38, 1e300, -1e300]
EXTREMES += [1.7e308, -1.7e308, 2.0**53, 2.0**63, np.inf, -np.inf, np.nan]
DTYPES = (
    ["<f8"] * 6 + ["<f4"] * 2 + [">f8", ">f4", "f2", "?", "u1", ">i2", "<u2", "i4", ">i8", "u8"]
)
METHODS = ["auto"] * 3 + ["two-sided", "one-sided", "mixed", "asymmetric", "chauvenet"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def maybe(rng, make, chance=0.25):
    return make() if rng.random() < chance else None


def length(rng, longest):
    """Mostly short, as that is where the edge cases are."""
    return max(0, round(np.exp(rng.uniform(0, np.log(longest + 1)))) - 1)


def numbers(rng, shape):
    """Doubles: smooth, tied or constant, often contaminated, rescaled or strewn with extremes."""
    values = pick(
        rng,
        [
            lambda: rng.normal(size=shape),
            lambda: rng.normal(size=shape),
            lambda: rng.standard_cauchy(shape),
            lambda: np.round(rng.normal(size=shape) * pick(rng, [0.2, 1, 30])),
            lambda: rng.poisson(pick(rng, [0.02, 1, 20]), shape),
            lambda: np.ones(shape),
            lambda: 1 + rng.integers(0, 3, shape) * 2.0**-52,
            lambda: np.arange(np.prod(shape)).reshape(shape),
            lambda: 2.0 ** rng.integers(-1074, 1024, shape),
            lambda: rng.choice(EXTREMES, shape),
        ],
    )()
    values = np.array(values, float)
    if rng.random() < 0.5:
        values += (rng.random(shape) < rng.random()) * abs(rng.normal(0, 10, shape))
    if rng.random() < 0.3:
        values *= pick(rng, [-1, 1.9, 16, 1e-320, 1e-160, 1e-30, 1e30, 1e160, 1e307])
    if rng.random() < 0.2:
        values += pick(rng, [2460000.5, 1e15, -1e8])
    if rng.random() < 0.3:
        hit = rng.random(shape) < pick(rng, [0.01, 0.1, 0.9])
        values[hit] = rng.choice(EXTREMES, hit.sum())
    return values


def amount(rng, usual):
    """A size or a distance: mostly near the usual one, and now and then absurd."""
    return pick(rng, EXTREMES) if rng.random() < 0.05 else usual * 4 ** rng.uniform(-1, 1)


def coordinates(rng, n):
    """Positions that are mostly in order and one apart, with gaps and repeats, or else anything."""
    if rng.random() < 0.2:
        return numbers(rng, (n,))
    steps = pick(rng, [np.ones(n), rng.exponential(size=n), rng.choice([0.0, 1, 1, 1, 50], n)])
    return np.cumsum(steps) + pick(rng, [0, 0, 2460000.5])


def positive(rng, shape):
    """Weights or error bars."""
    if rng.random() < 0.5:
        return 10 ** (rng.uniform(-1, 1, shape) * pick(rng, [0, 1, 10, 300]))
    return abs(numbers(rng, shape)) + 5e-324


def flags(rng, shape):
    return rng.random(shape) < pick(rng, [0.05, 0.5, 0.95, 1])


def stored(rng, values):
    """The values in any dtype, and reversed, strided, transposed or misaligned in memory."""
    values = values.astype(pick(rng, DTYPES))
    layout = rng.integers(8)
    if layout == 0:
        return np.flip(np.flip(values).copy())
    if layout == 1:
        return np.stack([values, values], axis=-1)[..., 0]
    if layout == 2:
        return np.asfortranarray(values)
    if layout == 3:
        return np.frombuffer(b"\0" + values.tobytes(), values.dtype, offset=1).reshape(values.shape)
    return values


def damaged(rng, argument):
    """Something that a binding must refuse or survive, in the place of a good argument."""
    if isinstance(argument, np.ndarray):
        array = np.atleast_1d(argument)
        return pick(
            rng,
            [
                lambda: array[:-1].copy(),
                lambda: array[..., :-1].copy(),
                lambda: array[:0].copy(),
                lambda: array[..., :0].copy(),
                lambda: array.ravel().copy(),
                lambda: array[None].copy(),
                lambda: np.zeros((), array.dtype),
                lambda: np.concatenate([array, array]),
                lambda: array.copy() if array.dtype.names else stored(rng, array),
                lambda: np.flip(array.copy()),
                lambda: numbers(rng, array.shape).astype(array.dtype),
                lambda: np.where(flags(rng, array.shape), array, pick(rng, EXTREMES)),
            ],
        )()
    if callable(argument):
        return lambda *args: damaged(rng, argument(*args))
    if isinstance(argument, bool):
        return not argument
    if isinstance(argument, int):
        return pick(rng, [-1, 0, 1, 2, argument - 1, argument + 1, 300])
    if isinstance(argument, float):
        return pick(rng, EXTREMES)
    if isinstance(argument, list | tuple) and argument:
        first, *rest = argument
        return pick(rng, [[], rest, [*argument, first], [damaged(rng, first), *rest]])
    return argument
