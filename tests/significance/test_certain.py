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

OPTIONS = {"method": "whittle-ar1", "n_draws": 500, "rng": 0, "maximum_frequency": 3}


def sawtooth(seed, nterms):
    """Return a pulsator whose period, near a day, has a slow alias."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(400, 50, replace=False) + rng.normal(0, 0.04, 50))
    frequency = rng.uniform(1.02, 1.05)
    y = sum(0.55**k * np.sin(2 * np.pi * k * frequency * t) for k in range(1, 7))
    y += rng.normal(0, 0.02, 50)
    return RedNoiseLombScargle(t, y, 0.02, nterms=nterms), frequency


@pytest.mark.parametrize("nterms", [1, 3])
def test_it_passes_and_the_level_stays_where_it_was_elsewhere(nterms):
    mended = 0
    for seed in range(3):
        ls, frequency = sawtooth(seed, nterms)
        fap = ls.false_alarm_probability(
            ls.power(frequency), frequency=frequency, **OPTIONS
        )
        assert fap < 0.01
        # A fit that is handed over is used as it is.
        as_fitted = OPTIONS | {
            "method": "whittle",
            "noise": ls.fit_noise(maximum_frequency=3),
        }
        grid = np.array([frequency, frequency - 1, frequency + 1, 0.3])
        level, before = (
            ls.false_alarm_level(0.05, frequency=grid, **own)
            for own in (OPTIONS, as_fitted)
        )
        assert_allclose(level[1:], before[1:])
        back = ls.false_alarm_probability(level[0], frequency=frequency, **OPTIONS)
        assert_allclose(back, 0.05, rtol=0.02)
        mended += level[0] < 0.9 * before[0]
    assert mended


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
        sawtooth(0, 1)[0].false_alarm_probability(power, frequency=0.2, **OPTIONS)


def test_masked_quantities_of_several_filters_are_left_out():
    mag = Masked(np.arange(9.0) * u.mag, mask=np.arange(9) < 2)
    time = Time(58000 + np.arange(9), format="mjd")
    series = TimeSeries(QTable({"g": mag, "r": mag.unmasked}), time=time)
    assert len(RedNoiseLombScargleMultiband.from_timeseries(series, ["g", "r"]).y) == 16
