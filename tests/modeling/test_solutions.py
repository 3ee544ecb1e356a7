"""The cloud of subset solutions, against a slow and obvious version."""

from itertools import combinations

import numpy as np
import pytest
from astropy.modeling import models

from rcr_astro import RCRFitter, rcr_curve_fit


def positions(weights):
    return np.cumsum(weights) - weights / 2


def weighted_median(values, weights):
    order = np.argsort(values)
    return np.interp(weights.sum() / 2, positions(weights[order]), values[order])


def slow_cloud(design, y, errors):
    """Every subset's solution; its whitened coordinates and their weights; and the way back."""
    design, y = design / errors[:, np.newaxis], y / errors
    r = np.linalg.cholesky(design.T @ design).T
    subsets = [list(rows) for rows in combinations(range(y.size), design.shape[1])]
    solutions = np.array([np.linalg.solve(design[rows], y[rows]) for rows in subsets])
    variances = [np.sum((r @ np.linalg.inv(design[rows])) ** 2, axis=1) for rows in subsets]
    return solutions, solutions @ r.T, 1 / np.array(variances), np.linalg.inv(r)


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_solutions_weights_mean_and_median(degree, seed):
    rng = np.random.default_rng(seed)
    x, y, errors = rng.uniform(-1, 2, 11), rng.standard_cauchy(11), rng.uniform(0.5, 2, 11)
    fitter = RCRFitter(method="two-sided")
    fitter(models.Polynomial1D(degree), x, y, weights=1 / errors)
    found = fitter.fit_info["solutions"]

    solutions, whitened, weights, back = slow_cloud(np.vander(x, degree + 1, True), y, errors)
    np.testing.assert_allclose(found.values, solutions, rtol=1e-6)
    overall = np.prod(weights, axis=1) ** (1 / (degree + 1))
    np.testing.assert_allclose(found.weights, overall / overall.max(), atol=1e-6)
    np.testing.assert_allclose(found.mean, np.polyfit(x, y, degree, w=1 / errors)[::-1])
    medians = [weighted_median(*pair) for pair in zip(whitened.T, weights.T, strict=True)]
    np.testing.assert_allclose(found.median, back @ medians, rtol=1e-6)
    assert fitter.fit_info["n_subsets"] == fitter.fit_info["n_solved"] == len(solutions)


def test_the_mode_withstands_what_moves_the_median(spoil, x):
    y, _ = spoil(10 * x, share=0.5)
    fitter = RCRFitter(method="one-sided")
    fitter(models.Linear1D(), x, y)
    cloud = fitter.fit_info["solutions"]
    mean, median, mode = (
        np.abs(np.polyval(p, x) - 10 * x).mean() for p in (cloud.mean, cloud.median, cloud.mode)
    )
    assert mode < 1 < 5 < min(median, mean)


def test_iterated_solutions_are_exact():
    x = np.linspace(0, 1, 9)
    y = 10 * np.exp(-x) + np.random.default_rng(0).normal(0, 0.2, 9)
    fit = rcr_curve_fit(lambda x, b, m: b * np.exp(m * x), x, y, [5, 0])
    pairs = [np.polyfit(x[[*rows]], np.log(y[[*rows]]), 1) for rows in combinations(range(9), 2)]
    expected = [(np.exp(intercept), slope) for slope, intercept in pairs]
    np.testing.assert_allclose(fit.solutions.values, expected, rtol=1e-5)


def test_subsets_are_distinct_limited_and_counted(spoil, x):
    y, bad = spoil(10 * x)
    y += np.random.default_rng(1).normal(0, 0.01, y.size)  # no three points on one line
    fitter = RCRFitter(max_subsets=3000)
    fitter(models.Linear1D(), x, y)
    info = fitter.fit_info
    assert info["n_subsets"] == len(np.unique(info["solutions"].values.round(9), axis=0)) > 2900
    assert info["n_clean"] / info["n_subsets"] == pytest.approx((1 - bad.mean()) ** 2, abs=0.03)


def test_singular_subsets_are_dropped():
    fitter = RCRFitter()
    fitter(models.Linear1D(), [0, 0, 0, 1, 1, 1], [0.11, -0.13, 0.02, 1.17, 0.93, 1.04])
    assert (fitter.fit_info["n_subsets"], fitter.fit_info["n_solved"]) == (15, 9)
