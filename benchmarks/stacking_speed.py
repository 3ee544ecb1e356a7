"""Time and memory of rcr_combine on FITS files, beside ccdproc.combine."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from astropy.io import fits

from rcr_astro import rcr_combine

from .harness import publish, race, resident_bytes
from .stacking_frames import SKY, galaxy, starlight

N_FRAMES = 25
SIZE = 2048
NOISE = 10.0


def write_frames(folder, n_frames):
    """Paths of float32 frames of stars, with a hit in every thousand pixels; and the true scene."""
    rng = np.random.default_rng(0)
    scene = (SKY + galaxy(SIZE) + np.tile(starlight(SIZE // 8, 3.0), (8, 8))).astype(np.float32)
    paths = [str(Path(folder) / f"{index}.fits") for index in range(n_frames)]
    for path in paths:
        frame = scene + NOISE * rng.standard_normal(scene.shape, np.float32)
        frame.ravel()[rng.integers(frame.size, size=frame.size // 1000)] += 5000
        fits.writeto(path, frame, fits.Header({"BUNIT": "adu"}))
    return paths, scene


def check(image, scene, n_frames):
    """Hits that were left in would raise the scatter fifteenfold."""
    assert np.std(image.data - scene) < 1.1 * NOISE / np.sqrt(n_frames)


def keep(results, function, *args, **kwargs):
    results.append(function(*args, **kwargs))


def speed(paths, scene):
    import ccdproc

    def timed(combine, **options):
        return partial(keep, images, combine, paths, **options)

    images = []
    seconds = race(
        {"ccdproc.combine, sigma_clip=True": timed(ccdproc.combine, sigma_clip=True)}, rounds=1
    )
    (slowest,) = seconds.values()
    ours = {
        "rcr_combine, one thread": timed(rcr_combine, n_threads=1),
        "rcr_combine, all cores": timed(rcr_combine),
        "rcr_combine, one thread, mem_limit='60 MB'": timed(
            rcr_combine, n_threads=1, mem_limit="60 MB"
        ),
    }
    seconds |= race(ours, rounds=2)
    # Among 25 values, only a few hits that share a pixel hide from a clip about the mean.
    assert np.mean(np.abs(images[0].data - scene) > 5 * NOISE) < 1e-3
    for image in images[1:]:
        check(image, scene, len(paths))
    rows = [(name, value, slowest / value) for name, value in seconds.items()]
    publish("stacking_speed", ["Call", "Seconds", "Times as fast as ccdproc"], rows)


def throughput():
    """Uniform noise is quick to make, and its mean is as easy to check."""
    values = np.random.default_rng(1).random(2**26, np.float32)
    rows = []
    for depth in (16, 128, 1024):
        cube, images = values.reshape(depth, -1, 1024), []
        (seconds,) = race(
            {"": partial(keep, images, rcr_combine, cube, n_threads=1)}, rounds=1
        ).values()
        assert np.std(images[0].data - 0.5) < 1.05 * (12 * depth) ** -0.5
        rows.append((depth, cube.size / seconds / 1e6))
    publish(
        "stacking_throughput", ["Frames in memory", "Million values a second, one thread"], rows
    )


def peak_of_combining(paths, mem_limit):
    """Run in a new process: the peak above what it held after its imports, and the image."""
    before = resident_bytes("VmRSS")
    image = rcr_combine(paths, mem_limit=mem_limit)
    return resident_bytes("VmHWM") - before, image.data


def memory(paths):
    rows = []
    # Listing the files four times makes a deep stack without the disk space.
    for stack in (paths, 4 * paths):
        size = len(stack) * SIZE**2 * 4
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            peak, data = process.submit(peak_of_combining, stack, size / 10).result()
        assert np.array_equal(data, rcr_combine(stack).data)
        rows.append((len(stack), size / 1e6, size / 1e7, peak / 1e6, peak / (size / 10)))
    publish(
        "stacking_memory",
        ["Frames", "Stack, MB", "mem_limit, MB", "Peak, MB", "Peak over limit"],
        rows,
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths, scene = write_frames(folder, N_FRAMES)
        memory(paths)
        speed(paths, scene)
    throughput()


if __name__ == "__main__":
    main()
