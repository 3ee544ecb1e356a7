import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure
from photutils.aperture import CircularAnnulus

from rcr_astro import annulus_background
from rcr_astro.plotting import plot_annulus


@pytest.mark.parametrize("x", [40, 5], ids=["inside", "on the edge"])
def test_the_tint_lies_on_the_rejected_pixels(x):
    image = np.random.default_rng(0).normal(100, 1, (70, 90))
    image[30:33, x + 14 : x + 17] += 500
    mask = np.zeros(image.shape, bool)
    mask[45, x] = True
    annulus = CircularAnnulus((x, 30), 10, 20)
    ax = plot_annulus(image * u.Jy, annulus, mask=mask, ax=Figure().subplots())

    picture, tint = ax.images
    rows, columns = np.nonzero(tint.get_array()[..., 3])
    left, _, bottom, _ = tint.get_extent()
    assert np.median(columns + left + 0.5) == pytest.approx(x + 15, abs=1)
    assert np.median(rows + bottom + 0.5) == pytest.approx(31, abs=1)
    assert picture.get_array().mask.sum() == 1
    assert len(rows) == annulus_background(image, annulus, mask=mask)["n_rejected"][0]
    assert f"[Jy]\n{len(rows)} of " in ax.get_title()


@pytest.mark.parametrize(
    ("positions", "words"), [([(5, 5), (6, 6)], "one position"), ((500, 5), "no usable pixel")]
)
def test_what_cannot_be_drawn_is_named(positions, words):
    with pytest.raises(ValueError, match=words):
        plot_annulus(np.ones((30, 30)), CircularAnnulus(positions, 3, 6))
