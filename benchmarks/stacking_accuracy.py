"""Accuracy of rcr_combine beside ccdproc's clipped means and the median."""

import numpy as np
from astropy.io import fits
from astropy.nddata import CCDData, NDData, StdDevUncertainty
from scipy import ndimage, signal

from rcr_astro import rcr_combine

from . import stacking_frames as simulate
from .harness import REAL_DATA, publish

SIZE = 256
DEPTHS = (3, 5, 10, 30)


def ours(frames):
    """Like each contender: the image, and which values it rejected."""
    return rcr_combine(frames).data, simulate.rejected_values(frames)


def clipped_mean(**options):
    def combine(frames):
        from ccdproc import Combiner

        combiner = Combiner([CCDData(frame, unit="adu") for frame in frames])
        combiner.sigma_clipping(**options)
        return combiner.average_combine().data, combiner.data_arr.mask

    return combine


CONTENDERS = {
    "rcr_combine": ours,
    "ccdproc, defaults": clipped_mean(),
    "ccdproc, median and MAD": clipped_mean(func="median", dev_func="mad_std"),
    "median": lambda frames: (np.median(frames, axis=0), None),
}


def percent(share, digits=2):
    return f"{100 * share:.{digits}f}"


def error_of(image, exposures):
    return np.sqrt(np.mean(((image - exposures.truth[0]) / exposures.noise[0]) ** 2))


def hits(rng):
    rows = []
    for depth in DEPTHS:
        clean = simulate.steady_field(depth, SIZE, rng)
        dirty, hit = simulate.with_hits(clean, 0.005, 8, 100, rng)
        faint, faint_hit = simulate.with_hits(clean, 0.005, 8, 8, rng)
        best = error_of(clean.frames.mean(axis=0), clean)
        for name, combine in CONTENDERS.items():
            image, rejected = combine(dirty)
            shares = ["–"] * 3
            if rejected is not None:
                shares = [
                    percent(rejected[hit].mean(), 1),
                    percent(combine(faint)[1][faint_hit].mean(), 1),
                    percent(rejected[~hit].mean()),
                ]
            errors = (error_of(each, clean) / best for each in (combine(clean.frames)[0], image))
            rows.append((depth, name, *shares, *(f"{error:.3f}" for error in errors)))
    header = [
        "Frames",
        "Method",
        "Hits of 8–100σ rejected, %",
        "Hits of 8σ rejected, %",
        "Clean values rejected, %",
        "Noise without hits",
        "Noise with hits",
    ]
    publish("stacking_hits", header, rows)


def stars(rng):
    fluxes, rows = simulate.star_positions(SIZE)[:, 2], []
    for depth in DEPTHS:
        changes = {name: [] for name in CONTENDERS}
        for fwhm in (2.0, 3.0, 5.0):
            widths = fwhm * rng.permutation(np.linspace(0.85, 1.15, depth))
            truth = np.array([simulate.SKY + simulate.starlight(SIZE, each) for each in widths])
            frames = simulate.expose(truth, rng).frames
            for name, combine in CONTENDERS.items():
                change = combine(frames)[0] - frames.mean(axis=0, dtype=float)
                changes[name].append(simulate.star_fluxes(change) / fluxes)
        for name, change in changes.items():
            worst = np.abs(change).max(axis=0)
            bright, faint = worst[fluxes >= 1e4].max(), worst[fluxes < 1e4].max()
            rows.append((depth, name, *map(percent, (np.mean(change), bright, faint))))
    header = ["Frames", "Method", "Mean change, %", "Worst bright star, %", "Worst faint star, %"]
    publish("stacking_stars", header, rows)


def trails(rng):
    rows = []
    for depth in (3, 10):
        clean = simulate.expose(np.full((depth, SIZE, SIZE), simulate.SKY), rng)
        for name, combine in CONTENDERS.items():
            without, left = combine(clean.frames)[0], []
            for height in (5, 10, 100):
                trail, frames = (
                    simulate.trail(SIZE, height * clean.noise.mean()),
                    clean.frames.copy(),
                )
                frames[1] += np.rint(trail)
                left.append(
                    percent(
                        (combine(frames)[0] - without)[trail > 0.5].sum() * depth / trail.sum(), 1
                    )
                )
            rows.append((depth, name, *left))
    header = ["Frames", "Method", *(f"Left of a {height}σ trail, %" for height in (5, 10, 100))]
    publish("stacking_trails", header, rows)


def aligned_m13():
    """The frames, moved by whole pixels onto the first; and how far the last one moved."""
    paths = sorted((REAL_DATA / "stacks" / "m13").glob("*.fits"))
    frames = np.array([fits.getdata(path) for path in paths], np.float32)
    cores = [
        ndimage.gaussian_filter(core, 3) - ndimage.gaussian_filter(core, 15)
        for core in frames[:, 350:700, 500:850]
    ]
    for frame, core in zip(frames, cores, strict=True):
        match = signal.correlate(cores[0], core, "same")
        shift = np.subtract(np.unravel_index(match.argmax(), match.shape), len(core) // 2)
        frame[:] = np.roll(frame, shift, (0, 1))
    return frames[:, 64:-64, 64:-64], float(np.hypot(*shift))


def real():
    frames, drift = aligned_m13()
    print(f"The M13 frames drift by {drift:.0f} pixels.")
    table = fits.getdata(REAL_DATA / "stacks" / "k2_epic211983544_tpf.fits")
    flux = table["FLUX"].astype(float)
    covered = flux[np.isfinite(flux).all(axis=(1, 2))]
    mean = covered.mean(axis=0)
    star = mean > 50

    def k2_cells(image, share):
        return share, percent(image[star].sum() / mean[star].sum() - 1)

    def share_of(rejected):
        return "–" if rejected is None else percent(rejected.mean())

    rows = [("mean", "–", float(frames.mean(axis=0)[:200].std()), *k2_cells(mean, "–"))]
    for name, combine in CONTENDERS.items():
        (m13, m13_rejected), (k2, k2_rejected) = combine(frames), combine(covered)
        rows.append(
            (
                name,
                share_of(m13_rejected),
                float(m13[:200].std()),
                *k2_cells(k2, share_of(k2_rejected)),
            )
        )
    k2 = rcr_combine(NDData(flux, StdDevUncertainty(table["FLUX_ERR"])))
    rows.insert(
        2,
        (
            "rcr_combine, given errors",
            "–",
            "–",
            *k2_cells(k2.data, percent(k2.meta["RCRNREJ"] / covered.size)),
        ),
    )
    header = [
        "Method",
        "M13: rejected, %",
        "M13: sky noise, adu",
        "K2: rejected, %",
        "K2: change in the star, %",
    ]
    publish("stacking_real", header, rows)


def main():
    for seed, benchmark in enumerate((hits, stars, trails)):
        benchmark(np.random.default_rng(seed))
    if REAL_DATA.is_dir():
        real()


if __name__ == "__main__":
    main()
