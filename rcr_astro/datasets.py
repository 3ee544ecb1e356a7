"""Simulated data with a known truth, for examples, tests and benchmarks."""

from dataclasses import dataclass

import numpy as np
from astropy.stats import gaussian_fwhm_to_sigma
from astropy.table import Table
from numpy.typing import NDArray

__all__ = ["CrowdedField", "make_crowded_field"]

_LUMINOSITY_SLOPE = 0.9
_FLUX_RANGE = 5000.0  # brightest over faintest
_FAINTEST_WING = 1e-3  # in units of the noise; profiles are drawn out to this level


@dataclass(frozen=True)
class CrowdedField:
    """A simulated image and its truth, as `make_crowded_field` returns them.

    Attributes
    ----------
    image : ndarray
        Sky, starlight and noise.
    sky : float
        The true sky level.
    noise : float
        The standard deviation of the noise.
    stars : `~astropy.table.Table`
        Columns ``x``, ``y`` and ``flux``, brightest star first.
    starlight : ndarray
        The stars alone, without sky or noise.

    Examples
    --------
    >>> from rcr_astro.datasets import make_crowded_field
    >>> field = make_crowded_field((64, 64))
    >>> round(float((field.image - field.starlight).mean()))
    100
    """

    image: NDArray[np.float64]
    sky: float
    noise: float
    stars: Table
    starlight: NDArray[np.float64]


def make_crowded_field(
    shape: tuple[int, int] = (256, 256),
    *,
    density: float = 0.006,
    fwhm: float = 3.0,
    sky: float = 100.0,
    noise: float = 1.0,
    min_flux: float = 60.0,
    moffat_beta: float | None = None,
    seed: int = 0,
) -> CrowdedField:
    """Simulate stars at random places on a flat sky with Gaussian noise.

    The number of stars brighter than a flux ``f`` falls as ``f**-0.9``, and fluxes are capped at
    5,000 times ``min_flux``. Profiles are sampled at the pixel centres. Stars add no noise.

    Parameters
    ----------
    shape : (int, int), optional
        Rows and columns of the image.
    density : float, optional
        Stars per pixel. At the default ``fwhm``, 0.003 is busy and 0.02 is very crowded.
    fwhm : float, optional
        Full width at half maximum of the stars, in pixels.
    sky, noise : float, optional
        Level and standard deviation of the sky.
    min_flux : float, optional
        Total flux of the faintest stars, in the units of the image.
    moffat_beta : float, optional
        Gives the stars Moffat wings of this index (above 1). By default they are Gaussian.
    seed : int, optional
        The same seed gives the same field.

    Returns
    -------
    CrowdedField

    Examples
    --------
    >>> from rcr_astro.datasets import make_crowded_field
    >>> field = make_crowded_field((100, 200), density=0.01)
    >>> field.image.shape, len(field.stars), field.sky
    ((100, 200), 200, 100.0)
    """
    if not 0 <= density <= 1:
        raise ValueError(f"density must be from 0 to 1 star per pixel, not {density!r}")
    for name, value in (("fwhm", fwhm), ("noise", noise), ("min_flux", min_flux)):
        if not 0 < value < np.inf:
            raise ValueError(f"{name} must be positive and finite, not {value!r}")
    if moffat_beta is not None and not moffat_beta > 1:
        raise ValueError(f"moffat_beta must be above 1, not {moffat_beta!r}")

    rng = np.random.default_rng(seed)
    n_rows, n_columns = shape
    n_stars = round(density * n_rows * n_columns)
    x = rng.uniform(-0.5, n_columns - 0.5, n_stars)
    y = rng.uniform(-0.5, n_rows - 0.5, n_stars)
    ratio = (1 - np.sort(rng.random(n_stars))[::-1]) ** (-1 / _LUMINOSITY_SLOPE)
    stars = Table({"x": x, "y": y, "flux": min_flux * np.minimum(ratio, _FLUX_RANGE)})

    starlight = _draw_stars(shape, stars, fwhm, moffat_beta, _FAINTEST_WING * noise)
    image = starlight + rng.normal(sky, noise, shape)
    return CrowdedField(image, float(sky), float(noise), stars, starlight)


def _draw_stars(
    shape: tuple[int, int], stars: Table, fwhm: float, beta: float | None, floor: float
) -> NDArray[np.float64]:
    flux = np.asarray(stars["flux"])
    if beta is None:
        scale2 = 2 * (fwhm * gaussian_fwhm_to_sigma) ** 2
        peaks = flux / (np.pi * scale2)
        reaches2 = np.log(np.maximum(peaks / floor, 1))
    else:
        scale2 = fwhm**2 / (4 * (2 ** (1 / beta) - 1))
        peaks = flux * (beta - 1) / (np.pi * scale2)
        reaches2 = (peaks / floor) ** (1 / beta)

    light = np.zeros(shape)
    reaches = np.sqrt(reaches2 * scale2) + 1
    for x, y, peak, reach in zip(stars["x"], stars["y"], peaks, reaches, strict=True):
        top, bottom = max(int(y - reach), 0), min(int(y + reach) + 1, shape[0])
        left, right = max(int(x - reach), 0), min(int(x + reach) + 1, shape[1])
        r2 = (
            (np.arange(top, bottom)[:, None] - y) ** 2 + (np.arange(left, right) - x) ** 2
        ) / scale2
        light[top:bottom, left:right] += peak * (np.exp(-r2) if beta is None else (1 + r2) ** -beta)
    return light
