"""The score and the probability, against dense matrices and Baluev's formula."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.search.band import SearchBand
from astropy_rednoise.search.signals.base import LOG_RANGE, Sampling
from astropy_rednoise.search.signals.eclipses import Eclipses
from astropy_rednoise.search.signals.least_squares import fit_signals
from astropy_rednoise.search.signals.periodic import PeriodicCurve
from astropy_rednoise.search.signals.sinusoid import Sinusoid
from astropy_rednoise.search.trials import Trials
from astropy_rednoise.series import build_series
from astropy_rednoise.spectral.band import Band
from astropy_rednoise.spectral.factor import DenseFactor
from astropy_rednoise.spectral.regression import Regression
from tests.helpers import exponential, waves

RNG = np.random.default_rng(0)
T = np.sort(RNG.uniform(0, 100, 80))
SERIES = build_series(T, 1.5 * np.sin(2 * np.pi * T / 3.3) + RNG.normal(size=80))
COVARIANCE = exponential(T, 0.3, 5) + 0.4 * np.eye(80)
TRIALS = Trials.of(Band(0.01, 1, 0.002), SERIES.t)
BAND = SearchBand(SERIES, TRIALS, TRIALS, (0.01, 1), np.inf, None, False)


def log_bayes_factor(signal, steps=0):
    regression = Regression(SERIES.t, DenseFactor(COVARIANCE), np.zeros((80, 0)))
    fit = fit_signals(regression, SERIES, [signal], BAND, steps=steps)
    return fit.log_occam - (fit.chi2 - regression.chi2(SERIES.y[:, None])[0]) / 2


def dense_factor(columns):
    with_signal = multivariate_normal.logpdf(
        SERIES.y, cov=COVARIANCE + columns @ columns.T
    )
    return with_signal - multivariate_normal.logpdf(SERIES.y, cov=COVARIANCE)


@pytest.mark.parametrize("harmonics", [1, 8])
def test_a_curve_has_the_ratio_of_dense_gaussians(harmonics):
    profiles = np.zeros((1, 2 * harmonics))
    curve = PeriodicCurve(1 / 3.3, profiles, harmonics=harmonics, held=True, width=0.7)
    lines = [0.7 * k**-1.3 * waves(SERIES.t, k / 3.3) for k in range(1, harmonics + 1)]
    assert_allclose(log_bayes_factor(curve), dense_factor(np.hstack(lines)), atol=1e-6)


def test_a_sinusoid_has_the_integral_over_its_frequency_and_its_variance():
    frequency, step = np.linspace(1 / 3.3 - 0.004, 1 / 3.3 + 0.004, 25, retstep=True)
    variances = np.exp(np.arange(-6.0, 8))
    factors = [
        [dense_factor(np.sqrt(v) * waves(SERIES.t, f)) for v in variances]
        for f in frequency
    ]
    prior = Sinusoid.share * TRIALS.density(1 / 3.3) * step / LOG_RANGE
    expected = logsumexp(factors, b=prior)
    assert_allclose(log_bayes_factor(Sinusoid(1 / 3.3), 20), expected, atol=0.2)


@settings(max_examples=20)
@given(st.floats(0, 1), st.floats(0.01, 0.14), st.integers(0, 1000))
def test_the_slopes_of_eclipses_are_those_of_their_curve(centre, half_width, seed):
    signal = Eclipses(
        0.3,
        centres=np.array([centre, centre + 0.45]),
        half_widths=np.array([half_width, 0.1]),
        coefficients=np.random.default_rng(seed).normal(size=(1, 12)),
    )
    at = Sampling(np.linspace(-5, 5, 500))
    for slope, step in zip(signal.slopes(at).T, 1e-8 * np.eye(5), strict=True):
        ahead, behind = (signal.moved(s, (0, 1)).curve(at) for s in (step, -step))
        assert_allclose(slope, (ahead - behind) / 2e-8, atol=1e-3 * np.abs(slope).max())


@pytest.mark.parametrize("amplitude", [0.3, 0.4, 0.5])
def test_a_sinusoid_in_white_noise_has_baluevs_probability(amplitude):
    """In a narrow band, the prior is as flat in frequency as astropy's trials are."""
    rng = np.random.default_rng(0)
    t = np.cumsum(rng.uniform(0.3, 3, 600))
    y = amplitude * np.sin(2 * np.pi * 0.75 * t) + rng.normal(size=600)
    ls = RedNoiseLombScargle(t, y)
    band = {"minimum_frequency": 0.5, "maximum_frequency": 1}
    (row,) = ls.find_peaks(0.5, "white", max_peaks=3, **band)[:1]
    # astropy counts its trials from a frequency of 0.
    baluev = ls.false_alarm_probability(ls.power(row["frequency"]), **band) / 2
    assert_allclose(np.log(row["fap"] * Sinusoid.share), np.log(baluev), atol=0.5)
