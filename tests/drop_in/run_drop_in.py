"""Runs astropy's and photutils' installed tests with RCR in the place of sigma clipping.

Further arguments go to pytest. See ``make drop-in``.
"""

import sys
import tomllib
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

HERE = Path(__file__).resolve().parent
SUITES = ("astropy.stats.tests.test_sigma_clipping", "photutils.background.tests")
EXEMPT = tomllib.loads((HERE / "exempt.toml").read_text(encoding="utf-8"))


class SwapInRCR:
    """The pytest plugin. It fails the run if a suite never reaches RCR."""

    def __init__(self):
        self.patches = pytest.MonkeyPatch()
        self.calls = {suite.partition(".")[0]: 0 for suite in SUITES}
        self.package = None

    def pytest_configure(self):
        from rcr_astro import RCRClip, rcr_clip, rcr_clipped_stats

        # photutils loads first, so that its isinstance checks see the class that users' do.
        import_module("photutils.background")
        for module in ("astropy.stats", "astropy.stats.sigma_clipping"):
            self.patches.setattr(f"{module}.SigmaClip", RCRClip)
            self.patches.setattr(f"{module}.sigma_clip", rcr_clip)
            self.patches.setattr(f"{module}.sigma_clipped_stats", rcr_clipped_stats)
        self.patches.setattr("photutils.utils._parameters.SigmaClip", RCRClip)  # its default

        call = RCRClip.__call__

        def counted(*args, **kwargs):
            self.calls[self.package] += 1
            return call(*args, **kwargs)

        self.patches.setattr(RCRClip, "__call__", counted)

    def pytest_unconfigure(self):
        self.patches.undo()

    def pytest_collection_modifyitems(self, items):
        for item in items:
            name = f"{item.path.stem}::{item.nodeid.partition('::')[2]}"
            if "thread" in name:
                # photutils silences these with catch_warnings, which its other threads can undo.
                for racy in ("ignore:Input data contains invalid", "ignore::RuntimeWarning"):
                    item.add_marker(pytest.mark.filterwarnings(racy))
            if reason := EXEMPT["broken_upstream"].get(name):
                item.add_marker(pytest.mark.xfail(reason=reason, raises=ValueError))
            for group in EXEMPT["exempt"]:
                if name in group["tests"] or name.partition("[")[0] in group["tests"]:
                    # Only a failed comparison is excused, and only while it does fail.
                    item.add_marker(
                        pytest.mark.xfail(
                            reason=group["reason"], raises=AssertionError, strict=True
                        )
                    )

    def pytest_runtest_setup(self, item):
        self.package = item.module.__name__.partition(".")[0]

    def pytest_sessionfinish(self, session):
        if not all(self.calls.values()):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        for package, calls in self.calls.items():
            version = import_module(package).__version__
            terminalreporter.line(f"{package} {version}: its tests called RCRClip {calls} times")


if __name__ == "__main__":
    with TemporaryDirectory() as root:
        options = ["-c", str(HERE / "pytest.ini"), "--rootdir", root, "--pyargs", *SUITES]
        sys.exit(pytest.main([*options, *sys.argv[1:]], plugins=[SwapInRCR()]))
