import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rcr_astro.datasets import make_crowded_field


def test_the_image_is_sky_stars_and_noise():
    field = make_crowded_field((200, 300), sky=50, noise=2)
    residual = field.image - field.starlight
    assert_allclose([residual.mean(), residual.std()], [50, 2], atol=0.03)
    assert len(field.stars) == 360


@pytest.mark.parametrize("beta", [None, 3.0])
def test_a_star_has_its_listed_flux_place_and_width(beta):
    field = make_crowded_field(
        (200, 200), density=1 / 200**2, fwhm=6, min_flux=1e4, moffat_beta=beta
    )
    x, y, flux = field.stars[0]
    rows, columns = np.indices(field.image.shape)
    light = field.starlight
    assert_allclose(light.sum(), flux, rtol=2e-3)
    assert_allclose([np.average(columns, weights=light)], [x], atol=0.02)
    assert_allclose([np.average(rows, weights=light)], [y], atol=0.02)
    assert_allclose((light > light.max() / 2).sum(), np.pi * 3**2, rtol=0.12)


def test_fluxes_follow_the_power_law_brightest_first():
    flux = make_crowded_field(density=0.05).stars["flux"]
    assert (np.diff(flux) <= 0).all()
    assert 60 <= flux.min() < 61
    assert flux.max() <= 3e5
    assert_allclose((flux > 600).mean(), 10**-0.9, rtol=0.15)


def test_the_seed_decides_the_field():
    first, again, other = (make_crowded_field((32, 32), seed=seed).image for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()


def test_a_blank_field_has_no_stars():
    assert not make_crowded_field((32, 32), density=0).starlight.any()


@pytest.mark.parametrize(
    ("name", "value"),
    [("density", -1), ("fwhm", 0), ("noise", np.nan), ("min_flux", -1), ("moffat_beta", 1)],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        make_crowded_field(**{name: value})
