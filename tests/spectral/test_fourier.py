"""Sums of complex exponentials, against the sums themselves."""

import numpy as np
import pytest

from astropy_rednoise.spectral.fourier import RepeatedSum


@pytest.mark.parametrize("size", [32_768, 32_769, 100_001])
@pytest.mark.parametrize("accuracy", [3e-3, 1e-9])
def test_a_long_grid_is_summed_whole_or_in_parts(size, accuracy):
    rng = np.random.default_rng(0)
    t, values = rng.uniform(-500, 500, 20), rng.normal(size=(3, 20))
    frequency = 0.01 + 2e-4 * np.arange(size)
    direct = values @ np.exp(2j * np.pi * np.outer(t, frequency))
    error = np.abs(RepeatedSum(t, frequency, accuracy)(values) - direct)
    assert error.max() < 10 * accuracy * np.abs(values).sum(axis=1).max()


@pytest.mark.parametrize(("points", "kind"), [(20, np.complex64), (8000, complex)])
def test_single_precision_adds_little_to_the_error_of_a_rough_sum(points, kind):
    t = np.random.default_rng(0).uniform(-500, 500, points)
    frequency = 0.01 + 2e-4 * np.arange(4 * 32_768)
    exact, double, single = (
        RepeatedSum(t, frequency, *options)(np.ones((1, points)))
        for options in ([1e-9], [3e-3], [3e-3, True])
    )
    assert single.dtype == kind
    assert np.std(single - exact) < 1.2 * np.std(double - exact)
