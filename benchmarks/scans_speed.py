"""The time that a baseline takes, beside other smoothers and at growing lengths."""

from functools import partial

from rcr_astro import rcr_baseline

from .harness import publish, race
from .scans_series import Series, arpls, clipped_savgol, make_series, running_median

SCALE = 150


def _row(series: Series) -> list[object]:
    def ours(n_threads: int | None):
        return rcr_baseline(series.x, series.y, SCALE, n_threads=n_threads).baseline

    # With the error that each may have; the filters are poor on this series, but must smooth it.
    contenders = {
        "one thread": (partial(ours, 1), 0.4),
        "all threads": (partial(ours, None), 0.4),
        "median": (partial(running_median, series.y, 2 * SCALE + 1), 10),
        "savgol": (partial(clipped_savgol, series.y, 2 * SCALE + 1), 10),
        "arpls": (partial(arpls, series.y, 1e6), 1),
    }
    for name, (call, limit) in contenders.items():
        error = series.error(call())
        if not error < limit:
            raise AssertionError(f"{name} is off by {error:.2f} on {series.x.size} points")
    seconds = race({name: call for name, (call, _) in contenders.items()}, rounds=2)
    return [f"{series.x.size:,}", *(1e3 * value for value in seconds.values())]


def main() -> None:
    rows = [_row(make_series(0, scale=SCALE, n_scales=count)) for count in (10, 100, 1000)]
    header = ["points", "RCR, one thread", "RCR, all threads", "running median"]
    publish("scans_speed", [*header, "clipped Savitzky-Golay", "arPLS"], rows)


if __name__ == "__main__":
    main()
