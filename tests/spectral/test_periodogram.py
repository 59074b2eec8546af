import numpy as np
import pytest
from astropy.timeseries import LombScargle
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from astropy_rednoise.series import build_series
from astropy_rednoise.spectral.fourier import PairSum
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
@pytest.mark.parametrize("start", [0, 0.9])  # from zero, and across one per day
def test_segments_equal_the_full_product(name, start):
    series = example(name, trend=1)._fit_cache().data.series
    frequency = start + np.arange(3000) / (5 * series.scales.span)
    y = np.random.default_rng(0).normal(size=(len(series), 5)).cumsum(axis=0)
    thin = batch_periodogram(series, frequency)
    full = MatrixPeriodogram(Regression.weighted(series), frequency, np.float64)
    assert thin.nbytes < 0.25 * full.nbytes
    assert_allclose(thin(y) ** 0.5, full(y) ** 0.5, atol=1e-5 * full(y).max() ** 0.5)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    size=st.integers(100, 600),
    count=st.sampled_from([256, 257, 1000]),
    per_peak=st.floats(1, 20),
    seasons=st.integers(1, 6),
    step=st.sampled_from([1, -1]),
    even=st.booleans(),
)
def test_batches_equal_astropy_on_any_even_grid(
    size, count, per_peak, seasons, step, even
):
    rng = np.random.default_rng(size)
    t = np.sort(365 * rng.integers(seasons, size=size) + rng.uniform(0, 120, size))
    t = t.round() if even else t
    y, dy = rng.normal(size=size).cumsum(), rng.uniform(0.5, 2, size)
    series = build_series(t, y, dy)
    frequency = (0.513 + np.arange(count))[::step] / (per_peak * np.ptp(t))
    found = batch_periodogram(series, frequency)(series.y[:, None])[0]
    wanted = LombScargle(t, y, dy).power(frequency, method="cython")
    assert_allclose(2 * found / series.chi2, wanted, 1e-3, 1e-5 * wanted.max())


@pytest.mark.parametrize("top", [0.5, 50])  # two in one transform, and one by one
def test_pair_sums_equal_quadratic_forms(top):
    t, frequency = red_series(150)[0], np.linspace(0.01, top, 300)
    roots = np.random.default_rng(0).normal(size=(2, 150, 150))
    matrices = roots @ roots.mT * np.array([1, 1e-12])[:, None, None]
    wave = np.exp(2j * np.pi * np.outer(t, frequency))
    found = PairSum(t, frequency, 1e-10)(matrices)
    for matrix, total, twist in zip(matrices, *found, strict=True):
        assert_allclose(total, np.sum(wave.conj() * (matrix @ wave), 0).real, 1e-7)
        assert_allclose(twist, np.sum(wave * (matrix @ wave), 0), 0, 1e-7 * total.max())
