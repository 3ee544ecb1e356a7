import numpy as np
import pytest


@pytest.fixture
def spoil():
    """Adds noise to true values, and plain outliers to some. Returns the data and their mask."""

    def spoil(truth, share=0.2, noise=1.0, seed=0):
        rng = np.random.default_rng(seed)
        bad = (rng.permutation(truth.size) < share * truth.size).reshape(truth.shape)
        # Clipped, so that no clean point looks like an outlier.
        scatter = rng.normal(size=truth.shape).clip(-2, 2)
        return truth + noise * (scatter + bad * rng.uniform(15, 40, truth.shape)), bad

    return spoil


@pytest.fixture
def x():
    return np.linspace(0, 1, 100)
