import numpy as np
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.models import AR1, White
from tests.helpers import exponential, hold, red_series, waves

FREQUENCY = np.linspace(0.002, 1, 200)


def test_equals_the_trace_formula_beside_offsets_and_a_trend():
    t, y, dy = red_series()
    labels = np.arange(len(t)) % 2
    ls = RedNoiseLombScargle(t, y, dy, instrument=labels, trend=1)
    weighted = (exponential(t, 3, 8) + np.diag(dy**2 + 0.25)) / np.outer(dy, dy)
    design, expected = np.c_[labels, 1 - labels, t], []
    for f in FREQUENCY:
        plane = np.linalg.qr(np.c_[design, waves(t, f)] / dy[:, None])[0][:, -2:]
        expected.append(np.trace(plane.T @ weighted @ plane) / 2)
    fit = ls.fit_noise(hold(AR1(3, 8) + White(0.5)))
    assert_allclose(fit.expected(FREQUENCY), expected, rtol=1e-6)


def test_equals_the_mean_of_simulated_periodograms():
    t, y, dy = red_series()
    root = np.linalg.cholesky(exponential(t, 3, 8) + np.diag(dy**2))
    draws = np.random.default_rng(0).normal(size=(1000, len(t))) @ root.T
    grid = FREQUENCY[::10]
    power = np.array([LombScargle(t, x, dy).power(grid, "psd") for x in draws])
    error = power.std(axis=0) / np.sqrt(len(power))

    def misses(tau):
        fit = RedNoiseLombScargle(t, y, dy).fit_noise(hold(AR1(3, tau) + White(0)))
        return np.abs((fit.expected(grid) - power.mean(axis=0)) / error).max()

    assert misses(8) < 4 < misses(3)
