"""The linear-time path against the dense one, on the same series."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, _cache
from astropy_rednoise.models import AR1, Matern, PowerLaw, QuasiPeriodic, White
from astropy_rednoise.spectral import covariance, gram
from tests.helpers import exponential, hold

BAND = {"maximum_frequency": 0.5}


@pytest.fixture
def both(monkeypatch):
    rng = np.random.default_rng(0)
    t = np.r_[0:150, 200:350] + rng.normal(0, 1e-3, 300)
    y = np.linalg.cholesky(exponential(t, 3, 10) + np.eye(300)) @ rng.normal(size=300)
    y += 1.5 * np.sin(2 * np.pi * t / 4.3)

    def run(work):
        results = []
        for limit in (1000, 100):
            monkeypatch.setattr(covariance, "DENSE_POINTS", limit)
            monkeypatch.setattr(gram, "_BUDGET", 1)
            _cache.clear()
            results.append(work(RedNoiseLombScargle(t, y, np.ones(300), trend=1)))
        return results

    yield run
    _cache.clear()


MODELS = [AR1(3, 10), PowerLaw(0.3, -1.5), Matern(3, 10), QuasiPeriodic(3, 20, 2)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_expected_and_whitened_power(both, model):
    noise, frequency = hold(model + White(0.5)), np.linspace(0.001, 0.5, 2000)
    dense, long = both(lambda ls: ls.fit_noise(noise, **BAND).expected(frequency))
    assert_allclose(long, dense, rtol=0.05)
    dense, long = both(lambda ls: ls.whitened(noise, **BAND).power(frequency))
    assert_allclose(long, dense, rtol=0.05, atol=0.002)


def test_levels(both):
    options = {"frequency": [0.01, 0.1, 0.4], "n_draws": 1000, "rng": 1, **BAND}
    dense, long = both(lambda ls: ls.false_alarm_level(0.1, "whittle-ar1", **options))
    assert_allclose(long, dense, rtol=0.02)


def test_peaks(both):
    dense, long = both(lambda ls: ls.find_peaks(noise="ar1"))
    assert_allclose(dense["period"], [4.3], rtol=2e-3)
    assert_allclose(long["period"], dense["period"], rtol=1e-5)
    assert_allclose(np.log(long["fap"]), np.log(dense["fap"]), atol=0.1)


def test_no_matrix_has_a_row_and_a_column_per_point():
    size, rng = 12_000, np.random.default_rng(0)
    t = np.arange(size) + rng.uniform(0, 0.2, size)
    ls = RedNoiseLombScargle(t, np.convolve(rng.normal(size=size), np.ones(9), "same"))
    tracemalloc.start()
    ls.false_alarm_level(0.1, "whittle-ar1", maximum_frequency=0.1, n_draws=100, rng=1)
    ls.whitened(maximum_frequency=0.1).autopower()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * size**2  # half of such a matrix in float32
