import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.models import White
from astropy_rednoise.significance.tail import MaximumDistribution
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
