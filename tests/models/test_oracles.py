"""The built-in models against other libraries."""

import numpy as np
import pytest
from celerite2 import terms
from numpy.testing import assert_allclose
from scipy.special import gamma

from astropy_rednoise.models import ARFIMA, ARMA, Matern, QuasiPeriodic

LAG, FREQUENCY = np.linspace(0, 60, 200), np.geomspace(1e-3, 2, 50)


def test_oscillator_is_celerites():
    ours = QuasiPeriodic(2, 25, 3)
    quality = np.hypot(1, 2 * np.pi * 3) / 2
    omega = np.hypot(2 * np.pi / 25, 1 / 75)
    theirs = terms.SHOTerm(sigma=2, w0=omega, Q=quality)
    assert_allclose(
        ours.covariance(LAG, *ours.parameters), theirs.get_value(LAG), 0, 1e-9
    )
    density = 2 * np.sqrt(2 * np.pi) * theirs.get_psd(2 * np.pi * FREQUENCY)
    assert_allclose(ours(FREQUENCY), density, rtol=1e-9)


def test_matern_is_celerites():
    ours, theirs = Matern(2, 7), terms.Matern32Term(sigma=2, rho=7, eps=1e-5)
    assert_allclose(
        ours.covariance(LAG, *ours.parameters), theirs.get_value(LAG), 0, 1e-6
    )


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_matern_is_spleafs(nu):
    term = pytest.importorskip("spleaf.term")
    theirs = {
        0.5: term.ExponentialKernel(4, 1 / 7),
        1.5: term.Matern32Kernel(2, 7),
        2.5: term.Matern52Kernel(2, 7),
    }[nu]
    assert_allclose(Matern.covariance(LAG, 2, 7, nu), theirs.eval(LAG), atol=1e-9)


def covariance(model, lags):
    f = (np.arange(200_000) + 0.5) / 400_000 / model.step.value
    waves = np.cos(2 * np.pi * np.outer(model.step.value * np.arange(lags), f))
    return waves @ model(f) * (f[1] - f[0])


def test_arma_is_statsmodels():
    process = pytest.importorskip("statsmodels.tsa.arima_process")
    ours = ARMA(2, 1, amplitude=1.5, ar1=0.9, ar2=-0.4, ma1=0.3, step=2.5)
    theirs = process.arma_acovf([1, -0.9, 0.4], [1, 0.3], 12, sigma2=1.5**2)
    assert_allclose(covariance(ours, 12), theirs, atol=1e-6)


def test_arfima_is_hoskings():
    d, k = 0.15, np.arange(6)
    hosking = (
        gamma(1 - 2 * d) * gamma(k + d) / (gamma(d) * gamma(1 - d) * gamma(k + 1 - d))
    )
    assert_allclose(covariance(ARFIMA(d=d), 6), hosking, atol=1e-3)
