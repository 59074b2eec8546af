"""What every model must do."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle, models
from astropy_rednoise.models import (
    AR1,
    ARFIMA,
    ARMA,
    Harvey,
    Matern,
    PowerLaw,
    QuasiPeriodic,
    White,
)
from benchmarks.cases import Bending
from tests.helpers import QUICK, hold

CASES = {
    "white": White(2),
    "ar1": AR1(3, 6),
    "powerlaw": PowerLaw(0.5, -1.3),
    "matern-1/2": Matern(3, 6, 0.5),
    "matern": Matern(3, 6),
    "matern-5/2": Matern(3, 6, 2.5),
    "harvey": Harvey(3, 2.5),
    "quasiperiodic": QuasiPeriodic(3, 12, 2),
    "rotation": models.Rotation(3, 15, 2),
    "arma": ARMA(1, 1, amplitude=2, ar1=0.7, ma1=0.4, step=1),
    "arfima": ARFIMA(amplitude=2, d=0.4, step=1),
    "sum": AR1(2, 30) + QuasiPeriodic(2, 7, 3),
    "bending": Bending(100, 0.05),
}
every_model = pytest.mark.parametrize("model", CASES.values(), ids=CASES)
T = np.sort(np.random.default_rng(0).choice(260, 200, replace=False)).astype(float)
ERROR, BAND = 0.3, {"maximum_frequency": 0.5}


def transform(model):
    """Integrate the spectrum by brute force, under the documented conventions."""
    total = ERROR**2 * np.eye(len(T))
    for part in model if model.n_submodels > 1 else [model]:
        if isinstance(part, White):
            total += part.amplitude.value**2 * np.eye(len(T))
            continue
        closed = hasattr(part, "covariance")
        step = 2e-4 if closed else 1e-5
        f = np.arange(step / 2, 100 if closed else 0.5, step)
        density = part(f if closed else np.maximum(f, 0.1 / np.ptp(T)))
        folded = density.reshape(-1, min(len(f), round(1 / step))).sum(axis=0)
        lags = np.cos(2 * np.pi * np.outer(np.arange(260), f[: len(folded)]))
        total += (lags @ folded * step)[np.abs(T[:, None] - T).astype(int)]
    return total


def periodogram(y):
    return RedNoiseLombScargle(T, y, ERROR)


def known(model):
    noise = model.copy() if isinstance(model, White) else model.copy() + White(0)
    return periodogram(np.sin(T)).fit_noise(hold(noise), **BAND)


def test_every_built_in_model_is_covered():
    assert set(models._BUILT_IN) <= set(CASES)


@every_model
def test_covariance_is_the_transform_of_the_spectrum(model):
    fit, expected = known(model)._fit, transform(model)
    found = fit.noise.covariance(fit.state).matrix() * fit.noise.series.scale**2
    assert_allclose(found, expected, atol=0.005 * expected[0, 0])


@every_model
def test_simulated_series_match_the_expected_periodogram(model):
    fit, grid = known(model), np.geomspace(0.004, 0.45, 12)
    draws = fit.simulate(400, rng=0)
    power = np.array([LombScargle(T, y, ERROR).power(grid, "psd") for y in draws])
    error = power.std(axis=0) / np.sqrt(len(power))

    def misses(expected):
        return np.abs((power.mean(axis=0) - expected) / error).max()

    assert misses(fit.expected(grid)) < 4 < misses(1.3 * fit.expected(grid))


@every_model
def test_fit_recovers_the_parameters(model):
    """The truth lies in the fit's likelihood region, and a wrong model does not."""
    y = np.linalg.cholesky(transform(model)) @ np.random.default_rng(1).normal(size=200)
    blank, wrong = model.copy(), model.copy()
    free = [name for name in model.param_names if not model.fixed[name]]
    for name in free:
        getattr(blank, name).value = 0.1  # no help from the starting values
    getattr(wrong, free[0]).value *= 4
    ls, options = periodogram(y), {"likelihood": "exact", **BAND}
    fit = ls.fit_noise(blank, **options)

    def excess(truth):
        truth = truth if isinstance(truth, White) else truth + White(0)
        return 2 * (ls.fit_noise(hold(truth), **options).nll - fit.nll)

    assert (
        -0.01
        < excess(model.copy())
        < stats.chi2.isf(1e-3, len(free) + 1)
        < excess(wrong)
    )
    grid = np.geomspace(0.02, 0.3, 9)
    whittle = ls.fit_noise(blank, **BAND)
    ratio = whittle.expected(grid) / fit.expected(grid)
    assert np.abs(np.log(ratio)).mean() < 0.25


@pytest.mark.parametrize("name", models._BUILT_IN)
def test_method_names(name):
    ls = RedNoiseLombScargle(T[:50], np.sin(T[:50] ** 2), ERROR)
    short = ls.false_alarm_level(0.1, f"whittle-{name}", **BAND, **QUICK)
    assert short == ls.false_alarm_level(0.1, "whittle", noise=name, **BAND, **QUICK)
    assert 0.1 < short < 0.6
