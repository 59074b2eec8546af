"""A real signal is recognised, and a misleading question gets a warning."""

import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle, TimeSeries
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.models import White
from astropy_rednoise.significance.tail import SmallerOfTwo
from tests.helpers import QUICK, binomial, example, exponential, hold, red_series

RED = {"method": "whittle-ar1", "n_draws": 1000, "rng": 0}
T = example("gj581").t


@pytest.mark.parametrize("scope", ["global", "pointwise"])
def test_a_strong_slow_signal_is_not_judged_against_itself(scope):
    y = 50 * np.sin(2 * np.pi * T / 800) + np.random.default_rng(0).normal(0, 2, len(T))
    ls, grid = RedNoiseLombScargle(T, y, 2), np.geomspace(4e-4, 0.2, 50)
    power, options = ls.power(1 / 800), RED | {"scope": scope}
    found = ls.false_alarm_probability(power, frequency=1 / 800, **options)
    assert found <= 2 * ls.false_alarm_probability(power, **RED) < 1e-4
    assert ls.false_alarm_level(1e-3, frequency=grid, **options).max() < 1


def test_hd164922_b_is_confirmed():
    ls, where = example("hd164922"), {"frequency": 1 / 1200, "maximum_frequency": 0.1}
    assert ls.false_alarm_probability(ls.power(1 / 1200), **where, **RED) < 0.01


def test_two_statistics_count_as_one_or_two_tests():
    first, second = np.random.default_rng(0).normal(size=(2, 40_000))
    smaller = np.array([0.2, 0.01, 1e-6])
    assert_allclose(SmallerOfTwo(first, first).probability(smaller), smaller, rtol=1e-6)
    both = SmallerOfTwo(first, second)
    assert_allclose(both.probability(smaller), 1 - (1 - smaller) ** 2, rtol=0.03)
    assert_allclose(both.each(both.probability(smaller)), smaller)


@pytest.mark.slow
def test_posterior_levels_are_near_the_defaults():
    options = RED | {"frequency": [0.01, 0.1, 0.3], "maximum_frequency": 0.3}
    stars = [RedNoiseLombScargle(*red_series(120, seed)) for seed in range(3)]
    ratios = [
        ls.false_alarm_level(0.01, uncertainty="posterior", **options)
        / ls.false_alarm_level(0.01, **options)
        for ls in stars
    ]
    assert_allclose(np.median(ratios, axis=0), 1, atol=0.2)


@pytest.fixture
def planet():
    root = np.linalg.cholesky(exponential(T, 5, 100) + np.eye(len(T)))
    y = root @ np.random.default_rng(0).normal(size=len(T))
    return RedNoiseLombScargle(T, y + 2.5 * np.sin(2 * np.pi * T / 3.3), 1)


def test_a_dismissed_peak_warns_once(planet):
    band = {"minimum_frequency": 0.1, "maximum_frequency": 0.5}
    frequency, power = planet.autopower(**band)
    with pytest.warns(AstropyUserWarning, match=r"passes.*frequency=frequency\[k\]"):
        planet.false_alarm_probability(power.max(), maximum_frequency=0.5, **RED)
    with warnings.catch_warnings(action="error"):
        planet.false_alarm_probability(power.max(), maximum_frequency=0.5, **RED)
        planet.false_alarm_probability(np.median(power), maximum_frequency=0.5, **RED)
        planet.false_alarm_probability(power, frequency=frequency, **RED)


def test_the_default_band_covers_the_grid_that_was_searched():
    y, grid = np.random.default_rng(1).normal(size=len(T)), np.linspace(0.01, 3, 9000)
    fresh, ls = (RedNoiseLombScargle(T, y, 1) for _ in range(2))
    ls.power(grid)
    level = ls.false_alarm_level(0.1, **RED)
    assert_allclose(
        level, fresh.false_alarm_level(0.1, maximum_frequency=3, **RED), 0.03
    )
    assert_allclose(ls.false_alarm_probability(level, **RED), 0.1)
    assert fresh.false_alarm_level(0.1, **RED) < 0.95 * level
    assert ls.false_alarm_level(0.1) == LombScargle(T, y, 1).false_alarm_level(0.1)


def test_a_power_in_another_normalization_warns(planet):
    psd = planet.autopower(normalization="psd")[1].max()
    with pytest.raises(ValueError, match="no periodogram of these data has it"):
        planet.false_alarm_probability(psd, **RED)
    log = planet.autopower(normalization="log")[1].max()
    with pytest.warns(AstropyUserWarning, match="not in this object's normalization"):
        planet.false_alarm_probability(log, **RED)


@pytest.mark.parametrize("center_data", [True, False])
def test_levels_with_no_floating_mean_are_those_of_astropys_power(center_data):
    t, y, dy = red_series(30)
    options = {"fit_mean": False, "center_data": center_data, "normalization": "psd"}
    where = {
        "frequency": 0.001,
        "scope": "pointwise",
        "noise": hold(White(0)),
        "rng": 0,
    }
    level = RedNoiseLombScargle(t, y, dy, **options).false_alarm_level(
        0.2, "whittle", **where
    )
    draws = np.random.default_rng(0).normal(0, dy, (500, 30))
    ours, floating = (
        [LombScargle(t, x, dy, **given).power(0.0002 * 5) > level for x in draws]
        for given in (options, options | {"center_data": not center_data})
    )
    assert binomial(ours, 0.2)
    assert not binomial(floating, 0.2)


def test_astropys_other_habits():
    t, y, dy = red_series()
    ls, top = (
        RedNoiseLombScargle(t * u.day, y, dy, instrument=np.arange(60) % 2),
        0.5 / u.day,
    )
    grid = ls.autofrequency(maximum_frequency=top)
    assert u.allclose(ls.autofrequency(maximum_frequency=top.to(u.Hz)), grid)
    for method in ls.available_methods:
        assert_allclose(ls.power(grid, method=method), ls.power(grid))
    swapped = {"n_bootstraps": 200, "random_seed": 1}
    assert ls.false_alarm_level(
        0.1, "whittle-ar1", method_kwds=swapped
    ) == ls.false_alarm_level(0.1, "whittle-ar1", **QUICK)

    dates = np.datetime64("2020-01-01") + (t * 86400e6).astype("timedelta64[us]")
    dated = RedNoiseLombScargle(dates, y, dy)
    assert_allclose(
        dated.power(grid), LombScargle(t * u.day, y, dy).power(grid), atol=1e-6
    )
    series, gap = TimeSeries(time=dated.t, data={"rv": y}), np.r_[np.nan, dy[1:]]
    assert len(RedNoiseLombScargle.from_timeseries(series, "rv", gap).y) == 59


def test_wild_points_are_named(planet):
    y = planet.y + 500 * (np.arange(len(T)) == 17)
    with pytest.warns(AstropyUserWarning, match=r"at index 17.*search\(\)"):
        RedNoiseLombScargle(T, y, 1).false_alarm_level(0.1, **RED)
