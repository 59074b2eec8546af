from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise._blocks import Block, Runner, Stream
from astropy_rednoise.models import White
from astropy_rednoise.significance.subset import HighestDraws, climb
from astropy_rednoise.significance.tail import KnownTail, MaximumDistribution
from tests.helpers import hold, red_series


def highest_of(count, probability):
    """Return the level that the highest of unit exponentials exceeds."""
    return -np.log(-np.expm1(np.log1p(-probability) / count))


def test_tail_of_independent_powers():
    stated = np.array([1e-2, 1e-4, 1e-5])
    draws = highest_of(500, np.random.default_rng(0).random((100, 10_000)))
    found = [
        MaximumDistribution(row).probability(highest_of(500, stated)) for row in draws
    ]
    assert np.all(np.abs(np.log(np.median(found, axis=0) / stated)) < np.log(1.5))
    normal = stats.norm.sf(highest_of(500, stated), draws.mean(), draws.std())
    assert normal[1] < stated[1] / 3


def test_refitted_tail_allows_for_rare_poor_fits():
    # As at the gj581 times under a power law, the scale doubles near 1e-3.
    rng, share, factor = np.random.default_rng(0), 1 / 500, 2
    draws = highest_of(200, rng.random((100, 10_000)))
    draws[rng.random(draws.shape) < share] *= factor
    level = np.array([16.8, 21.2])  # about 1e-4 and 1e-5
    usual, poor = (1 - (1 - np.exp(-level / k)) ** 200 for k in (1, factor))
    true = (1 - share) * usual + share * poor

    def ratio(refitted):
        laws = (MaximumDistribution(row, refitted) for row in draws)
        return np.median([law.probability(level) for law in laws], axis=0) / true

    assert np.all(np.abs(np.log(ratio(True))) < np.log(3))
    assert ratio(False)[1] < 1 / 3


@given(st.integers(0, 99), st.integers(100, 2000), st.booleans())
def test_monotonic_invertible_and_never_zero(seed, size, refitted):
    draws = highest_of(50, np.random.default_rng(seed).random(size))
    law = MaximumDistribution(draws, refitted)
    stated = np.geomspace(1e-30, 0.999, 300)
    assert np.all(np.diff(law.level(stated)) < 0)
    assert_allclose(law.probability(law.level(stated)), stated, rtol=1e-6)
    assert law.probability(np.array(np.inf)) > 0


class UnitDraws:
    block_size = 500

    def __call__(self, block):
        return block.rng().standard_normal((41, block.size))


def test_chains_follow_a_tail_that_the_draws_do_not_show():
    # The highest of 20 powers, or one whose log has a normal tail, which takes
    # over only near 1e-4.
    def measure(y):
        powers = (y[:20] ** 2 + y[20:40] ** 2) / 2
        return np.maximum(powers.max(axis=0), 0.3 * np.exp(y[40]))

    level, draws, fitted, climbed = np.array([22.0]), UnitDraws(), [], []
    true = 1 - (1 - np.exp(-level)) ** 20 * stats.norm.cdf(np.log(level / 0.3))
    for seed in range(20):
        blocks = Block(seed, Stream.SIMULATE, 0, 10_000).split(draws.block_size)
        values = np.concatenate([measure(draws(block)) for block in blocks])
        knots = climb(HighestDraws.among(values), draws, measure, Runner(10_000, seed))
        law = MaximumDistribution(values)
        fitted.append(np.log(law.probability(level) / true))
        climbed.append(np.log(law.probability(level, lambda k=knots: k) / true))
    error = np.std(climbed, ddof=1) / np.sqrt(len(climbed))
    assert abs(np.mean(climbed)) < 4 * error < np.log(3)
    assert np.mean(fitted) < -np.log(3)


def test_far_tail_of_known_white_noise():
    # At the Fourier frequencies of even times, the powers are independent.
    t, stated = np.arange(64.0), np.array([1e-4, 1e-5])
    ls = RedNoiseLombScargle(t, np.sin(t), 1.0, normalization="psd")
    options = {"minimum_frequency": 1 / 64, "maximum_frequency": 30 / 64}
    options |= {"samples_per_peak": 64 / 63, "frequency": 0.25, "noise": hold(White(0))}
    found = [
        ls.false_alarm_probability(highest_of(30, stated), "whittle", rng=k, **options)
        for k in range(8)
    ]
    logs = np.log(found / stated)
    error = logs.std(axis=0, ddof=1) / np.sqrt(len(logs))
    assert np.all(np.abs(logs.mean(axis=0)) < 4 * error)
    assert np.all(4 * error < np.log(2))


@pytest.mark.parametrize("frequency", [None, 0.1])
def test_far_tail_is_one_curve_however_it_is_asked_for(frequency):
    options = {"method": "whittle-ar1", "frequency": frequency, "n_draws": 5000}
    options |= {"maximum_frequency": 0.2, "rng": 3}
    stated = np.geomspace(1e-9, 0.5, 60)
    ls = RedNoiseLombScargle(*red_series())
    near = ls.false_alarm_level(stated[-10:], **options)
    levels = ls.false_alarm_level(stated, **options)
    assert_array_equal(levels[-10:], near)
    assert np.all(np.diff(levels) < 0)
    with ThreadPoolExecutor(3) as pool:
        back = RedNoiseLombScargle(*red_series()).false_alarm_probability(
            levels, executor=pool, **options
        )
    assert_allclose(back, stated, rtol=1e-5)


def test_pointwise_levels_of_known_white_noise_are_exponential():
    ls = RedNoiseLombScargle(*red_series(), normalization="psd")
    stated, frequency = np.array([0.5, 0.05, 0.01]), np.linspace(0.01, 1, 50)
    levels = ls.false_alarm_level(
        stated,
        "whittle",
        noise=hold(White(0)),
        frequency=frequency,
        scope="pointwise",
        rng=0,
    )
    error = np.sqrt((1 - stated) / stated / 10_000)[:, None]
    assert np.all(np.abs(levels + np.log(stated)[:, None]) < 4.5 * error)


def test_the_known_form_from_few_draws_and_its_check():
    rng, stated = np.random.default_rng(0), np.array([0.1, 0.01, 1e-4])
    z = np.linspace(3, 40, 5000)
    survival = -np.expm1(-3000 * np.sqrt(z) * np.exp(-z))
    draws = np.interp(-rng.random((200, 200)), -survival, z)
    tails, levels = list(map(KnownTail, draws)), np.interp(-stated, -survival, z)
    found = np.mean([tail.probability(levels) for tail in tails], axis=0)
    assert_allclose(found, stated, rtol=0.05)
    assert_allclose(tails[0].probability(tails[0].level(stated)), stated)
    assert np.mean([tail.holds for tail in tails]) > 0.9
    assert np.mean([KnownTail(1.7 * row).holds for row in draws]) < 0.1
