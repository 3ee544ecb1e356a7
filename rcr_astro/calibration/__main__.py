"""Simulates the calibration and rewrites the shipped tables."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from ._simulate import ALL_SIZES, Simulation
from ._tables import SHIPPED_PATH, TECHNIQUES, read_tables, write_tables


def main(arguments: Sequence[str] | None = None) -> None:
    methods = (*TECHNIQUES, "auto")
    parser = argparse.ArgumentParser(prog="python -m rcr_astro.calibration", description=__doc__)
    parser.add_argument("--only", choices=methods, help="keep the other methods' shipped tables")
    parser.add_argument("--effort", type=float, default=1.0, help="factor on the sample counts")
    parser.add_argument("--largest", type=int, default=ALL_SIZES[-1], help="largest sample size")
    parser.add_argument("--output", type=Path, default=SHIPPED_PATH, help="file to rewrite")
    options = parser.parse_args(arguments)

    simulation = Simulation(options.effort, n_threads=os.cpu_count() or 1)
    if options.only:
        kept = {
            name: table
            for name, table in read_tables().items()
            if not name.startswith(options.only)
        }
        simulation.tables.update(kept)
    for method in [options.only] if options.only else methods:
        print(f"calibrating {method}", flush=True)
        if method == "auto":
            simulation.automatic(options.largest)
        else:
            simulation.technique(method, options.largest)
    write_tables(simulation.tables, options.output)


if __name__ == "__main__":
    main()
