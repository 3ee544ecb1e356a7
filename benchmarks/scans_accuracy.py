"""Baselines beside other smoothers, and the radio steps on simulated rasters."""

import numpy as np
from matplotlib.figure import Figure

from rcr_astro import rcr_baseline
from rcr_astro.plotting import plot_baseline
from rcr_astro.scans import make_raster

from .harness import IMAGES, publish
from .scans_raster import score_raster
from .scans_series import Series, arpls, clipped_savgol, make_series, running_median

N_SERIES, N_RASTERS = 20, 10

CASES: dict[str, dict] = {
    "no features": {"cover": 0},
    "peaks": {},
    "flares": {"shape": "flares"},
    "boxes": {"shape": "boxes"},
    "peaks of 2–5σ": {"heights": (2, 5)},
    "boxes of 3–6σ": {"shape": "boxes", "heights": (3, 6)},
    "peaks covering 50%": {"cover": 0.5},
    "peaks, 45 points a scale": {"scale": 45, "n_scales": 40},
    "peaks, 20 points a scale": {"scale": 20, "n_scales": 90},
}


def _best_errors(smooth, settings, batch: list[Series]) -> list[float]:
    """Each series' error at the setting that is best for it, which only the truth can tell."""
    return [min(one.error(smooth(one.y, setting)) for setting in settings) for one in batch]


def baselines() -> None:
    rows = []
    for name, options in CASES.items():
        batch = [make_series(1000 + seed, **options) for seed in range(N_SERIES)]
        ours = [one.error(rcr_baseline(one.x, one.y, one.scale).baseline) for one in batch]
        windows = [int(batch[0].scale * share) | 1 for share in (0.5, 0.7, 1, 1.4, 2, 3, 4)]
        rivals = [
            _best_errors(running_median, windows, batch),
            _best_errors(clipped_savgol, windows, batch),
            _best_errors(arpls, 10 ** np.arange(2.5, 8, 0.5), batch),
        ]
        medians = (f"{np.median(errors):.2f}" for errors in rivals)
        rows.append([name, f"{np.median(ours):.2f}", f"{max(ours):.2f}", *medians])
    header = ["series", "RCR", "RCR, worst", "running median", "clipped Savitzky-Golay", "arPLS"]
    publish("scans_baseline_accuracy", header, rows)


def rasters() -> None:
    scores = np.abs([score_raster(make_raster(seed=2000 + seed)) for seed in range(N_RASTERS)])
    lines = [
        ("error of the gain", "{:.2%}", max),
        ("error of the noise along scans", "{:.1%}", max),
        ("error of the noise across scans", "{:.1%}", max),
        ("error of the delay, in beams", "{:.4f}", max),
        ("median error of the fluxes above 20σ", "{:.1%}", max),
        ("interference above 5σ removed", "{:.1%}", min),
        ("other samples replaced", "{:.2%}", max),
    ]
    rows = [
        [name, form.format(np.median(values)), form.format(worst(values))]
        for (name, form, worst), values in zip(lines, scores.T, strict=True)
    ]
    publish("scans_raster_accuracy", ["figure", "median", "worst"], rows)


def picture() -> None:
    series = make_series(3, heights=(5, 40), n_scales=6)
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    result = rcr_baseline(series.x, series.y, series.scale)
    plot_baseline(series.x, series.y, result, ax=figure.subplots())
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / "baseline.png", dpi=100)


def main() -> None:
    baselines()
    rasters()
    picture()


if __name__ == "__main__":
    main()
