"""How far each estimator's sky lies from the truth, and whether ``flux_err`` covers it."""

import numpy as np
import sep
from matplotlib.figure import Figure
from photutils.aperture import CircularAperture

from rcr_astro import RCRBackground2D, annulus_background, rcr_aperture_photometry
from rcr_astro.plotting import plot_annulus

from . import background_real
from .background_peers import (
    ESTIMATORS,
    STARS,
    annulus_grid,
    cases,
    clipped_median,
    isolated_stars,
    photutils_skies,
    rms,
    simulate,
    stock_maps,
    two_pass_sky,
)
from .harness import IMAGES, REAL_DATA, publish

SIZE = 1024
BOX = 64
ANNULI = annulus_grid(SIZE)


def our_sky(image: np.ndarray, **options: object) -> np.ndarray:
    return annulus_background(image, ANNULI, **options)["background"].value


def crowded_fields() -> None:
    annulus_rows, map_rows = [], []
    for seed, (stars, density) in enumerate(cases()):
        field = simulate(stars, density, SIZE, seed)
        image, case = field.image, [stars if density else "none", f"{density:g}"]

        stock = [rms(sky - field.sky) for sky in photutils_skies(image, ANNULI).values()]
        expert, twice = (
            rms(two_pass_sky(image, ANNULI, STARS[stars]["fwhm"], rounds) - field.sky)
            for rounds in (1, 2)
        )
        published = rms(our_sky(image, method="mixed", grow=0) - field.sky)
        ours = rms(our_sky(image) - field.sky)
        ratios = [f"{ours / min(stock):.2f}", f"{ours / expert:.2f}"]
        annulus_rows.append([*case, *decimals(*stock, expert, twice, published, ours), *ratios])

        maps = [*stock_maps(image, BOX).values(), sep.Background(image, bw=BOX, bh=BOX).back()]
        peers = [rms(sky - field.sky) for sky in maps]
        ours = rms(RCRBackground2D(image, BOX).background - field.sky)
        map_rows.append([*case, *decimals(*peers, ours), f"{ours / min(peers):.2f}"])

    start = ["Stars", "Density", *ESTIMATORS]
    columns = ["two-pass", "twice", "paper's RCR", "RCR", "RCR / best stock", "RCR / two-pass"]
    publish("background_annuli", start + columns, annulus_rows)
    publish("background_maps", [*start, "biweight", "sep", "RCR", "RCR / best other"], map_rows)


def gradients() -> None:
    rows = []
    for density in (0, 0.006):
        field = simulate("FWHM 3", density, SIZE, seed=50)
        for slope in (0.01, 0.03, 0.1, 1):
            image = field.image + slope * np.arange(SIZE)
            truth = field.sky + slope * ANNULI.positions[:, 0]
            skies = clipped_median(image, ANNULI), our_sky(image)
            errors = [measure(sky - truth) for sky in skies for measure in (np.mean, rms)]
            rows.append([f"{density:g}", f"{slope:g}", *decimals(*errors)])
    header = ["Density", "Slope", "median: bias", "median: RMS", "RCR: bias", "RCR: RMS"]
    publish("background_gradients", header, rows)


def whole_numbers() -> None:
    rng, shape = np.random.default_rng(51), (SIZE, SIZE)
    frames = {f"counts, mean {mean:g}": rng.poisson(mean, shape) for mean in (0.02, 0.3, 3, 30)}
    for sigma in (0.3, 1.5):
        frames[f"349.3 ± {sigma}, rounded"] = rng.normal(349.3, sigma, shape).round()
    rows = []
    for name, image in frames.items():
        skies = clipped_median(image, ANNULI), our_sky(image)
        rows.append(
            [name, *decimals(*((sky.mean() - image.mean()) / image.std() for sky in skies))]
        )
    publish("background_whole_numbers", ["Blank sky", "median: bias", "RCR: bias"], rows)


def coverage() -> None:
    gain, rows = 2, []
    for seed, flux in enumerate((100, 3_000, 100_000)):
        image, error, annuli = isolated_stars(2048, flux, gain, seed)
        apertures, shares = CircularAperture(annuli.positions, 6), []
        for noise in ({"gain": gain}, {"error": error}):
            stars = rcr_aperture_photometry(image, apertures, annuli, **noise)
            shares.append(f"{np.mean(abs(stars['flux'] - flux) < stars['flux_err']):.0%}")
        rows.append([f"{flux:,}", f"{flux / np.median(stars['flux_err']):.0f}", *shares])
    publish("photometry_coverage", ["Flux", "Signal to noise", "With gain", "With error"], rows)


def picture() -> None:
    """The annulus with the middle result, as one could be lucky."""
    image = simulate("FWHM 3", 0.01, SIZE, seed=52).image
    annulus = ANNULI[np.argsort(abs(our_sky(image) - 100))[len(ANNULI) // 2]]
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    plain, grown = figure.subplots(1, 2)
    plot_annulus(image, annulus, method="mixed", grow=0, ax=plain)
    plot_annulus(image, annulus, ax=grown)
    figure.savefig(IMAGES / "annulus.png", dpi=90)


def decimals(*numbers: float) -> list[str]:
    return [f"{number:z.3f}" for number in numbers]


def main() -> None:
    crowded_fields()
    gradients()
    whole_numbers()
    coverage()
    picture()
    if REAL_DATA.is_dir():
        background_real.main()


if __name__ == "__main__":
    main()
