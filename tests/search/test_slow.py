"""Signals of few cycles."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import beta

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from astropy_rednoise.search.probability import slow
from astropy_rednoise.spectral.factor import DenseFactor
from astropy_rednoise.spectral.regression import Regression
from tests.helpers import binomial, dense_fit, exponential

T = np.sort(np.random.default_rng(0).uniform(0, 3000, 40))


def search(y, **options):
    return RedNoiseLombScargle(T, y, 1).search(minimum_period=2, **options)


def planet(amplitude, seed=0):
    noise = 3 * np.random.default_rng(seed).normal(size=len(T))
    return amplitude * np.sin(2 * np.pi * T / 1000) + noise


def test_a_slow_signal_is_found_or_possible_but_never_both(tmp_path):
    results = [search(planet(amplitude)) for amplitude in (3, 5, 7, 30)]
    assert [len(r.peaks) + len(r.possible) for r in results] == [0, 1, 1, 1]
    assert len(results[-1].peaks) == 1
    result = next(r for r in results if len(r.possible))
    (row,) = result.possible
    assert_allclose(row["period"], 1000, rtol=0.15)
    assert 0.01 < row["fap"] < 0.3
    assert "red noise can mimic" in row["note"]
    assert "No signal has" in str(result).partition("Possible, but not detected")[0]
    assert not result.model(T).any()
    result.write(tmp_path / "star.ecsv")
    again = SearchResult.read(tmp_path / "star.ecsv")
    assert again.possible.pformat() == result.possible.pformat()
    assert "possible" in again.plot(Figure()).axes[1].get_title("left")


def test_the_bayes_factor_is_the_dense_sum_over_curves():
    rng, ones = np.random.default_rng(0), np.ones((len(T), 1))
    curves, weights = rng.normal(size=(len(T), 2, 7)), rng.dirichlet(np.ones(7))
    white, red = np.diag(rng.uniform(0.5, 2, len(T))), exponential(T, 1, 300)
    mild = [white, white + exponential(T, 1, 20)]
    noises = [Regression(T, DenseFactor(matrix), ones) for matrix in mild]
    y = rng.normal(size=(len(T), 70)) + np.outer(curves[:, 0, 0], np.arange(70) / 30)
    y[:, ::3] += 3 * np.linalg.cholesky(red) @ rng.normal(size=(len(T), 24))

    def restricted(y, matrix, more):
        chi2 = dense_fit(y, matrix, np.c_[ones, more])[0]
        size = np.linalg.slogdet(matrix)[1] + np.log(np.linalg.inv(matrix).sum())
        return -(size + (len(T) - 1) * np.log(chi2)) / 2

    def dense(y):
        both = [[restricted(y, m, pair.T) for pair in curves.T] for m in mild]
        alone = [restricted(y, white + v * red, ones[:, :0]) for v in slow._VARIANCES]
        return logsumexp(both, b=weights, axis=1).max() - max(alone)

    ours = slow._BayesFactors(noises, [red], curves, weights)(y, np.arange(7))
    assert_allclose(ours, [dense(column) for column in y.T], atol=5e-3)


def test_the_orbits_of_the_simulation_have_the_eccentricities_of_planets():
    shapes = slow.grid_curves(T, np.array([1e-3]), orbits=True)
    shares = np.cumsum([curves.shape[3] * each for curves, each in shapes])
    assert_allclose(shares, beta(0.867, 3.03).cdf([0.1, 0.3, 0.5, 0.675, 1]))


@pytest.mark.parametrize("size", [40, 520])
@pytest.mark.parametrize("signal", ["keplerian", "periodic"])
def test_a_probability_does_not_depend_on_the_threshold(size, signal):
    """Slow orbits are simulated in short series, and not in long ones."""
    rng, compared = np.random.default_rng(0), 0
    t = np.cumsum(rng.uniform(0.1, 1.9, size)) * 3000 / size
    for amplitude in np.geomspace(6, 12, 4) / np.sqrt(size):
        y = amplitude * np.sin(2 * np.pi * t / 700) + rng.normal(size=size)
        stated = []
        for threshold in (1e-6, 0.1):
            ls = RedNoiseLombScargle(t, y, 1)
            peaks = ls.search(threshold, signal=signal, minimum_period=20).peaks
            stated.append(min([*peaks["fap"], peaks.meta["best_rejected"]["fap"]]))
        assert_allclose(*stated, rtol=0.3)
        compared += 1e-6 < stated[0] < 0.1
    assert compared


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_the_probability_of_slow_signals_is_true_on_red_noise():
    root = np.linalg.cholesky(exponential(T, 4, 500) + np.eye(len(T)))
    rng, faps = np.random.default_rng(1), []
    for _ in range(100):
        ls = RedNoiseLombScargle(T, root @ rng.normal(size=len(T)), 1)
        peaks = ls.search(minimum_period=500, maximum_period=2900).peaks
        faps.append(
            min([*peaks["fap"], (peaks.meta["best_rejected"] or {"fap": 1})["fap"]])
        )
    for stated in (0.05, 0.1, 0.27):
        assert binomial(np.array(faps) < stated, stated)
    assert not binomial(np.array(faps) < 0.1, 0.3)
