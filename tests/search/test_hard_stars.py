"""Stars on which one rule of the search decides."""

import numpy as np
import pytest

from astropy_rednoise.search import events, loop, outliers, setup
from astropy_rednoise.search.solver import Solver
from benchmarks import hard_stars as stars
from benchmarks.cases import log_uniform
from benchmarks.hard_stars import is_right, orbit, planets
from benchmarks.light_curves import campaign, dip, noise, search, spots, survey
from tests.helpers import binomial

pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyUserWarning"
)


def wrong(star, count):
    return [not is_right(*star(np.random.default_rng(k))) for k in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("star", "count", "rule"),
    [
        (stars.bad_visits, 25, (events, "_MOST", 0)),
        (stars.cloudy_nights, 32, (events, "_MOST", 0)),
        (stars.outburst, 70, (events, "_MOST", 0)),
        (stars.bad_velocities, 45, (events, "_MOST", 0)),
        (stars.red_noise_in_few_visits, 80, (Solver, "visits", None)),
        (stars.smooth_velocities, 4, (setup, "_is_smooth", lambda _: False)),
    ],
)
def test_no_row_for_what_has_no_period(monkeypatch, star, count, rule):
    assert binomial(wrong(star, count), 0.01)
    monkeypatch.setattr(*rule)
    assert not binomial(wrong(star, count), 0.01)


def test_bad_visits_hide_a_weak_pulsator_unless_they_are_outliers(monkeypatch):
    star = stars.weak_pulsator_and_bad_visits
    assert sum(wrong(star, 8)) <= 3
    monkeypatch.setattr(outliers, "_MOST_VALUES", 0)
    assert sum(wrong(star, 8)) > 3


def test_of_features_that_are_seen_whole_only_the_largest_is_an_event():
    t, height = np.r_[:20, 100, 200.0], np.zeros(22)
    height[[3, 4, 5, 12, 13, 14, 20]] = 1, 1, 1, 2, 2, 2, 1
    found = events.features(t, 0.1, height, np.full(22, 0.01))
    assert [np.flatnonzero(found == k).tolist() for k in np.unique(found)[1:]] == [
        [12, 13, 14],
        [20],
    ]


@pytest.mark.parametrize("many", [100, loop._MANY_POINTS])
def test_a_steady_and_a_spotted_star_on_both_sides_of_the_shortcut(monkeypatch, many):
    monkeypatch.setattr(loop, "_MANY_POINTS", many)
    rng, t = np.random.default_rng(0), np.arange(0, 60, 0.1)
    curves = {
        "sinusoid": np.sin(2 * np.pi * t / 4.4),
        "quasiperiodic": spots(t, 4.4, rng),
    }
    for shape, y in curves.items():
        (row,) = search(t, y + rng.normal(0, 0.03, len(t))).peaks
        assert (row["shape"], row["period"]) == (shape, pytest.approx(4.4, rel=0.03))


def equal_minima(rng):
    t, dy, _ = survey(rng, rng.integers(40, 150), 1, 800)
    period = log_uniform(rng, 0.15, 2)
    y = 0.5 * dip(t / period, rng.uniform(0.08, 0.2)) + rng.normal(0, 2 * dy)
    return search(t, y, dy, minimum_period=0.1), [period]


def transit(rng):
    t, period = campaign(rng, 27, 1 / 48)[0], rng.uniform(1.5, 6)
    y = noise(t, None, None, rng.choice(["white", "smooth"]), rng)
    y -= log_uniform(rng, 0.02, 0.2) * ((t + 1) % period < 0.1)
    return search(t, y), [period]


def spotted_star(rng):
    t, period = campaign(rng, 60, 1 / 10)[0], log_uniform(rng, 0.8, 18)
    y = spots(t, period, rng) + rng.normal(0, log_uniform(rng, 0.003, 0.05), len(t))
    y += rng.choice([0, 0.5]) * np.sin(t / rng.uniform(4, 12))
    return search(t, y), [period]


def opposite_spots(rng):
    t, period = campaign(rng, 60, 1 / 10)[0], log_uniform(rng, 2, 12)
    sizes = 1 + 0.3 * np.sin(t / rng.uniform(5, 15) + rng.uniform(0, 6, (2, 1)))
    facing = np.cos(2 * np.pi * t / period + 0.5 * np.sin(t / 11))
    y = sizes[0] * np.maximum(facing, 0) ** 2 + sizes[1] * np.maximum(-facing, 0) ** 2
    return search(t, y + rng.normal(0, 0.05, len(t))), [period]


def two_rotators(rng):
    t, periods = campaign(rng, 75, 1 / 12)[0], rng.uniform([9, 0.6], [18, 1.5])
    y = spots(t, periods[0], rng) + 0.1 * spots(t, periods[1], rng)
    y += log_uniform(rng, 0.3, 3) * np.sin(t / rng.uniform(8, 20))
    return search(t, y + rng.normal(0, 0.02, len(t))), periods


def colour_in_separate_visits(rng):
    t, dy, _ = survey(rng, rng.integers(30, 120), 1)
    bands = rng.choice(list("gri"), len(t))
    y = noise(t, dy, bands, rng.choice(["rough", "smooth", "gaussian"]), rng)
    y += (bands == "g") * noise(t, log_uniform(rng, 0.1, 1) * dy, None, "gaussian", rng)
    return search(t, y, dy, bands, minimum_period=1.1), []


def planet_and_distant_companion(rng):
    t, period = survey(rng, rng.integers(30, 70), 1)[0], log_uniform(rng, 5, 1500)
    far = orbit(t, log_uniform(rng, 3500, 20000), rng.uniform(0, 0.6), rng)
    y = log_uniform(rng, 10, 300) * far + 8 * orbit(t, period, 0.1, rng)
    return planets(t, y, rng), [period]


def hot_jupiter_in_long_visits(rng):
    starts, period = survey(rng, 30, 1, 800)[0], rng.uniform(1.2, 3)
    t = np.concatenate([s + rng.uniform(0, 0.15, rng.integers(1, 6)) for s in starts])
    y = 3000 * orbit(t, period, 0, rng) + 4 * orbit(t, 17.3, 0, rng)
    return planets(t, y, rng), [period, 17.3]


#: Each seed gives a star that is wrong without the rule.
DECIDED = {
    "an eclipse among the outliers doubles the period": (stars.detached_binary, 26),
    "transits that are seen whole repeat each other": (stars.few_transits, 0),
    "the first fast curve is tried, though the noise holds it": (
        stars.sparse_pulsator,
        1,
    ),
    "a slow curve must beat more smooth noise": (stars.changing_colour, 11),
    "a slow curve gains nothing by its colour": (colour_in_separate_visits, 55),
    "a double period needs unequal cycles": (equal_minima, 37),
    "a comb of harmonics proposes a transit": (transit, 3),
    "a curve that changes becomes quasi-periodic": (spotted_star, 9),
    "a proposal may not turn into a rotator's harmonic": (spotted_star, 10),
    "a slow rotation is tried on a trace of its line": (two_rotators, 33),
    "rotation is tried at twice the highest peak's period": (opposite_spots, 5),
    "one orbit replaces a drift and its remains": (planet_and_distant_companion, 51),
    "a strong signal bends within a visit": (hot_jupiter_in_long_visits, 0),
}


@pytest.mark.parametrize(("star", "seed"), DECIDED.values(), ids=DECIDED)
def test_the_rows_are_the_true_periods(star, seed):
    assert is_right(*star(np.random.default_rng(seed)))
