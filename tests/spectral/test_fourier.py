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
