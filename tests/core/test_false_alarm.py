import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import QUICK, red_series

RED = {"method": "whittle-ar1", **QUICK}


@pytest.fixture
def ls():
    return RedNoiseLombScargle(*red_series())


def test_shapes(ls):
    grid = np.linspace(0.01, 0.5, 6).reshape(2, 3)
    assert np.shape(ls.false_alarm_level(0.1, **RED)) == ()
    assert np.shape(ls.false_alarm_level(0.1, frequency=0.1, **RED)) == ()
    levels = ls.false_alarm_level([0.1, 0.05, 0.02, 0.01], frequency=grid, **RED)
    assert levels.shape == (4, 2, 3)
    assert np.all(np.diff(levels, axis=0) > 0)
    found = ls.false_alarm_probability(levels, frequency=grid, **RED)
    assert_allclose(found[:, 1, 2], [0.1, 0.05, 0.02, 0.01])


@pytest.mark.parametrize("scope", ["global", "pointwise"])
def test_any_grid_gives_the_same_values(ls, scope):
    grid = np.linspace(0.01, 0.5, 200)
    regular = ls.false_alarm_level(0.1, frequency=grid, scope=scope, **RED)
    for index in (slice(None, None, -1), [0, 1, 3, 9, 27, 81], 17):
        found = ls.false_alarm_level(0.1, frequency=grid[index], scope=scope, **RED)
        assert_allclose(found, regular[index], rtol=1e-3)


def test_one_peak_still_counts_the_whole_band(ls):
    one = {"frequency": 0.2, **RED}
    narrow = ls.false_alarm_level(
        0.1, minimum_frequency=0.19, maximum_frequency=0.21, **one
    )
    pointwise = ls.false_alarm_level(0.1, scope="pointwise", **one)
    assert ls.false_alarm_level(0.1, **one) > 1.3 * narrow > 1.3 * pointwise


def test_default_band_widens(ls):
    widened = ls.false_alarm_level(0.1, frequency=3.0, **RED)
    assert widened == ls.false_alarm_level(
        0.1, frequency=3.0, maximum_frequency=3.0, **RED
    )


@pytest.mark.parametrize("recipe", ["calibrated", "published"])
@pytest.mark.parametrize("scope", ["global", "pointwise"])
def test_even_times_with_zero_and_nyquist(recipe, scope):
    ls = RedNoiseLombScargle(np.arange(60.0), *red_series()[1:])
    grid = np.linspace(0, 1.5, 91)
    levels = ls.false_alarm_level(
        0.1, frequency=grid, recipe=recipe, scope=scope, **RED
    )
    assert np.all((levels > 0) & (levels < np.inf))


def test_most_times_repeated():
    t, y, dy = red_series()
    ls = RedNoiseLombScargle(np.repeat(t[::3], 3), y, dy)
    for recipe in ("calibrated", "published"):
        assert 0.1 < ls.false_alarm_level(0.1, recipe=recipe, **RED) < 1
    assert len(ls.find_peaks()) == 0


def test_method_kwds_is_another_place_for_options(ls):
    there = ls.false_alarm_level(0.1, "whittle", method_kwds={"noise": "ar1", **QUICK})
    assert there == ls.false_alarm_level(0.1, **RED)


def test_unseeded_calls_agree_until_the_data_change(ls):
    options = {"method": "whittle-ar1", "n_draws": 200}
    level = ls.false_alarm_level(0.1, **options)
    assert_allclose(ls.false_alarm_probability(level, **options), 0.1)
    before = ls.false_alarm_level(0.1, **RED)
    for twin in (pickle.loads(pickle.dumps(ls)), copy.deepcopy(ls), copy.copy(ls)):
        assert twin.false_alarm_level(0.1, **RED) == before
    ls.y = np.sin(ls.t**2)
    fresh = RedNoiseLombScargle(ls.t, ls.y, ls.dy)
    assert (
        ls.false_alarm_level(0.1, **RED)
        == fresh.false_alarm_level(0.1, **RED)
        != before
    )
    nll = ls.fit_noise().nll
    ls.y[:30] += 5
    assert ls.fit_noise().nll != nll


@pytest.mark.parametrize("recipe", ["calibrated", "published"])
@pytest.mark.parametrize("scope", ["global", "pointwise"])
def test_executor_does_not_change_the_result(recipe, scope):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *job):
            return super().submit(*pickle.loads(pickle.dumps(job)))

    options = RED | {
        "n_draws": 1200,
        "frequency": [0.1, 0.2],
        "recipe": recipe,
        "scope": scope,
    }
    with Pickling(3) as pool:
        found = [
            RedNoiseLombScargle(*red_series()).false_alarm_level(
                0.1, executor=e, **options
            )
            for e in (None, pool)
        ]
    assert_array_equal(*found)


@pytest.mark.parametrize("likelihood", ["whittle", "exact"])
def test_likelihoods_agree_on_even_times(likelihood):
    y = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=150))
    ls = RedNoiseLombScargle(np.arange(150), y)
    options = RED | {"n_draws": 500, "frequency": [0.03, 0.2], "maximum_frequency": 0.5}
    found = ls.false_alarm_level(0.1, likelihood=likelihood, **options)
    assert_allclose(found, ls.false_alarm_level(0.1, **options), rtol=0.15)


def test_a_fit_of_other_data_is_used_as_it_is(ls):
    fit = ls.fit_noise()
    levels = [
        RedNoiseLombScargle(ls.t, y, ls.dy, normalization="psd").false_alarm_level(
            0.1, "whittle", noise=fit, frequency=0.1, **QUICK
        )
        for y in (np.sin(ls.t), 5 * np.cos(ls.t**2))
    ]
    assert_allclose(*levels, rtol=1e-4)


def test_progress_goes_to_stderr(ls, capsys):
    ls.false_alarm_level(0.1, **RED)
    assert capsys.readouterr() == ("", "")
    ls.false_alarm_level(0.1, **RED | {"rng": 2}, progress=True)
    captured = capsys.readouterr()
    assert (captured.out, "200/200" in captured.err) == ("", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"false_alarm_probability": 1}, "between 0 and 1"),
        ({"false_alarm_probability": [0.1, 0]}, "between 0 and 1"),
        ({"n_draws": 5}, "n_draws"),
        ({"method": "whittle-pink"}, "whittle-ar1"),
        ({"scope": "pointwise"}, "needs frequency"),
        ({"scope": "local"}, "scope"),
        ({"noise": "powerlaw"}, "already names"),
        ({"method": "baluev"}, "cannot honour"),
        ({"method_kwds": {"draws": 5}}, "Unknown key 'draws'"),
        ({"method_kwds": {"rng": 5}}, "twice"),
        ({"frequency": 0.4, "maximum_frequency": 0.3}, "outside maximum_frequency"),
        ({"frequency": np.nan}, "frequency"),
        ({"minimum_frequency": 2, "maximum_frequency": 1}, "empty"),
        ({"time_unit": 1}, "published"),
        ({"rng": "one"}, "rng"),
    ],
)
def test_wrong_arguments(ls, options, message):
    with pytest.raises(ValueError, match=message):
        ls.false_alarm_level(**{"false_alarm_probability": 0.1} | RED | options)


def test_bare_limit_with_times_in_units(ls):
    timed = RedNoiseLombScargle(ls.t * u.day, ls.y)
    for call in (timed.autopower, timed.fit_noise, timed.find_peaks):
        with pytest.raises(ValueError, match="maximum_frequency needs a unit"):
            call(maximum_frequency=0.5)


def test_a_trend_without_a_mean_is_refused():
    ls = RedNoiseLombScargle(*red_series(), fit_mean=False, trend=1)
    with pytest.raises(NotImplementedError, match="fit_mean"):
        ls.false_alarm_level(0.1, **RED)
