"""The time and memory of annuli and of sky maps, beside photutils and sep."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sep
from numpy.typing import NDArray
from photutils.aperture import CircularAnnulus
from photutils.background import Background2D

from rcr_astro import RCRBackground2D, annulus_background
from rcr_astro.datasets import make_crowded_field

from .background_peers import clipped_median
from .harness import publish, race, resident_bytes

SIZE = 2048
SKY, NOISE = 1000.0, 10.0


def scattered_annuli(number: int) -> CircularAnnulus:
    return CircularAnnulus(np.random.default_rng(0).uniform(20, SIZE - 21, (number, 2)), 10, 20)


def frames() -> Iterator[tuple[list[str], NDArray]]:
    for density in (0, 0.006):
        image = make_crowded_field(
            (SIZE, SIZE), density=density, sky=SKY, noise=NOISE, min_flux=60 * NOISE
        ).image
        yield [f"{density:g}", "float32, big-endian"], image.astype(">f4")
        yield [f"{density:g}", "float64"], image
        yield [f"{density:g}", "uint16"], image.round().clip(0, 65535).astype(np.uint16)


def our_annuli(image: NDArray, annuli: CircularAnnulus, n_threads: int | None) -> NDArray:
    return annulus_background(image, annuli, n_threads=n_threads)["background"].value


def our_mesh(image: NDArray, n_threads: int | None) -> NDArray:
    return RCRBackground2D(image, 64, n_threads=n_threads).background_mesh


def stock_mesh(image: NDArray) -> NDArray:
    return Background2D(image, 64, exclude_percentile=95).background_mesh


def sep_level(image: NDArray) -> float:
    # sep takes neither big-endian nor unsigned values.
    return sep.Background(image if image.dtype == float else image.astype(np.float32)).globalback


def checked(call: partial) -> partial:
    def run() -> None:
        if not abs(np.median(call()) - SKY) < 0.25 * NOISE:
            raise AssertionError(f"{call.func.__name__} gave a wrong sky")

    return partial(run)


def milliseconds(calls: list[partial], rounds: int) -> list[float]:
    seconds = race({str(i): checked(call) for i, call in enumerate(calls)}, rounds=rounds)
    return [1e3 * time for time in seconds.values()]


def peak_megabytes() -> float:
    return resident_bytes("VmHWM") / 1e6


def memory() -> None:
    """A peak only rises, so this runs first, and from the least need to the greatest."""
    image = np.random.default_rng(0).standard_normal((SIZE, SIZE), dtype=np.float32)
    few, many = scattered_annuli(10_000), scattered_annuli(100_000)
    annulus_background(image, few[:10], n_threads=1)
    clipped_median(image, few[:10])
    start, rows = peak_megabytes(), []
    for name, annuli, measure in (
        ("annulus_background", few, partial(our_annuli, n_threads=1)),
        ("annulus_background", many, partial(our_annuli, n_threads=1)),
        ("ApertureStats", few, clipped_median),
    ):
        measure(image, annuli)
        rows.append([name, f"{len(annuli):,}", f"{peak_megabytes() - start:.0f}"])
    publish("background_memory", ["Function", "Annuli", "Rise in peak memory (MB)"], rows)


def main() -> None:
    memory()
    annuli, annulus_rows, map_rows = scattered_annuli(10_000), [], []
    for case, image in frames():
        ours = [partial(our_annuli, image, annuli, n_threads) for n_threads in (1, None)]
        stock, one, every = milliseconds([partial(clipped_median, image, annuli), *ours], 2)
        annulus_rows.append([*case, stock, one, every, stock / one])

        ours = [partial(our_mesh, image, n_threads) for n_threads in (1, None)]
        peers = [partial(stock_mesh, image), partial(sep_level, image)]
        stock, by_sep, one, every = milliseconds([*peers, *ours], 3)
        map_rows.append([*case, stock, by_sep, one, every, stock / one])

    start, end = ["Density", "Pixels"], ["RCR (ms)", "RCR, all threads (ms)", "Speed-up"]
    publish("background_annuli_speed", [*start, "ApertureStats (ms)", *end], annulus_rows)
    publish("background_maps_speed", [*start, "Background2D (ms)", "sep (ms)", *end], map_rows)


if __name__ == "__main__":
    main()
