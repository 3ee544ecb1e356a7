"""The published techniques beside the authors' package ``rcr``, which is run as a black box."""

import numpy as np
import rcr
from numpy.typing import NDArray

from rcr_astro import reject_outliers

from .harness import publish
from .samples import samples

THEIR_NAMES = {
    "two-sided": "SS_MEDIAN_DL",
    "one-sided": "LS_MODE_68",
    "mixed": "LS_MODE_DL",
    "asymmetric": "ES_MODE_DL",
}


def run_reference(values: NDArray, technique: str) -> tuple[float, int]:
    """The reference's centre and number kept."""
    rejection = rcr.RCR(getattr(rcr, THEIR_NAMES[technique]))
    rejection.performBulkRejection(values.tolist())
    return rejection.result.mu, len(rejection.result.cleanY)


def agreement(technique: str, n: int, n_samples: int) -> list[object]:
    contaminant = "two-sided" if technique in ("two-sided", "asymmetric") else "one-sided"
    differences, kept_gaps = [], []
    for fraction in (0, 0.1, 0.3, 0.5):
        rows = samples(n_samples, n, contaminant, fraction)
        ours = reject_outliers(rows, axis=1, method=technique)
        centres, n_kept = np.transpose([run_reference(row, technique) for row in rows])
        differences.append(np.abs(ours.center - centres))
        kept_gaps.append(abs(np.mean(ours.n_kept - n_kept)) / n)
    median, high = np.quantile(differences, [0.5, 0.95], axis=1).max(axis=1)
    return [technique, n, f"{median:.3f}", f"{high:.3f}", f"{max(kept_gaps):.3f}"]


def main() -> None:
    header = ["Technique", "N", "Centres differ: median", "95th percentile", "Shares kept differ"]
    sizes = ((100, 1000), (1000, 200))
    publish("reference", header, [agreement(name, *size) for name in THEIR_NAMES for size in sizes])


if __name__ == "__main__":
    main()
