"""The shipped tables, on fresh samples and beside the published ones."""

import numpy as np
import pytest

from rcr_astro import _core, reject_outliers
from rcr_astro.calibration.__main__ import main
from rcr_astro.calibration._tables import TECHNIQUES, compile_tables, read_tables

# 1 / c(n) at n = 5, 10, 20, 50 and 100, from Maples et al. (2018).
PUBLISHED = {
    "two-sided": (0.529, 0.733, 0.820, 0.911, 0.950),
    "one-sided": (0.416, 0.530, 0.660, 0.791, 0.869),
    "mixed": (0.416, 0.531, 0.615, 0.754, 0.832),
    "asymmetric": (0.786, 0.751, 0.817, 0.894, 0.928),
}


def clean(n, n_values):
    return np.random.default_rng([7, n]).standard_normal((max(n_values // n, 10), n))


@pytest.mark.parametrize("bulk", [True, False])
@pytest.mark.parametrize("method", TECHNIQUES)
def test_the_width_averages_one(method, bulk):
    for n in (5, 6, 8, 13, 30, 100, 400, 10_000):
        result = reject_outliers(clean(n, 150_000), axis=1, method=method, bulk=bulk)
        assert result.sigma.mean() == pytest.approx(1, abs=0.02), n


@pytest.mark.parametrize(("spread", "bulk"), [(3, True), (100, True), (100, False)])
@pytest.mark.parametrize("method", [*TECHNIQUES, "auto"])
def test_the_width_averages_one_with_weights(method, spread, bulk):
    for n in (5, 9, 25, 100, 1000, 10_000):
        rows = clean(n, 40_000)
        weights = spread ** np.random.default_rng(n).uniform(size=rows.shape)
        result = reject_outliers(rows, weights=weights, axis=1, method=method, bulk=bulk)
        assert result.sigma.mean() == pytest.approx(1, abs=0.05), n


@pytest.mark.parametrize("method", TECHNIQUES)
def test_the_factors_agree_with_the_published_ones(method):
    factor = _core.Table(**read_tables()[f"{method}/factor/bulk"])
    for n, published in zip((5, 10, 20, 50, 100), PUBLISHED[method], strict=True):
        # Below 20, these two depend on how a broken line through three points is treated.
        allowed = 0.06 if n < 20 and method in ("mixed", "asymmetric") else 0.02
        assert 1 / factor(n) == pytest.approx(published, abs=allowed), n


@pytest.mark.parametrize(
    ("method", "name"), [("two-sided", "two-sided/factor/bulk"), ("auto", "auto/factor")]
)
def test_the_script_finds_the_shipped_tables_again(tmp_path, method, name):
    for output in ("first", "second"):
        options = ["--effort", "0.02", "--largest", "10", "--output", str(tmp_path / output)]
        main(["--only", method, *options])
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    tables = read_tables(tmp_path / "first")
    compile_tables(tables)
    assert tables[name]["values"] == pytest.approx(read_tables()[name]["values"][:9], rel=0.08)
    assert tables["mixed/break"] == read_tables()["mixed/break"]
