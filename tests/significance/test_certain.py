"""A signal so strong that it is fitted as red noise."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, RedNoiseLombScargleMultiband

OPTIONS = {"method": "whittle-ar1", "n_draws": 500, "rng": 0, "maximum_frequency": 0.5}
FREQUENCY = 1 / 40


def sawtooth(seed, nterms=1):
    """Return a pulsator far above the noise, seen in runs of three nights."""
    rng = np.random.default_rng(seed)
    t = np.add.outer(rng.uniform(0, 1000, 14), rng.uniform(0, 6, 3)).ravel()
    y = sum(0.55**k * np.sin(2 * np.pi * k * FREQUENCY * t) for k in range(1, 7))
    return RedNoiseLombScargle(t, y + rng.normal(0, 0.02, len(t)), 0.02, nterms=nterms)


@pytest.mark.parametrize("nterms", [1, 3])
def test_it_passes_and_the_level_stays_where_it_was_elsewhere(nterms):
    failed_before = 0
    for seed in range(4):
        ls, at_peak = sawtooth(seed, nterms), {"frequency": FREQUENCY, **OPTIONS}
        power = ls.power(FREQUENCY)
        assert ls.false_alarm_probability(power, **at_peak) < 0.01
        level = ls.false_alarm_level(0.05, **at_peak)
        assert_allclose(ls.false_alarm_probability(level, **at_peak), 0.05, rtol=0.02)
        # A fit that is handed over is used as it is.
        fit = ls.fit_noise(maximum_frequency=0.5)
        as_fitted = OPTIONS | {"method": "whittle", "noise": fit}
        grid = FREQUENCY * np.array([1, 0.9, 1.1, 2.5])
        now, before = (
            ls.false_alarm_level(0.01, frequency=grid, **own)
            for own in (OPTIONS, as_fitted)
        )
        assert_allclose(now[1:], before[1:])
        failed_before += power < before[0]
    assert failed_before


def test_a_peak_of_few_cycles_warns():
    t = np.arange(100.0)
    ls = RedNoiseLombScargle(
        t, np.sin(t / 8) + np.random.default_rng(0).normal(size=100)
    )
    with pytest.warns(AstropyUserWarning, match="only 2.0 cycles"):
        ls.false_alarm_probability(
            ls.power(0.02), "whittle-white", frequency=0.02, rng=0
        )


@pytest.mark.parametrize("power", [7327 * u.Unit("1e-6"), 3.0])
def test_a_power_that_cannot_be_one_is_refused(power):
    with pytest.raises(ValueError, match=r"pass ls\.power"):
        sawtooth(0).false_alarm_probability(power, frequency=0.2, **OPTIONS)


def test_masked_quantities_of_several_filters_are_left_out():
    mag = Masked(np.arange(9.0) * u.mag, mask=np.arange(9) < 2)
    time = Time(58000 + np.arange(9), format="mjd")
    series = TimeSeries(QTable({"g": mag, "r": mag.unmasked}), time=time)
    assert len(RedNoiseLombScargleMultiband.from_timeseries(series, ["g", "r"]).y) == 16
