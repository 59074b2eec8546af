"""Stars that break the search's assumptions, or strain them, drawn at random."""

import numpy as np
import pytest
from scipy.stats import binom

from astropy_rednoise import RedNoiseLombScargle
from benchmarks import hard_stars as stars
from benchmarks.cases import rng_for
from benchmarks.hard_stars import is_right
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


@pytest.mark.parametrize(
    "star",
    [
        stars.bad_visits,
        stars.cloudy_nights,
        stars.outburst,
        stars.flares,
        stars.bad_velocities,
        stars.red_noise_in_few_visits,
        stars.changing_colour,
        stars.smooth_velocities,
    ],
)
def test_no_row_for_what_has_no_period(star):
    found = drawn(star, 25)
    assert binomial([not is_right(*one) for one in found], 0.01)
    if star is not stars.bad_velocities:  # single outliers fool no periodogram
        assert not binomial([astropys_verdict(result) for result, _ in found], 0.01)


@pytest.mark.parametrize("index", [4, 15, 22])
def test_two_cloudy_nights_that_a_period_lines_up_are_no_eclipse(index):
    result, _ = stars.cloudy_nights(rng_for("hard", "cloudy_nights", index))
    assert len(result.peaks) == 0


@pytest.mark.parametrize("index", [5, 12, 18, 26])
def test_a_weak_harmonic_or_combination_that_noise_hid_gets_no_row(index):
    rng = rng_for("hard", "double_mode_pulsator", index)
    assert is_right(*stars.double_mode_pulsator(rng))


#: The share of each kind of star that must be right.
RATES = {
    stars.detached_binary: 0.9,
    stars.equal_minima: 0.9,
    stars.few_transits: 0.9,
    stars.transit: 0.7,
    stars.sparse_pulsator: 0.9,
    stars.weak_pulsator_and_bad_visits: 0.7,
    stars.double_mode_pulsator: 0.9,
    stars.several_modes: 0.9,
    stars.spotted_star: 0.7,
    stars.opposite_spots: 0.6,
    stars.planet_and_distant_companion: 0.9,
    stars.hot_jupiter_in_long_visits: 0.9,
}


@pytest.mark.parametrize("star", RATES)
def test_the_rows_are_the_true_periods(star):
    found = drawn(star, count := 8)
    assert sum(is_right(*one) for one in found) >= binom.ppf(0.01, count, RATES[star])
    assert not any(is_right(result, 1.5 * np.array(true)) for result, true in found)
