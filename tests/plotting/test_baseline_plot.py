import astropy.units as u
import numpy as np
import pytest
from astropy.table import Column
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from rcr_astro import plotting, rcr_baseline

Figure = pytest.importorskip("matplotlib.figure").Figure

X = np.r_[0:100, 200:300].astype(float)
Y = np.random.default_rng(0).normal(size=X.size) + 30 * (X % 50 == 20)


def draw(x, y, scale, **options):
    result = rcr_baseline(x, y, scale, **options)
    ax = plotting.plot_baseline(x, y, result, ax=Figure().subplots(), **options)
    return result, ax, {line.get_label().split(":")[0]: line for line in ax.lines}


def test_the_line_runs_in_order_and_breaks_at_gaps():
    result, ax, lines = draw(X[::-1] * u.s, Column(Y[::-1], name="flux", unit="Jy"), 60)
    assert_array_equal(lines["baseline"].get_ydata(), np.insert(result.baseline[::-1], 100, np.nan))
    assert_array_equal(lines["rejected"].get_xdata(), [270, 220, 70, 20])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x [s]", "flux [Jy]")


def test_times_are_shown_in_days():
    _, ax, lines = draw(Time("2024-03-01") + X * u.hour, Y, 60 * u.hour)
    assert_allclose(lines["rejected"].get_xdata() * 24, [20, 70, 220, 270])
    assert ax.get_xlabel().startswith("days since 2024-03-01")


def test_each_scan_has_its_own_line():
    rows = draw(X[:100], Y.reshape(2, 100), 60)[2]["baseline"]
    labelled = draw(X % 100, Y, 60, scan=X > 150)[2]["baseline"]
    assert_array_equal(rows.get_xdata(), np.r_[0:100, np.nan, 0:100])
    assert_array_equal(rows.get_xydata(), labelled.get_xydata())


def test_refusals():
    with pytest.raises(ValueError, match="the result is for"):
        plotting.plot_baseline(X[:5], Y[:5], rcr_baseline(X, Y, 60))
    with pytest.raises(ValueError, match="no baseline to draw"):
        draw(X, np.nan * Y, 60)
