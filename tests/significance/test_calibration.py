"""A seeded slice of the calibration benchmark."""

import numpy as np
import pytest
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle
from benchmarks.calibration import trial
from tests.helpers import binomial, example, exponential


@pytest.mark.slow
def test_global_rate_on_clustered_times():
    t = example("alpha-cen-b").t
    root = np.linalg.cholesky(exponential(t, 1, 30) + 0.01 * np.eye(len(t)))
    rng, band, ours, astropys = (
        np.random.default_rng(0),
        {"maximum_frequency": 0.1},
        [],
        [],
    )
    for _ in range(600):
        ls = RedNoiseLombScargle(t, root @ rng.normal(size=len(t)), 0.1)
        frequency, power = ls.autopower(**band)
        level = ls.false_alarm_level(
            0.1, "whittle-ar1", frequency=frequency, n_draws=100, rng=rng, **band
        )
        ours.append(np.any(power > level))
        astropys.append(power.max() > ls.false_alarm_level(0.1, "baluev", **band))
    assert binomial(ours, 0.1)
    assert not binomial(astropys, 0.1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The data span only")
def test_probabilities_are_uniform_for_a_power_law():
    rows = np.array([trial("gj581", "slope-1", "powerlaw", k) for k in range(100)])
    for column in (0, 1, 2, -1):  # global, flat, and pointwise at both ends
        assert binomial(rows[:, column] <= 0.2, 0.2)
        assert stats.kstest(rows[:, column], "uniform").pvalue > 1e-3
    white = [trial("gj581", "slope-1", "white", k)[0] for k in range(30)]
    assert not binomial(np.array(white) <= 0.2, 0.2)


@pytest.mark.slow
def test_ar1_is_not_fooled_by_noise_that_goes_on_rising(monkeypatch):
    def alarms():
        rng, found = np.random.default_rng(0), []
        for _ in range(40):
            waves = rng.normal(size=(4000, 2)) @ [1, 1j] / np.arange(1, 4001) ** 0.5
            pink = np.fft.irfft(np.r_[0, waves])[:800]
            ls = RedNoiseLombScargle(np.arange(800.0), pink)
            frequency, power = ls.autopower(maximum_frequency=0.3)
            level = ls.false_alarm_level(
                0.1, "whittle-ar1", frequency=frequency, n_draws=100, rng=rng
            )
            found.append(np.any(power > level))
        return np.array(found)

    assert binomial(alarms(), 0.1)
    monkeypatch.setattr("astropy_rednoise.fitting.plausible._MORE_POWER", np.inf)
    assert not binomial(alarms(), 0.1)
