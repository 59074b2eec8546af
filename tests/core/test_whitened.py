import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.fitting import exact
from astropy_rednoise.models import AR1, White
from tests.helpers import (
    binomial,
    dense_fit,
    dense_power,
    exponential,
    hold,
    red_series,
    waves,
)

T, Y, DY = red_series(80)
LABELS, INDEX = np.arange(80) % 2, np.cos(T**2)
DESIGN = np.c_[LABELS, 1 - LABELS, T / 100, INDEX]
COVARIANCE = exponential(T, 3, 8) + np.diag(DY**2 + 0.25)
FREQUENCY = np.linspace(0.002, 0.5, 1500)


@pytest.fixture(scope="module")
def whitened():
    ls = RedNoiseLombScargle(T, Y, DY, instrument=LABELS, trend=1, regressors=INDEX)
    return ls.whitened(hold(AR1(3, 8) + White(0.5)), maximum_frequency=0.5)


def test_equals_dense_least_squares(whitened):
    expected = dense_power(T, Y, COVARIANCE, DESIGN, FREQUENCY[::20])
    assert_allclose(whitened.power(FREQUENCY)[::20], expected, rtol=1e-7)
    design = np.c_[DESIGN, waves(T, 0.1)]
    assert_allclose(
        whitened.model(T, 0.1), design @ dense_fit(Y, COVARIANCE, design)[1]
    )


@pytest.mark.filterwarnings("ignore:::kepmodel", "ignore:::spleaf")
def test_equals_kepmodel(whitened):
    rv, term = pytest.importorskip("kepmodel.rv"), pytest.importorskip("spleaf.term")
    terms = {"err": term.Error(DY), "jit": term.Jitter(0.5)}
    theirs = rv.RvModel(T, Y, red=term.ExponentialKernel(9, 1 / 8), **terms)
    for column in DESIGN.T:
        theirs.add_lin(1.0 * column)
    omega = 2 * np.pi * FREQUENCY
    power = theirs.periodogram(omega[0], omega[1] - omega[0], len(omega))[1]
    assert_allclose(whitened.power(FREQUENCY), power, rtol=1e-6, atol=1e-10)
    for z in (0.15, 0.25, 0.5):
        assert_allclose(whitened.false_alarm_probability(z), theirs.fap(z, np.pi), 1e-6)


def test_simulation_agrees_with_the_closed_form(whitened):
    level = whitened.false_alarm_level(0.05)
    assert_allclose(whitened.false_alarm_probability(level), 0.05)
    found = whitened.false_alarm_probability(level, "simulate", n_draws=4000, rng=0)
    assert abs(found - 0.05) < 4 * np.sqrt(0.05 / 4000)


@pytest.mark.slow
def test_simulated_level_with_a_fit_in_each_draw_is_true():
    options = {"maximum_frequency": 0.5, "n_draws": 2000, "rng": 0}
    whitened = RedNoiseLombScargle(T, Y, DY).whitened(**options)
    level = whitened.false_alarm_level(0.2, "simulate")
    refitted = [
        RedNoiseLombScargle(T, y, DY).whitened(**options).autopower()[1].max()
        for y in whitened.noise.simulate(200, rng=1)
    ]
    assert binomial(refitted > level, 0.2)
    assert not binomial(refitted > 0.85 * level, 0.2)


def test_many_jitters_reach_the_maximum_that_nudging_each_does(monkeypatch):
    t, y, dy = red_series(240)
    labels = np.arange(240) % 12
    y = y + np.random.default_rng(1).normal(0, 1 + labels / 4)

    def nll():
        return RedNoiseLombScargle(t, y, dy, instrument=labels).whitened().noise.nll

    together = nll()
    monkeypatch.setattr(exact, "FEW_FLOORS", 99)
    assert_allclose(together, nll(), atol=0.02)


def test_published_tau_can_feed_it():
    ls = RedNoiseLombScargle(T, Y, DY)
    fit = ls.fit_noise(recipe="published")
    assert_allclose(ls.whitened(fit).noise.parameters["tau"], fit.parameters["tau"])
