"""The sky estimators on real frames: against a catalogue, and with neighbours added."""

import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.stats import mad_std
from astropy.table import Table
from astropy.wcs import WCS, FITSFixedWarning
from numpy.typing import NDArray
from photutils.aperture import CircularAnnulus, CircularAperture

from rcr_astro import annulus_background, rcr_aperture_photometry
from rcr_astro.datasets import make_crowded_field

from .background_peers import annulus_grid, clipped_median, photutils_skies, rms
from .harness import REAL_DATA, publish

RAW_NOISE = 8.0  # of raw_a8280271.fits, in its own units


def glimpse(folder: Path) -> tuple[NDArray, WCS, SkyCoord, NDArray]:
    """The Spitzer image, its WCS, and its catalogued stars' places and summed pixel values."""
    image, header = fits.getdata(folder / "images/spitzer_glimpse.fits", header=True)
    catalogue = Table.read(folder / "images/spitzer_glimpse_catalog.xml")
    with warnings.catch_warnings(action="ignore", category=FITSFixedWarning):
        wcs = WCS(header)
    sums = (catalogue["f4_5"].quantity / wcs.proj_plane_pixel_area()).to_value(u.MJy / u.sr)
    return image, wcs, SkyCoord(catalogue["l"], catalogue["b"], frame="galactic"), np.array(sums)


def catalogue_ratios(folder: Path, radius: float) -> dict[str, NDArray]:
    """Each star's flux over the catalogue's, with no aperture correction."""
    image, wcs, places, expected = glimpse(folder)
    positions = np.column_stack(wcs.world_to_pixel(places))
    annuli = CircularAnnulus(positions, 10, 20)
    stars = rcr_aperture_photometry(image, CircularAperture(positions, radius), annuli)
    change = stars["area"] * (stars["background"] - clipped_median(image, annuli))
    return {
        "median": (stars["flux"] + change).value / expected,
        "RCR": stars["flux"].value / expected,
    }


def shifts_by_neighbours(folder: Path, density: float) -> dict[str, float]:
    """The RMS change of each sky, in units of the noise, when stars are added to a raw frame."""
    frame = fits.getdata(folder / "images/raw_a8280271.fits")[:512, 16:528]  # without overscan
    stars = make_crowded_field(frame.shape, density=density, min_flux=60 * RAW_NOISE).starlight
    crowded = np.minimum(frame + stars.round(), 65535).astype(frame.dtype)
    annuli = annulus_grid(512)
    before, after = (
        photutils_skies(image.astype(float), annuli)
        | {"RCR": annulus_background(image, annuli)["background"].value}
        for image in (frame, crowded)
    )
    return {name: rms(after[name] - before[name]) / RAW_NOISE for name in before}


def main() -> None:
    rows = []
    for radius in (3, 4, 6):
        ratios = catalogue_ratios(REAL_DATA, radius).values()
        cells = [(f"{np.median(r):.3f}", f"{mad_std(r) / np.median(r):.1%}") for r in ratios]
        rows.append([radius, *cells[0], *cells[1]])
    header = ["Radius", "median: ratio", "median: scatter", "RCR: ratio", "RCR: scatter"]
    publish("photometry_spitzer", header, rows)

    shifts = {density: shifts_by_neighbours(REAL_DATA, density) for density in (0.003, 0.01, 0.02)}
    rows = [[f"{key:g}", *(f"{x:.3f}" for x in row.values())] for key, row in shifts.items()]
    publish("background_neighbours", ["Density", *shifts[0.02]], rows)
