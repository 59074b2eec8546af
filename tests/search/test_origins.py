"""Planet or star."""

import re

import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.search.report.calendar import near_calendar
from astropy_rednoise.search.report.origins import Evidence
from benchmarks.activity import active_star
from tests.helpers import example

T = example("gj581").t


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(T))


def wave(period, phase=0):
    return np.sin(2 * np.pi * T / period + phase)


@pytest.mark.slow
def test_rotation_is_found_and_only_the_planet_is_a_candidate():
    wrong = 0
    for seed in range(4):
        t, rv, indicators, _ = active_star(np.random.default_rng(seed))
        ls = RedNoiseLombScargle(t, rv + 4 * np.sin(2 * np.pi * t / 3.7), 1.0)
        result = ls.search(indicators=indicators, minimum_period=2)
        assert 10 < result.rotation < 46
        assert "It is the star's own" in str(result)
        peaks = result.peaks[result.peaks["origin"] == "candidate"]
        assert_allclose(peaks["period"], [3.7], rtol=1e-3)
        blind = ls.search(minimum_period=2, noise="white", max_peaks=30)
        wrong += len(blind.peaks) - 1
        assert "Rotation was not looked for" in str(blind)
    assert wrong > 4


def test_a_verdict_of_each_kind():
    y = 3 * wave(5.3) + 3 * wave(41) + 1.5 * wave(365.25) + noise(0)
    indicators = {"S": wave(41, np.pi / 2) + 0.5 * noise(1)}
    peaks = (
        RedNoiseLombScargle(T, y, 1).search(indicators=indicators, rotation=None).peaks
    )
    peaks.sort("period")
    assert list(peaks["origin"]) == ["candidate", "activity", "calendar"]
    assert [note.split(" (")[0] for note in peaks["note"]] == [
        "in no indicator",
        "also in S",
        "in no indicator; near a year",
    ]


def test_a_cycle_that_a_regression_takes_is_still_reported():
    cycle = wave(900)
    ls = RedNoiseLombScargle(T, 5 * cycle + noise(0), 1)
    result = ls.search(indicators={"S": cycle + 0.05 * noise(1)})
    assert "candidate" not in result.peaks["origin"]
    periods = re.findall(r"Activity cycle: ([\d.]+), seen in S", str(result))
    assert_allclose([*map(float, periods), *result.peaks["period"]], [900], rtol=0.03)


def test_useless_indicators_change_almost_nothing():
    ls = RedNoiseLombScargle(T, 0.8 * wave(5.3) + noise(0), 1, instrument=T[100] < T)
    marked = np.where(
        np.arange(len(T)) % 3, 0.17 + 0.01 * noise(1) + 5 * (T[100] < T), -1
    )
    indicators = {
        "S": marked,
        "Ha": np.ma.array(noise(2), mask=noise(3) > 0),
        "flat": 0 * T,
    }
    with pytest.warns(AstropyUserWarning, match="'flat' is constant"):
        result = ls.search(indicators=indicators)
    assert_allclose(
        np.log(result.peaks["fap"]), np.log(ls.search().peaks["fap"]), atol=0.5
    )
    assert (result.rotation, len(result.residuals)) == (None, len(T))


#: A clean planet.
PLANET = {
    "seen": 0,
    "lost": 0,
    "height": 1,
    "cycles": 50,
    "turns": 0,
    "near": False,
    "changes": False,
    "faint": False,
}


@pytest.mark.parametrize(
    ("evidence", "stellar"),
    [
        ({"seen": 6, "lost": 0.5}, True),
        ({"seen": 6, "lost": 0.2}, False),
        ({"seen": 12}, True),
        ({"seen": 12, "cycles": 3, "height": 4}, True),
        ({"seen": 12, "cycles": 3, "height": 9}, False),
        ({"turns": 2.03, "faint": True}, True),
        ({"turns": 2.03}, False),
        ({"turns": 2.2, "faint": True}, False),
        ({"near": True, "changes": True}, True),
        ({"near": True, "seen": 6}, True),
        ({"near": True, "changes": True, "height": 3}, False),
        ({"changes": True}, False),
    ],
)
def test_each_rule(evidence, stellar):
    assert Evidence(**PLANET | evidence).is_activity is stellar


def test_the_calendar_needs_a_peak_in_the_window():
    nights = np.sort(np.random.default_rng(0).choice(1500, 400, replace=False)) + 0.1
    bright, seasons = nights[nights % 29.5306 < 12], nights[nights % 365.25 < 240]
    assert [near_calendar(1 / 29.53, t) for t in (nights, bright)] == [
        "",
        "near a month",
    ]
    assert [near_calendar(1 / 365, t) for t in (nights, seasons)] == ["", "near a year"]
    assert near_calendar(3 / 365.25, seasons) == ""
    assert "seasons" in near_calendar(2 - 1 / 365.25, seasons)
    assert near_calendar(2 - 1 / 365.25, nights) == ""
