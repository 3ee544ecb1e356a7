import io
import json
import re
import shlex
import sys
import warnings
from typing import NamedTuple

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from rcr_astro.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The summary, by its labels."""
        return dict(re.split(r"  +", line, maxsplit=1) for line in self.out.splitlines())


class Shell:
    """Runs command lines in this process, in an empty folder."""

    def __init__(self, capsys, monkeypatch):
        self._capsys, self._monkeypatch = capsys, monkeypatch

    def call(self, line, stdin=b""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            status = main(shlex.split(line))
        return Outcome(status, *self._capsys.readouterr())

    def __call__(self, line, stdin=b""):
        outcome = self.call(line, stdin)
        assert outcome.status == 0 and "warning:" not in outcome.err, outcome.err
        return outcome

    def json(self, line, stdin=b""):
        return json.loads(self(f"{line} --json", stdin).out, parse_constant=pytest.fail)

    def refused(self, line, message, stdin=b"", status=1):
        outcome = self.call(line, stdin)
        complaints = [line for line in outcome.err.splitlines() if not line.startswith("note: ")]
        assert (outcome.status, outcome.out, len(complaints)) == (status, "", 1), outcome
        assert re.match(f"error: .*{message}", complaints[0]), complaints[0]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys, monkeypatch)


@pytest.fixture
def wcs():
    """One arcsecond a pixel, just south of the equator."""
    wcs = WCS(naxis=2)
    wcs.wcs.ctype = "RA---TAN", "DEC--TAN"
    wcs.wcs.crval, wcs.wcs.crpix, wcs.wcs.cdelt = (150, -0.5), (48, 40), (-1 / 3600, 1 / 3600)
    return wcs


@pytest.fixture
def field(run, wcs):
    """Writes field.fits: sky 100, noise 1, 5000 at (30, 40), 2000 at (70, 25), and a neighbour."""
    image = np.random.default_rng(0).normal(100, 1, (80, 96)).astype("f4")
    image[40, 30] += 5000
    image[25, 70] += 2000
    image[38:43, 40:45] += 300
    header = wcs.to_header()
    header.update(BUNIT="adu", OBJECT="field")
    fits.writeto("field.fits", image, header)
    return image
