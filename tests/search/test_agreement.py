"""The search, assess, the spectrogram and the limit answer alike."""

import numpy as np
import pytest
from astropy import units as u
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.fitting.components import ModelSpec
from astropy_rednoise.fitting.gaussian import GaussianNoise
from astropy_rednoise.models import White
from astropy_rednoise.search.band import SearchBand
from astropy_rednoise.search.model.noise import NoiseModels
from astropy_rednoise.search.model.solver import Solver
from astropy_rednoise.search.probability.distinct import distinct_share
from astropy_rednoise.series import build_series
from astropy_rednoise.spectral.band import Band
from benchmarks.light_curves import survey

pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyUserWarning"
)

SAMPLINGS = {
    "even": np.arange(0, 100, 0.5),
    "nightly": survey(np.random.default_rng(0), 90, 1, 800)[0],
    "two campaigns": np.r_[np.arange(0, 27, 0.4), np.arange(0, 27, 0.4) + 400.13],
    "few points": np.sort(np.random.default_rng(0).uniform(0, 100, 30)),
}
SHAPES = {
    "sinusoid": lambda turns: np.sin(2 * np.pi * turns),
    "sawtooth": lambda turns: (
        np.sin(2 * np.pi * turns) + 0.5 * np.sin(4 * np.pi * turns)
    ),
}
ROUGH = ["white", "ar1"]
samplings = pytest.mark.parametrize("t", SAMPLINGS.values(), ids=SAMPLINGS)
few = settings(max_examples=2, phases=[Phase.generate])
periods, seeds = st.floats(3.1, 6.9), st.integers(0, 1000)


def star(t, y, seed=0, unit=u.mag):
    noise = np.random.default_rng(seed).normal(size=len(t))
    return RedNoiseLombScargle(t * u.day, (y + noise) * unit, 1 * unit)


def text(answer):
    return " ".join(str(answer).split())


@samplings
@few
@given(
    periods, seeds, st.sampled_from(list(SHAPES)), st.sampled_from([u.mag, u.m / u.s])
)
def test_a_certain_row_passes_assess_at_its_true_period(t, period, seed, shape, unit):
    ls = star(t, 4 * SHAPES[shape](t / period), seed, unit)
    answer = ls.assess(period * u.day, noise=ROUGH, minimum_period=1.2 * u.day)
    assert answer.fap < 1e-3
    assert not answer.claim_excluded


@samplings
@few
@given(periods, seeds)
def test_a_strong_steady_signal_passes_in_every_window(t, period, seed):
    ls = star(t, 30 * np.sin(2 * np.pi * t / period), seed)
    width = (150 if np.ptp(t) > 500 else 50) * u.day
    moving = ls.spectrogram(width, maximum_frequency=0.8 / u.day, n_draws=200, rng=1)
    highest = moving.power.max(axis=1)
    assert np.all(highest[np.isfinite(highest)] > moving.false_alarm_level(0.01))


@samplings
@pytest.mark.parametrize("unit", [u.mag, u.m / u.s])
def test_twice_the_limit_is_found_and_a_third_of_it_is_not(t, unit):
    options = {"minimum_period": 1.2 * u.day}
    limit = star(t, 0, 0, unit).search(**options).detection_limit(4.3 * u.day).value
    wave = limit * np.sin(2 * np.pi * t / 4.3)
    found = star(t, 2 * wave, 0, unit).search(**options).peaks
    assert u.allclose(found["period"][:1], 4.3 * u.day, rtol=0.03)
    assert len(found) >= 1
    assert not len(star(t, wave / 3, 0, unit).search(**options).peaks)


@samplings
def test_a_limit_depends_on_its_own_period_alone(t):
    result = star(t, 0).search(minimum_period=1.2 * u.day)
    together = result.detection_limit([2.2, 30, 9] * u.day)
    assert together[1] == result.detection_limit(30 * u.day)


@pytest.mark.parametrize(
    ("claim", "words", "is_excluded"),
    [
        (5.3, "Established", False),
        (10.6, "is the double of this one", False),
        (1 / (1 + 1 / 5.3), "is an alias of this one", True),
        (5.3301, "the data exclude the claimed period of 5.3301 d", True),
    ],
)
def test_a_claim_stands_for_the_row_that_it_belongs_to(claim, words, is_excluded):
    t = SAMPLINGS["nightly"]
    answer = star(t, 9 * np.sin(2 * np.pi * t / 5.3)).assess(claim * u.day, noise=ROUGH)
    assert u.allclose(answer.period, 5.3 * u.day, rtol=1e-3)
    assert words in text(answer)
    assert f"The claimed period is {claim:.6g} d" in text(answer)
    assert answer.claim_excluded == is_excluded == ("Established" not in text(answer))


def test_a_combination_frequency_is_established_and_named():
    t = np.arange(0, 20, 1 / 24)
    y = np.sin(2 * np.pi * np.outer(t, [2.13, 3.37, 5.5])) @ [20, 14, 6]
    answer = star(t, y).assess(1 / 5.5 * u.day, noise=ROUGH)
    assert answer.fap < 1e-3
    assert "combination frequency" in text(answer)


def test_the_sentence_names_what_was_fitted_and_what_was_known():
    t = SAMPLINGS["nightly"]
    index = np.random.default_rng(5).normal(size=len(t))
    ls = star(t, 2 * np.sin(2 * np.pi * t / 5.3) + 3 * index, 0, u.m / u.s)
    options = {"noise": ROUGH, "indicators": {"FWHM": index}, "rotation": 31 * u.day}
    blind = text(ls.assess(5.3 * u.day, **options))
    assert "global" in blind
    assert "a rotation of 31 d and a regression on FWHM" in blind
    known = text(ls.assess(5.3 * u.day, known=[5.3] * u.day, **options))
    assert "global" not in known
    assert "known beforehand" in known


def test_aliases_make_the_distinct_trials_fewer():
    def share(t):
        y = np.random.default_rng(1).normal(size=len(t))
        series, span = build_series(t, y, np.ones(len(t))), np.ptp(t)
        band = SearchBand.around(
            series,
            Band(1.5 / span, 24, 0.2 / span),
            day=1.0,
            light_curve=True,
            planets=False,
            has_longest_period=False,
        )
        noise = GaussianNoise(ModelSpec(White(), np.ones(1), (None,)), series, True)
        solver = Solver(NoiseModels.only(noise), band)
        return distinct_share(solver, solver.noise_alone())

    sparse = survey(np.random.default_rng(0), 40, 1)[0]
    dense = np.sort(np.random.default_rng(0).uniform(0, 30, 1000))
    assert share(sparse) < share(dense) / 1.5
