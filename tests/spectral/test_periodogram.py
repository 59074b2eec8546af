import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_rednoise.series import build_series
from astropy_rednoise.spectral.periodogram import (
    MatrixPeriodogram,
    TransformPeriodogram,
    batch_periodogram,
)
from astropy_rednoise.spectral.regression import Regression
from tests.helpers import example, red_series

GRIDS = {
    "even": np.linspace(0.001, 2, 700),
    "logarithmic": np.geomspace(0.001, 2, 700),
    "descending": np.linspace(2, 0.001, 700),
}


@pytest.mark.parametrize("kind", [MatrixPeriodogram, TransformPeriodogram])
@pytest.mark.parametrize(
    ("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-4)]
)
@pytest.mark.parametrize("frequency", GRIDS.values(), ids=GRIDS)
def test_batches_equal_astropy(kind, dtype, tolerance, frequency):
    t, y, dy = red_series()
    series = build_series(t + 2.45e6, y, dy)
    batch = np.random.default_rng(0).normal(size=(len(t), 3))
    power = kind(Regression.weighted(series), frequency, dtype)(batch)
    for found, column in zip(power, batch.T, strict=True):
        ls = LombScargle(series.t, column, 1 / series.weights, normalization="psd")
        assert_allclose(found, ls.power(frequency, method="cython"), 0, tolerance)


@pytest.mark.parametrize("kind", [MatrixPeriodogram, TransformPeriodogram])
def test_vanishing_directions_on_even_times(kind):
    t, y = np.arange(64.0), np.random.default_rng(0).normal(size=64)
    regression = Regression.weighted(build_series(t, y))
    power = kind(regression, np.linspace(0, 1, 129), np.float64)(y[:, None])[0]
    fourier = np.abs(np.fft.rfft(y)) ** 2 / 64
    assert_allclose(power[[0, 128]], 0, atol=1e-12)
    assert_allclose(power[2:64:2], fourier[1:-1], rtol=1e-8)
    assert_allclose(power[64], fourier[-1] / 2, rtol=1e-8)  # only the cosine is left


@pytest.mark.parametrize("name", ["alpha-cen-b", "hd164922"])
def test_low_rank_tiles_equal_the_full_product(name):
    series = example(name, trend=1)._fit_cache().data.series
    frequency = 0.9 + np.arange(3000) / (5 * series.scales.span)  # across one per day
    y = np.random.default_rng(0).normal(size=(len(series), 5)).cumsum(axis=0)
    thin = batch_periodogram(series, frequency)
    full = MatrixPeriodogram(Regression.weighted(series), frequency, np.float64)
    assert thin.nbytes < 0.35 * full.nbytes
    assert_allclose(thin(y) ** 0.5, full(y) ** 0.5, atol=1e-5 * full(y).max() ** 0.5)
