"""Checks that the stacking tests share."""

from numpy.testing import assert_array_equal


def never_computed():
    """A context in which computing any dask graph fails."""
    import dask

    def refuse(*args, **kwargs):
        raise AssertionError("a dask array was computed")

    return dask.config.set(scheduler=refuse)


def assert_same_image(actual, expected):
    """The same bits in every map, and the same record of the frames."""
    assert actual.dtype == expected.dtype
    assert_array_equal(actual.data, expected.data)
    assert_array_equal(actual.uncertainty.array, expected.uncertainty.array)
    assert_array_equal(actual.mask, expected.mask)
    assert_array_equal(actual.n_kept, expected.n_kept)
    for column in ("offset", "scale", "weight", "n_rejected"):
        assert_array_equal(actual.frames[column], expected.frames[column])
