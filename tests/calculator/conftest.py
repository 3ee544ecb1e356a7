import numpy as np
import pytest

from rcr_astro.calculator._calculator import Calculator


@pytest.fixture
def calculate():
    """Fill in a page's form, and return its last report."""

    def run(page, data, calculator=None, **fields):
        content = data.encode() if isinstance(data, str) else data
        return list((calculator or Calculator(page)).calculate(content, fields))[-1]

    return run


@pytest.fixture
def repeat(capsys):
    """Run the Python that a report shows, and return its variables."""

    def run(report):
        assert report.error is None
        names = {}
        with np.errstate(all="ignore"):
            exec(report.texts["code"], names)
        assert capsys.readouterr().out
        return names

    return run


@pytest.fixture
def csv():
    def write(**columns):
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        return "\n".join([",".join(columns), *rows])

    return write
