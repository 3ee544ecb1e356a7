"""Targets for fits, baselines and radio maps. Each makes a case from a random generator."""

import numpy as np
from astropy.modeling import models
from fuzz_inputs import (
    METHODS,
    amount,
    coordinates,
    flags,
    length,
    maybe,
    numbers,
    pick,
    positive,
    stored,
)

import rcr_astro
from rcr_astro.modeling import GaussianPrior
from rcr_astro.scans import remove_interference

FUNCTIONS = [
    lambda x, a, b: a + b * x,
    lambda x, a, b: a * np.exp(-b * x / 100),
    lambda x, a, b: a * np.sin(b * x / 10),
    lambda x, a, b: a + np.sqrt(b - x / 100),
    lambda x, a, b: a * b + 0 * x,
]


def _points(rng, longest):
    """Positions, values and perhaps error bars."""
    n = length(rng, longest) + pick(rng, [0, 10])
    return coordinates(rng, n), numbers(rng, (n,)), maybe(rng, lambda: positive(rng, (n,)))


def _fit_options(rng):
    return {"method": pick(rng, METHODS), "max_subsets": pick(rng, [1, 20, 300])}


def polynomial(rng):
    x, y, errors = _points(rng, 2000)
    model = models.Polynomial1D(length(rng, 8))
    weights = None if errors is None else 1 / errors
    fitter = rcr_astro.FittingWithRCR(**_fit_options(rng))
    fitted, mask = fitter(model, x, stored(rng, y), weights=weights)
    assert np.isfinite(fitted.parameters).all()
    assert np.isfinite(x[~mask]).all()


def function(rng):
    x, noise, errors = _points(rng, 300)
    f = pick(rng, FUNCTIONS)
    y = f(x, 20, 3) + noise
    result = rcr_astro.rcr_curve_fit(
        f,
        x,
        y,
        [amount(rng, 20), amount(rng, 3)],
        sigma=errors,
        bounds=maybe(rng, lambda: (0, amount(rng, 100))),
        priors=maybe(rng, lambda: {"b": GaussianPrior(amount(rng, 3), amount(rng, 1))}),
        canonical=maybe(rng, lambda: lambda a, b: (a, abs(b))),
        **_fit_options(rng),
    )
    assert np.isfinite(result.parameters).all()
    assert np.isfinite(y[~result.mask]).all()
    assert result.n_kept == np.count_nonzero(~result.mask)


def baseline(rng):
    x, y, errors = _points(rng, 1000)
    y, scale = stored(rng, y), amount(rng, 30)
    options = {
        "errors": errors,
        "mask": maybe(rng, lambda: flags(rng, y.shape)),
        "scan": maybe(rng, lambda: rng.integers(0, 4, y.shape)),
        "degree": length(rng, 5),
        "max_gap": maybe(rng, lambda: amount(rng, 10)),
        "method": pick(rng, METHODS),
    }
    one, many = (rcr_astro.rcr_baseline(x, y, scale, **options, n_threads=n) for n in (1, 3))
    assert np.array_equal(one.baseline, many.baseline, equal_nan=True)
    assert np.isfinite(y[~one.mask]).all()


def interference(rng):
    x, y = np.meshgrid(coordinates(rng, length(rng, 25)), coordinates(rng, length(rng, 25)))
    signal, beam = numbers(rng, x.shape), amount(rng, 4)
    noise, method = pick(rng, [amount(rng, 1), positive(rng, x.shape)]), pick(rng, METHODS)
    one, many = (
        remove_interference(x, y, signal, beam, noise, method=method, n_threads=n) for n in (1, 3)
    )
    assert np.array_equal(one.model, many.model, equal_nan=True)
    assert np.array_equal(one.cleaned[~one.mask], signal[~one.mask])


TARGETS = [polynomial, function, baseline, interference]
