"""Every kind of astropy model. The outliers are plain, so the answer is the clean points' fit."""

import math
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling import Fittable1DModel, Parameter, custom_model, fitting, models
from astropy.utils.exceptions import AstropyUserWarning

from rcr_astro import FittingWithRCR, RCRFitter

JD = 2_460_000
GRID = tuple(np.mgrid[:15, :15].astype(float))


@custom_model
def OneAtATime(x, amplitude=20.0, rate=-1.0):
    return amplitude * np.array([math.exp(np.asarray(rate).item() * value) for value in x])


@custom_model
def Smoothed(x, amplitude=20.0, centre=0.45):
    return np.convolve(amplitude * np.exp(-50 * (x - centre) ** 2), np.ones(5) / 5, "same")


def tied_pair():
    pair = models.Gaussian1D(20, 0.32, 0.06) + models.Gaussian1D(10, 0.72, 0.06)
    pair.stddev_1.tied = lambda model: model.stddev_0
    pair.mean_1.tied = lambda model: model.mean_0 + 0.4
    return pair


CURVES = {
    "constant": (models.Const1D(5), models.Const1D()),
    "polynomial with a domain": (
        models.Polynomial1D(3, c1=9, c3=-20),
        models.Polynomial1D(3, domain=(0, 1)),
    ),
    "Chebyshev": (models.Polynomial1D(3, c1=9, c3=-20), models.Chebyshev1D(3)),
    "Legendre": (models.Polynomial1D(3, c1=9, c3=-20), models.Legendre1D(3)),
    "Hermite": (models.Polynomial1D(3, c1=9, c3=-20), models.Hermite1D(3)),
    "shift": (models.Shift(4), models.Shift()),
    "fixed, linear": (models.Linear1D(9, 3), models.Linear1D(0, 3, fixed={"intercept": True})),
    "fixed": (
        models.Gaussian1D(30, 0.5, 0.1),
        models.Gaussian1D(20, 0.5, 0.2, fixed={"mean": True}),
    ),
    "wrong derivatives": (models.Drude1D(30, 0.5, 0.2), models.Drude1D(20, 0.45, 0.3)),
    "sum": (
        models.Lorentz1D(30, 0.5, 0.1) + models.Linear1D(5, 2),
        models.Lorentz1D(20, 0.48, 0.15) + models.Polynomial1D(1, domain=(0, 1)),
    ),
    "chain": (
        models.Gaussian1D(30, 0.5, 0.1),
        models.Shift(-0.4) | models.Gaussian1D(20, 0, 0.2, fixed={"mean": True}),
    ),
    "tied": (models.Gaussian1D(30, 0.3, 0.05) + models.Gaussian1D(15, 0.7, 0.05), tied_pair()),
    "bound reached": (models.Linear1D(10, 3), models.Linear1D(bounds={"slope": (0, 9)})),
    "no broadcasting": (OneAtATime(30, -2), OneAtATime()),
}


@pytest.mark.parametrize(("truth", "guess"), CURVES.values(), ids=CURVES)
def test_curves(truth, guess, spoil, x):
    x = x + 0.01
    y, bad = spoil(truth(x))
    before = guess.copy()
    model, mask = FittingWithRCR()(guess, x, y)
    np.testing.assert_array_equal(mask, bad)
    if guess.linear and not guess.has_bounds:
        expected = fitting.LinearLSQFitter()(guess, x[~bad], y[~bad])
    else:  # astropy's own derivatives are wrong for tied parameters, and for Drude1D
        with warnings.catch_warnings(action="ignore"):
            expected = fitting.TRFLSQFitter()(guess, x[~bad], y[~bad], estimate_jacobian=True)
    np.testing.assert_allclose(model(x), expected(x), atol=2e-3)
    assert (model.fixed, model.bounds) == (guess.fixed, guess.bounds)
    np.testing.assert_array_equal(guess.parameters, before.parameters)
    assert getattr(guess, "domain", None) == getattr(before, "domain", None)


def test_a_parameter_that_is_converted_for_evaluate(spoil, x):
    class Wave(Fittable1DModel):
        amplitude = Parameter(default=8)
        degrees = Parameter(default=0, getter=np.rad2deg, setter=np.deg2rad)

        @staticmethod
        def evaluate(x, amplitude, radians):
            return amplitude * np.sin(9 * x + radians)

    y, bad = spoil(Wave(20, 40)(x))
    model, mask = FittingWithRCR(max_subsets=50)(Wave(), x, y)
    np.testing.assert_array_equal(mask, bad)
    np.testing.assert_allclose(model(x), Wave(20, 40)(x), atol=0.5)


def test_a_model_that_needs_all_its_points_at_once(spoil, x):
    y, bad = spoil(Smoothed(30, 0.5)(x))
    model, mask = FittingWithRCR()(Smoothed(), x, y)
    np.testing.assert_array_equal(mask, bad)
    np.testing.assert_allclose(model.parameters, [30, 0.5], rtol=0.02)


@pytest.mark.parametrize(
    ("truth", "guess"),
    [
        (models.Polynomial2D(2, c1_1=0.3), models.Polynomial2D(2)),
        (models.Polynomial2D(2, c1_1=0.3), models.Chebyshev2D(1, 1)),
        (models.Gaussian2D(99, 7, 6, 2, 3, 0.4), models.Gaussian2D(70, 6, 7, 2.5, 2.8, 0.2)),
    ],
)
def test_surfaces(truth, guess, spoil):
    z, bad = spoil(truth(*GRID), share=0.1)
    model, mask = FittingWithRCR()(guess, *GRID, z)
    np.testing.assert_array_equal(mask, bad)
    assert np.std(model(*GRID) - truth(*GRID)) < 0.3
    if isinstance(truth, models.Gaussian2D):
        np.testing.assert_allclose(model.parameters, truth.parameters, rtol=0.05)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (fitting.LinearLSQFitter, {}),
        (fitting.TRFLSQFitter, {"maxiter": 50}),
        (fitting.LMLSQFitter, {}),
        (fitting.DogBoxLSQFitter, {}),
    ],
)
def test_the_final_fit_is_the_wrapped_fitters(kind, options, spoil, x):
    guess = models.Polynomial1D(2) if kind is fitting.LinearLSQFitter else models.Sine1D(8, 1.9)
    truth = models.Polynomial1D(2, c2=20) if guess.linear else models.Sine1D(10, 2, 0.1)
    y, _ = spoil(truth(x))
    weights, inner, fitter = 1 + x, kind(), RCRFitter(kind())
    model = fitter(guess, x, y, weights=weights, **options)
    kept = ~fitter.fit_info["mask"]
    expected = inner(guess, x[kept], y[kept], weights=weights[kept])
    np.testing.assert_allclose(model.parameters, expected.parameters, rtol=1e-5)
    assert set(fitter.fit_info["fitter_info"]) == set(inner.fit_info)


def test_a_wrapped_fitter_that_goes_astray_draws_a_warning(spoil, x):
    def astray(model, x, y, weights):
        return models.Linear1D(0, 0)

    with pytest.warns(AstropyUserWarning, match="left a scatter") as caught:
        RCRFitter(astray)(models.Linear1D(), x, spoil(10 * x)[0])
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="parameters that are not finite"):
        RCRFitter(lambda *_, weights: models.Linear1D(np.nan))(models.Linear1D(), x, spoil(x)[0])


def test_options_of_either_default_fitter_suit_any_model(spoil, x):
    y, bad = spoil(30 * np.exp(x))
    for guess in (models.Polynomial1D(3), models.Exponential1D(10, 2)):
        mask = FittingWithRCR()(guess, x, y, maxiter=50, rcond=1e-12)[1]
        np.testing.assert_array_equal(mask, bad)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_model_set_has_a_mask_for_each(axis, spoil, x):
    y, bad = spoil(np.outer([10, -5, 30], x))
    y[1, 7], bad[1, 7] = np.nan, True
    fitter = RCRFitter()
    guess = models.Chebyshev1D(1, n_models=3, model_set_axis=axis)
    weights = np.moveaxis(np.ones((3, 100)) * [[1], [2], [4]], 0, axis)
    model = fitter(guess, x, np.moveaxis(y, 0, axis), weights=weights)
    np.testing.assert_array_equal(fitter.fit_info["mask"], np.moveaxis(bad, 0, axis))
    for k in range(3):
        slope = np.polyfit(x[~bad[k]], y[k, ~bad[k]], 1)[0]
        assert 2 * model.c1.value.ravel()[k] == pytest.approx(slope)
    np.testing.assert_allclose(fitter.fit_info["sigma"], [1, 2, 4], rtol=0.2)
    assert fitter.fit_info["param_cov"].shape == (3, 2, 2)


def test_a_set_of_nonlinear_compound_models(spoil, x):
    def peaks(heights, level):
        peak = models.Gaussian1D(heights, [0.4, 0.6], [0.1, 0.1], n_models=2, fixed={"mean": True})
        return peak + models.Const1D([level, level], n_models=2)

    truth = peaks([30, 50], 4)
    y, bad = spoil(truth(x, model_set_axis=False))
    model, mask = FittingWithRCR()(peaks([20, 20], 0), x, y, weights=np.ones(100))
    np.testing.assert_array_equal(mask, bad)
    np.testing.assert_allclose(model.parameters, truth.parameters, rtol=0.1)


def test_units_are_converted(spoil, x):
    y, bad = spoil(models.Gaussian1D(30, 0.5, 0.1)(x))
    fitter = RCRFitter()
    plain = fitter(models.Gaussian1D(20, 0.45, 0.2), x, y)
    sigma = fitter.fit_info["sigma"]
    guess = models.Gaussian1D(2e4 * u.mJy, 450 * u.nm, 0.2 * u.um)
    model = fitter(guess, x * u.um, y * u.Jy)
    np.testing.assert_array_equal(fitter.fit_info["mask"], bad)
    assert u.allclose(model(x * u.um), plain(x) * u.Jy, atol=1e-4 * u.Jy)
    assert u.allclose(model.stds["mean"] * model.mean.unit, plain.stds["mean"] * u.um, rtol=1e-3)
    assert u.allclose(fitter.fit_info["sigma"], sigma * u.Jy)

    fitter(guess, x * u.um, y * u.Jy, weights=1 / (500 * u.mJy))
    assert fitter.fit_info["sigma"] == pytest.approx(2 * sigma)

    frequencies = (x[1:] * u.um).to(u.THz, u.spectral())
    model = fitter(guess, frequencies, y[1:] * u.Jy, equivalencies={"x": u.spectral()})
    assert u.allclose(model.mean.quantity, 0.5 * u.um, rtol=0.01)


def test_in_place(spoil, x):
    y, bad = spoil(10 * x)
    guess = models.Linear1D()
    assert RCRFitter()(guess, x * u.s, y * u.m, inplace=True) is guess
    assert u.allclose(guess.slope.quantity, np.polyfit(x[~bad], y[~bad], 1)[0] * u.m / u.s)


@pytest.mark.parametrize(("scale", "origin"), [(1e-17, 0), (1e30, 0), (1, JD)])
def test_scale_and_origin_change_nothing(scale, origin, spoil, x):
    y, bad = spoil(models.Gaussian1D(30, 0.5, 0.1)(x) + 3)

    def fit(scale, origin):
        peak = custom_model(lambda x, a=1, m=0, s=1: a * np.exp(-0.5 * ((x - m) / s) ** 2))
        guess = peak(20 * scale, origin + 0.45, 0.2) + models.Const1D(0)
        model, mask = FittingWithRCR()(guess, x + origin, y * scale)
        np.testing.assert_array_equal(mask, bad)
        return model(x + origin) / scale, model.stds["m_0"]

    for found, expected in zip(fit(scale, origin), fit(1, 0), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("method", ["auto", "one-sided"])
@pytest.mark.parametrize(
    ("truth", "guess"),
    [
        (models.Sine1D(10, 2, 0.1), models.Sine1D(-8, -1.9, 0.05)),
        (models.Cosine1D(10, 2, 0.1), models.Cosine1D(-8, -1.9, 0.35)),
        (
            models.Gaussian1D(30, 0.5, 0.1),
            models.Gaussian1D(20, 0.5, 0.2, bounds={"stddev": (None, None)}),
        ),
    ],
)
def test_built_in_canonical_forms(truth, guess, method, spoil, x):
    if isinstance(guess, models.Gaussian1D):
        guess.stddev = -0.2
    fitter = RCRFitter(method=method, max_subsets=500)
    model = fitter(guess, x, spoil(truth(x))[0])
    np.testing.assert_allclose(model.parameters, truth.parameters, rtol=0.03, atol=0.02)
    cloud = fitter.fit_info["solutions"]
    positive = [2] if isinstance(guess, models.Gaussian1D) else [0, 1]
    assert cloud.values[:, positive].min() > 0
    assert cloud.median[2] == pytest.approx(0.1, abs=0.1)


def test_a_canonical_form_does_not_move_a_fixed_parameter(spoil, x):
    y, _ = spoil(models.Sine1D(-10, 2, 0.1)(x))
    model = RCRFitter()(models.Sine1D(-8, 1.9, 0.1, fixed={"phase": True}), x, y)
    np.testing.assert_allclose(model.parameters, [-10, 2, 0.1], rtol=0.03)
