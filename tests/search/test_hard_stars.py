"""Stars that break the search's assumptions, or strain them, drawn at random."""

import numpy as np
import pytest
from scipy.stats import binom

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.search.model import outliers
from astropy_rednoise.search.moves import add, events
from benchmarks import hard_stars as stars
from benchmarks.cases import rng_for
from benchmarks.hard_stars import is_right
from benchmarks.search_rates import weak_pair
from tests.helpers import binomial

pytestmark = [
    pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning"),
    pytest.mark.slow,
]


def drawn(star, count):
    return [star(rng_for("test", star.__name__, k)) for k in range(count)]


def astropys_verdict(result):
    """Tell whether the highest peak of the same data passes 1% in white noise."""
    data = result._whole[0]
    ls = RedNoiseLombScargle(data.t, data.y, data.dy)
    band = {"maximum_frequency": result.peaks.meta["maximum_frequency"]}
    return ls.false_alarm_probability(ls.autopower(**band)[1].max(), **band) < 0.01


APERIODIC = (
    *(stars.bad_visits, stars.cloudy_nights, stars.outburst, stars.flares),
    *(stars.red_noise_in_few_visits, stars.changing_colour),
    *(stars.bad_velocities, stars.smooth_velocities),
)


def without_the_outliers_term(star, monkeypatch):
    """Return results of a search that knows neither outliers nor events."""
    monkeypatch.setattr(outliers, "choices", lambda *_: iter(()))
    monkeypatch.setattr(events, "MOST_EVENTS", 0)
    monkeypatch.setattr(add, "beside_a_sinusoid", lambda *_: None)
    return drawn(star, 25)


@pytest.mark.parametrize("half", [APERIODIC[::2], APERIODIC[1::2]])
def test_no_row_for_what_has_no_period(half, monkeypatch):
    """At 1%, over 5 of 140 are wrong in 0.3% of runs; at 5%, in 71%."""
    wrong = 0
    for star in half:
        found = drawn(star, 35)
        wrong += sum(not is_right(*one) for one in found)
        if star is stars.bad_velocities:  # single outliers fool no periodogram
            with monkeypatch.context() as patch:
                naive = [
                    len(r.peaks) > 0 for r, _ in without_the_outliers_term(star, patch)
                ]
        else:
            naive = [astropys_verdict(result) for result, _ in found]
        assert not binomial(naive, 0.01)
    assert wrong <= 5


def test_two_weak_planets_are_found_together():
    found, able = np.sum([weak_pair(None, k)[:2] for k in range(25)], axis=0)
    assert binom.ppf(0.005, able, 0.8) <= found
    assert binom.ppf(0.005, able, 0.8) > binom.ppf(0.8, able, 0.4)


#: The share of each kind of star that must be right.
RATES = {
    stars.detached_binary: 0.9,
    stars.equal_minima: 0.9,
    stars.few_transits: 0.8,
    stars.transit: 0.7,
    stars.sparse_pulsator: 0.9,
    stars.weak_pulsator_and_bad_visits: 0.7,
    stars.double_mode_pulsator: 0.9,
    stars.several_modes: 0.9,
    stars.spotted_star: 0.7,
    stars.opposite_spots: 0.6,
    stars.two_rotators: 0.5,
    stars.planet_and_distant_companion: 0.85,
    stars.hot_jupiter_in_long_visits: 0.9,
}


@pytest.mark.parametrize("star", RATES)
def test_the_rows_are_the_true_periods(star):
    # So many stars that a search of half the rate would more often fail than pass.
    rate = RATES[star]
    count = next(
        n
        for n in range(8, 99)
        if binom.cdf(binom.ppf(0.02, n, rate) - 1, n, rate / 2) > 0.55
    )
    found = drawn(star, count)
    assert sum(is_right(*one) for one in found) >= binom.ppf(0.02, count, rate)
    assert not any(is_right(result, 1.5 * np.array(true)) for result, true in found)
