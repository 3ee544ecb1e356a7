import pickle

import numpy as np
import pytest
from astropy.table import Table

from rcr_astro.modeling.named import MODEL_NAMES, named_model

TRUTHS = {
    "linear": lambda u: 3 + 20 * u,
    "quadratic": lambda u: 30 * (u - 0.4) ** 2,
    "cubic": lambda u: 200 * (u - 0.1) * (u - 0.5) * (u - 0.9),
    "power-law": lambda u: 5 * u**-1.2,
    "exponential": lambda u: 200 * np.exp(-15 * u),
    "logarithmic": lambda u: 8 * np.log(u),
    "sinusoidal": lambda u: 5 + 6 * np.sin(2 * np.pi * 7.3 * u + 1),
    "gaussian": lambda u: 2 - 30 * np.exp(-0.5 * ((u - 0.3) / 0.03) ** 2),
}
OF_RATIOS = ("power-law", "logarithmic")


def draw(name, seed=0, size=150, fraction=0.3, spread=10):
    rng = np.random.default_rng(seed)
    u = rng.uniform(0.05, 1, size)
    truth = TRUTHS[name](u)
    extra = (rng.random(size) < fraction) * np.abs(rng.normal(0, spread, size))
    return u, truth + rng.normal(size=size) + extra, truth


def distance(model, x, truth, unit=1.0):
    return np.sqrt(np.mean((model(x) / unit - truth) ** 2))


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("spread", [10, 1000])
def test_start_is_within_the_noise_of_the_truth(name, spread):
    u, y, truth = draw(name, spread=spread)
    assert distance(named_model(name, u, y), u, truth) < 1


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_julian_dates_and_tiny_fluxes_do_no_harm(name):
    u, y, truth = draw(name, seed=1)
    x = 1e18 * u if name in OF_RATIOS else 2_460_000 + u
    model = named_model(name, x, 1e-17 * y)
    assert distance(model, x, truth, 1e-17) < 1
    assert x.min() <= model.x0 <= x.max()
    assert f" {model.x0:.15g}" in model.formula


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_formula_and_derivatives_are_the_model(name):
    u, y, _ = draw(name)
    x = u + 5000
    model = pickle.loads(pickle.dumps(named_model(name, x, y))).copy()
    names = dict(zip(model.param_names, model.parameters, strict=True))
    names |= {"x": x, "exp": np.exp, "sin": np.sin, "ln": np.log, "pi": np.pi}
    expression = model.formula.removeprefix("y = ").replace("^", "**").replace("2 pi", "2 * pi")
    np.testing.assert_allclose(eval(expression, names), model(x), rtol=1e-7, atol=1e-7)

    steps = 1e-6 * np.diag(model.parameters)
    for step, slope in zip(steps, model.fit_deriv(x, *model.parameters), strict=True):
        up, down = (model.evaluate(x, *(model.parameters + s)) for s in (step, -step))
        np.testing.assert_allclose((up - down) / 2, slope * step.sum(), rtol=1e-4, atol=1e-10)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_exact_and_constant_points(name):
    u = np.linspace(0.05, 1, 80)
    assert distance(named_model(name, u, TRUTHS[name](u)), u, TRUTHS[name](u)) < 1e-6
    for level in (0.0, 7.0):
        assert distance(named_model(name, u, np.full(80, level)), u, level) < 1e-6


def test_the_origin_is_the_pivot_when_it_is_near():
    x = np.arange(50.0, 74.0)
    model = named_model("Linear", x, 2 + 3 * x)
    assert model.formula == "y = intercept + slope * x"
    np.testing.assert_allclose(model.parameters, [2, 3])
    assert named_model("linear", -1e4 - x, x).formula.endswith("(x + 10060)")


def test_a_stray_x_does_not_move_the_pivot():
    u, y, _ = draw("linear")
    x = np.append(0, 2_460_000 + u[1:])
    assert named_model("linear", x, y).x0 == pytest.approx(2_460_000.5, abs=0.5)


def test_a_period_shorter_than_the_mean_spacing_of_many_uneven_points():
    rng = np.random.default_rng(2)
    x = 2_459_000 + rng.uniform(0, 900, 2500)
    y = np.sin(2 * np.pi * x / 0.567) + rng.normal(0, 0.2, x.size)
    y[::5] += 30
    model = named_model("sinusoidal", x, y)
    assert model.period.value == pytest.approx(0.567, abs=1e-5)
    assert abs(model.phase.value) <= np.pi


def test_a_weak_clean_signal_keeps_its_period():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 1, 40)
        y = 2 * np.sin(2 * np.pi * 4 * x + seed) + rng.normal(size=40)
        assert named_model("sinusoidal", x, y).period.value == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize("name", ["sinusoidal", "gaussian"])
def test_canonical_form_is_the_same_curve(name):
    u, y, _ = draw(name)
    model = named_model(name, u, y)
    given = np.random.default_rng(0).normal(0, 5, (4, 50, 1))
    formed = model.canonical(*given)
    np.testing.assert_allclose(model.evaluate(u, *formed), model.evaluate(u, *given), atol=1e-9)
    assert (formed[1:3] > 0).all() if name == "sinusoidal" else (formed[3] > 0).all()


@pytest.mark.parametrize("period", [0.0625, (0.05, 0.08), (None, 0.08)])
def test_start_picks_the_weaker_period(period):
    u, y, _ = draw("sinusoidal", size=400, fraction=0)
    y += 4 * np.sin(2 * np.pi * u / 0.0625)
    assert named_model("sinusoidal", u, y).period.value == pytest.approx(1 / 7.3, rel=0.02)
    model = named_model("sinusoidal", u, y, start={"period": period})
    assert model.period.value == pytest.approx(0.0625, rel=0.02)
    assert not model.has_bounds


@pytest.mark.parametrize("mean", [0.7, (0.5, None)])
def test_start_picks_the_weaker_line(mean):
    u, y, _ = draw("gaussian", size=400, fraction=0.1)
    y += 12 * np.exp(-0.5 * ((u - 0.7) / 0.02) ** 2)
    model = named_model("gaussian", u, y, start={"mean": mean})
    np.testing.assert_allclose(model.parameters, [2, 12, 0.7, 0.02], rtol=0.2)


def test_a_given_start_is_kept_and_the_rest_suit_it():
    u, y, _ = draw("linear")
    model = named_model("linear", u, y, start={"slope": 21})
    assert model.slope == 21
    assert model.intercept.value == pytest.approx(2.5, abs=0.4)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"slope": 1}, "the parameters are offset, amplitude, period, phase"),
        ({"period": (2, 1)}, "must be a finite number or"),
        ({"period": np.nan}, "must be a finite number or"),
        ({"period": [1, 2, 3]}, "must be a finite number or"),
        ({"period": 0}, "must be positive"),
    ],
)
def test_a_bad_start_is_named(start, message):
    with pytest.raises(ValueError, match=message):
        named_model("sinusoidal", *draw("sinusoidal")[:2], start=start)


def test_weights_decide_and_unusable_points_are_left_out():
    x = np.arange(30.0)
    precise = x % 5 < 2
    y = np.ma.array(np.where(precise, x, 40.0) + np.cos(x * x) * np.where(precise, 0.01, 50))
    weights = np.where(precise, 100, 0.02)
    y[3], y[4], weights[8] = np.ma.masked, np.nan, 0
    start = named_model("linear", x, y, weights=weights).parameters
    np.testing.assert_allclose(start, [0, 1], atol=0.02)
    kept = ~np.isin(x, [3, 4, 8])
    assert (
        named_model("linear", x[kept], y[kept], weights=weights[kept]).parameters == start
    ).all()


@pytest.mark.parametrize(
    ("name", "x", "y", "weights", "message"),
    [
        ("spline", [1, 2, 3], [1, 2, 3], None, "unknown model 'spline'; choose one of linear"),
        ("cubic", [1, 2, 3, 4], [1, 2, 3, 4], None, "at least 5 usable points"),
        ("linear", [], [], None, "there are 0"),
        ("linear", [1, 1, 1], [1, 2, 3], None, "at 2 or more different x"),
        ("power-law", [0, 1, 2], [1, 2, 3], None, "needs positive x, but 1 of the 3"),
        ("linear", [1, 2, 3], [1, 2], None, "y has shape"),
        ("linear", [1, 2, 3], [1, 2, 3], [1, -1, 1], "must not be negative"),
    ],
)
def test_bad_input_is_named(name, x, y, weights, message):
    with pytest.raises(ValueError, match=message):
        named_model(name, x, y, weights=weights)


@pytest.mark.real_data
def test_the_giants_of_cygnus_ob1_do_not_turn_the_slope(real_data):
    stars = Table.read(real_data / "tables" / "starsCYG.csv")
    assert named_model("linear", stars["log.Te"], stars["log.light"]).slope > 2
