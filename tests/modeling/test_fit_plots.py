import astropy.units as u
import numpy as np
import pytest
from astropy.modeling import models
from astropy.table import Column

from rcr_astro import RCRFitter
from rcr_astro.plotting import plot_fit, plot_solutions

Figure = pytest.importorskip("matplotlib.figure").Figure


def drawn(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


@pytest.fixture
def solutions(spoil, x):
    fitter = RCRFitter()
    fitter(models.Polynomial1D(2), x, spoil(10 * x)[0])
    return fitter.fit_info["solutions"]


def test_points_curve_and_residuals(spoil, x):
    y, bad = spoil(30 * x)
    y[np.flatnonzero(bad)[:2]] = np.nan, -1e9
    line = models.Linear1D(3e4 * u.mJy / u.s, 0 * u.mJy)
    figure = Figure(layout="constrained")
    ax, below = plot_fit(x * u.s, y * u.Jy, line, bad, errors=500 * u.mJy, ax=figure.subplots())
    figure.draw_without_rendering()
    lines = drawn(ax)
    np.testing.assert_allclose(lines["fit"][:, 1], 30 * lines["fit"][:, 0])
    np.testing.assert_array_equal(lines["kept: 80"].T, [x[~bad], y[~bad]])
    np.testing.assert_array_equal(lines["rejected: 19"][:, 1], y[bad][2:])
    np.testing.assert_allclose(drawn(below)["kept: 80"][:, 1], 2 * (y - 30 * x)[~bad])
    (far,) = (line for line in ax.lines if line.get_marker() == "v")
    assert -20 < ax.get_ylim()[0] < far.get_ydata().item() < y[~bad].min()
    assert (ax.get_ylabel(), below.get_xlabel()) == ("y [Jy]", "x [s]")
    assert below.get_position().y1 < ax.get_position().y0


def test_columns_a_function_and_given_axes(x):
    upper, lower = Figure().subplots(2)
    columns = Column(x, name="time", unit="s"), Column(2 * x, name="cost in $")
    axes = plot_fit(*columns, lambda x: x + 1, False, ax=upper, residual_ax=lower)
    assert axes == (upper, lower)
    np.testing.assert_allclose(drawn(lower)["kept: 100"][:, 1], x - 1)
    assert (upper.get_ylabel(), lower.get_xlabel()) == (r"cost in \$", "time [s]")


def test_fits_that_cannot_be_drawn(x):
    with pytest.raises(ValueError, match="one model of one variable"):
        plot_fit(x, x, models.Planar2D(), False)
    with pytest.raises(ValueError, match="x has shape"):
        plot_fit(x[1:], x, np.sin, False)
    with pytest.raises(ValueError, match="every point is rejected"):
        plot_fit(x, x, np.sin, True)
    with pytest.raises(ValueError, match="pass residual_ax too"):
        plot_fit(x, x, np.sin, False, ax=Figure().add_axes((0, 0, 1, 1)))


def test_cloud_of_two_parameters(solutions):
    ax = plot_solutions(solutions, ("c2", "c0"), ax=Figure().subplots())
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), solutions.values[:, [2, 0]])
    for name in ("mean", "median", "mode"):
        np.testing.assert_array_equal(drawn(ax)[name][0], getattr(solutions, name)[[2, 0]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("c2", "c0")


def test_histogram_of_one_parameter_with_a_wild_mean(solutions):
    solutions.mean[1] = 1e20
    ax = plot_solutions(solutions, "c1", ax=Figure().subplots())
    assert drawn(ax)["mode"][0, 0] == solutions.mode[1]
    assert "mean (off the scale)" in drawn(ax)
    assert sum(bar.get_height() for bar in ax.patches) > 0.9 * solutions.weights.sum()


def test_clouds_that_cannot_be_drawn(solutions):
    with pytest.raises(ValueError, match="one or two of c0, c1, c2"):
        plot_solutions(solutions, "slope")
    with pytest.raises(TypeError, match="of one model"):
        plot_solutions([solutions])
