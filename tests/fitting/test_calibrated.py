import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.optimize import minimize

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.models import AR1, QuasiPeriodic, White
from tests.helpers import dense_power, example, exponential, hold, red_series

BAND = {"maximum_frequency": 0.5}


def test_batched_fits_equal_scipys():
    """Draws are fitted to within their statistical error, which is 0.5 in NLL."""
    fit = RedNoiseLombScargle(*red_series(150)).fit_noise(**BAND)
    likelihood = fit._fit.likelihood
    data = likelihood.observe(fit.simulate(12, rng=0).T / likelihood.series.scale)
    bounds = np.c_[likelihood.noise.lower, likelihood.noise.upper]
    for nll, power in zip(likelihood.fit(data)[1], data, strict=True):

        def cost(x, power=power):
            expected = likelihood.expected(x[None])[0]
            return np.sum(np.log(expected) + power / expected)

        assert nll < minimize(cost, fit._fit.x[0], bounds=bounds).fun + 0.5


def test_nll_is_whittles_sum():
    fit = RedNoiseLombScargle(*red_series()).fit_noise(**BAND)
    expected = fit.expected(fit.frequency)
    assert_allclose(fit.nll, np.sum(np.log(expected) + fit.power / expected), atol=0.02)


def test_exact_fit_is_the_maximum_of_the_dense_restricted_likelihood():
    t, y, dy = red_series(120)
    second = np.arange(120) % 2
    y = y + np.random.default_rng(5).normal(0, 1.5 + 1.5 * second)
    contrasts = linalg.null_space(np.array([second, 1 - second]))

    def cost(logs):
        amplitude, tau, *jitter = np.exp(logs)
        matrix = exponential(t, amplitude, tau) + np.diag(
            dy**2 + np.take(jitter, second) ** 2
        )
        return -stats.multivariate_normal.logpdf(
            y @ contrasts, cov=contrasts.T @ matrix @ contrasts
        )

    theirs = np.exp(minimize(cost, np.log([3, 8, 1.5, 3])).x)
    ours = RedNoiseLombScargle(t, y, dy, instrument=second).fit_noise(
        likelihood="exact"
    )
    names = "amplitude", "tau", "jitter_0", "jitter_1"
    assert_allclose([ours.parameters[name] for name in names], theirs, rtol=0.02)


def test_debiasing_removes_the_leakage_of_clustered_times():
    t = example("alpha-cen-b").t
    root = np.linalg.cholesky(exponential(t, 1, 30) + 0.01 * np.eye(len(t)))
    draws = np.random.default_rng(0).normal(size=(20, len(t))) @ root.T

    def tau(**options):
        fits = [
            RedNoiseLombScargle(t, y, 0.1).fit_noise(**BAND, **options) for y in draws
        ]
        return np.median([fit.parameters["tau"] for fit in fits])

    assert 15 < tau() < 60
    assert tau(recipe="published") < 10


def test_error_scale_stays_one_unless_the_errors_are_too_large():
    t, y, dy = red_series(300, tau=40)
    fits = [RedNoiseLombScargle(t, y, k * dy).fit_noise().parameters for k in (0.3, 4)]
    assert fits[0]["error_scale"] == 1
    assert_allclose(fits[0]["jitter"], 0.9, rtol=0.3)
    assert_allclose(fits[1]["error_scale"], 0.25, rtol=0.3)


def test_a_row_listed_twice_does_not_erase_the_white_noise():
    t, y, dy = (np.r_[column, column[10]] for column in red_series(tau=1))
    fit = RedNoiseLombScargle(t, y, dy).fit_noise(likelihood="exact")
    assert fit.parameters["error_scale"] > 0.3


def test_narrow_band_still_sees_the_low_frequencies():
    ls = RedNoiseLombScargle(*red_series())
    fit = ls.fit_noise(minimum_frequency=1 / 12, maximum_frequency=1 / 10)
    assert_allclose(fit.frequency[0], 1 / np.ptp(ls.t))


@pytest.mark.parametrize("likelihood", ["debiased", "exact"])
def test_comparison_counts_parameters(likelihood):
    models = ["white", "ar1", AR1() + QuasiPeriodic()]
    t, y, dy = red_series(150)
    table = (
        RedNoiseLombScargle(t, y, dy)
        .compare_noise(models, likelihood=likelihood, **BAND)
        .table
    )
    assert table["model"][0] == "AR1"
    assert table["model"][table["nll"].argmin()] == "AR1 + QuasiPeriodic"
    assert_allclose(table["margin"], table["score"] - table["score"][0])
    white = RedNoiseLombScargle(t, np.random.default_rng(0).normal(0, dy), dy)
    assert white.compare_noise(likelihood=likelihood).table["model"][0] == "White"


def test_correlated_errors_enter_whitening_simulation_and_resampling():
    t, y, dy = red_series(40)
    errors = np.diag(dy**2) + 4 * (t[:, None] // 20 == t // 20)
    order = np.random.default_rng(0).permutation(40)
    ls = RedNoiseLombScargle(
        t[order], y[order], dy[order], error_covariance=errors[np.ix_(order, order)]
    )
    model, total = hold(AR1(1, 8) + White(0)), errors + exponential(t, 1, 8)
    frequency = np.linspace(0.01, 0.5, 20)
    expected = dense_power(t, y, total, np.ones((40, 1)), frequency)
    assert_allclose(ls.whitened(model).power(frequency), expected, atol=1e-9)
    found = np.cov(ls.fit_noise(model).simulate(20_000, rng=0).T)
    assert_allclose(
        found, total[np.ix_(order, order)], atol=5 * 7 * np.sqrt(2 / 20_000)
    )
    levels = [
        one.fit_noise("white", recipe="published").resample(500, rng=0)["level"].mean()
        for one in (RedNoiseLombScargle(t, y, dy), ls)
    ]
    assert levels[1] > 1.15 * levels[0]
