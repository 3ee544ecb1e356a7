"""Runs the benchmarks, and rewrites the manual's tables and plots."""

import argparse
import pkgutil
import subprocess
import sys

from .harness import ROOT


def main() -> None:
    found = [module.name for module in pkgutil.iter_modules([str(ROOT / "benchmarks")])]
    names = [name for name in found if name.endswith(("_speed", "_accuracy"))]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help=f"run only those whose name holds one of these: {', '.join(names)}"
    )
    words = parser.parse_args().words
    chosen = [name for name in names if not words or any(word in name for word in words)]
    if not chosen:
        parser.error(f"no benchmark's name holds {' or '.join(words)}")
    # A process each, so that none inherits another's memory or threads.
    failed = [
        name
        for name in chosen
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT).returncode
    ]
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
