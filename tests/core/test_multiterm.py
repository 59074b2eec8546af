"""Levels for several terms and several filters."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle, LombScargleMultiband
from astropy.utils.exceptions import AstropyUserWarning
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import NoiseFit, RedNoiseLombScargle, RedNoiseLombScargleMultiband
from astropy_rednoise.spectral.multiterm import MultitermPeriodogram, Terms
from tests.helpers import QUICK, binomial, dense_fit, exponential, red_series, waves

T, Y, DY = red_series(90)
BANDS = np.resize(["g", "r", "i"], len(T))
SCALES = np.resize([3.0, 1.0, 0.5], len(T))
GRID = np.linspace(0.004, 0.6, 300)
BAND = {"maximum_frequency": 0.5}


def multiband(y=Y, **options):
    return RedNoiseLombScargleMultiband(
        T, SCALES * y + 10 * SCALES, BANDS, DY, **options
    )


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("flexible", {}),
        ("flexible", {"nterms_base": 3, "nterms_band": 0}),
        ("flexible", {"nterms_base": 0, "nterms_band": 2, "reg_band": 0.01}),
        ("flexible", {"reg_base": 2.0, "reg_band": 5.0, "regularize_by_trace": False}),
        ("fast", {}),
        ("fast", {"nterms_base": 2}),
    ],
)
def test_the_simulated_periodogram_is_astropys(method, options):
    ls = multiband(**options)
    series = ls._fit_cache().data.series
    ours = MultitermPeriodogram(series, ls._terms(method), GRID)(series.y[:, None])[0]
    theirs = LombScargleMultiband(ls.t, ls.y, BANDS, DY, **options)
    expected = theirs.power(GRID, method, sb_method="chi2")
    assert_allclose(2 * ours / series.chi2, expected, rtol=2e-3)
    assert_array_equal(ls.power(GRID, method, sb_method="chi2"), expected)


@pytest.mark.parametrize("fit_mean", [True, False])
def test_several_terms_are_astropys(fit_mean):
    series = RedNoiseLombScargle(T, Y, DY, fit_mean)._fit_cache().data.series
    ours = MultitermPeriodogram(series, Terms(3), GRID)(series.y[:, None])[0]
    theirs = LombScargle(T, Y, DY, fit_mean, nterms=3).power(GRID, method="chi2")
    assert_allclose(2 * ours / series.chi2, theirs, rtol=2e-3)


def test_several_terms_beside_offsets_are_the_dense_fit():
    ls = RedNoiseLombScargle(T, Y, DY, nterms=2, instrument=BANDS)
    offsets, errors = 1.0 * (BANDS[:, None] == np.unique(BANDS)), np.diag(DY**2)
    design = np.c_[offsets, waves(T, 0.11), waves(T, 0.22)]
    chi2, fit = dense_fit(Y, errors, design)
    assert_allclose(ls.power(0.11), 1 - chi2 / dense_fit(Y, errors, offsets)[0])
    assert_allclose(ls.model(T, 0.11), design @ fit)


def test_moments_are_those_of_simulated_powers():
    ls, rng = multiband(nterms_base=2), np.random.default_rng(0)
    series, covariance = (
        ls._fit_cache().data.series,
        exponential(T, 1, 8) + np.eye(90) / 9,
    )
    periodogram = MultitermPeriodogram(series, ls._terms("flexible"), GRID[::30])
    powers = periodogram(np.linalg.cholesky(covariance) @ rng.normal(size=(90, 20_000)))
    mean, variance = periodogram.moments(covariance)
    assert_allclose(powers.mean(axis=0), mean, rtol=4 / np.sqrt(20_000))
    assert_allclose(powers.var(axis=0), variance, rtol=4 * np.sqrt(8 / 20_000))


@pytest.mark.slow
@pytest.mark.parametrize("which", ["terms", "flexible", "fast"])
def test_the_rate_is_true_and_white_noise_would_not_be(which):
    def crossed(seed, method):
        y = np.linalg.cholesky(exponential(T, 3, 25)) @ (
            rng := np.random.default_rng(seed)
        ).normal(size=90)
        if which == "terms":
            ls, more = (
                RedNoiseLombScargle(T, y + DY * rng.normal(size=90), DY, nterms=3),
                {},
            )
            frequency, power = ls.autopower(maximum_frequency=0.2)
        else:
            ls, more = (
                multiband(y + DY * rng.normal(size=90) / SCALES),
                {"power_method": which},
            )
            frequency, power = ls.autopower(which, maximum_frequency=0.2)
        more |= {
            "frequency": frequency,
            "maximum_frequency": 0.2,
            "n_draws": 100,
            "rng": seed,
        }
        return np.any(power > ls.false_alarm_level(0.2, method, **more))

    assert binomial([crossed(seed, "whittle-ar1") for seed in range(50)], 0.2)
    assert not binomial([crossed(seed, "whittle-white") for seed in range(15)], 0.2)


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
@pytest.mark.parametrize("scope", ["global", "pointwise"])
def test_level_and_probability_are_inverses(normalization, scope):
    ls = RedNoiseLombScargle(
        T, Y, DY, nterms=2, normalization=normalization, instrument=BANDS
    )
    options = {"frequency": [0.1, 0.3], "scope": scope, **BAND, **QUICK}
    level = ls.false_alarm_level(0.1, "whittle-powerlaw", **options)
    assert_allclose(
        ls.false_alarm_probability(level, "whittle-powerlaw", **options), 0.1, 1e-5
    )


def test_a_strong_signal_does_not_hide_in_the_noise_fit():
    ls = RedNoiseLombScargle(T, Y + 20 * (T / 7.3 % 1), DY, nterms=3)
    at = {"frequency": 1 / 7.3, **BAND, **QUICK}
    assert ls.false_alarm_probability(ls.power(1 / 7.3), "whittle-ar1", **at) < 0.005


def test_a_fast_pulsator_is_not_taken_for_the_alias_of_slow_noise():
    rng = np.random.default_rng(0)
    nights = rng.choice(80, 45) + 365.0 * rng.choice(3, 45) + rng.normal(0, 0.05, 45)
    t, bands = np.add.outer(nights, [0, 1e-3, 2e-3]).ravel(), np.resize([*"gri"], 135)
    band = {"minimum_frequency": 1, "maximum_frequency": 3.2, "samples_per_peak": 2}
    for frequency in 2 + np.array([0.02, 0.05]):
        y = np.resize([2, 1.4, 1], 135) * (frequency * t % 1) ** 0.7
        ls = RedNoiseLombScargleMultiband(t, y + rng.normal(0, 0.1, 135), bands, 0.1)
        at = frequency + np.array([0, 0.4])  # the peak, and a frequency beside it
        for likelihood in (None, "debiased"):
            peak, beside = ls.false_alarm_probability(
                ls.power(at),
                "whittle-ar1",
                frequency=at,
                likelihood=likelihood,
                **band,
                **QUICK,
            )
            assert peak < 0.01 < beside


@pytest.mark.slow
def test_a_long_series_agrees_with_a_short_one():
    t, y, dy = red_series(1210, span=400)
    levels = [
        RedNoiseLombScargle(t[:n], y[:n], dy[:n], nterms=2).false_alarm_level(
            0.2, "whittle-ar1", frequency=0.1, maximum_frequency=0.2, n_draws=400, rng=1
        )
        for n in (1200, 1210)
    ]
    assert_allclose(*levels, rtol=0.15)


def test_units_times_masks_workers_and_pickles():
    plain = multiband()
    expected = plain.false_alarm_level(0.1, **BAND, **QUICK)
    y = np.ma.array(np.r_[plain.y, 99], mask=np.arange(91) == 90)
    masked = RedNoiseLombScargleMultiband(
        np.r_[T, 5], y, np.r_[BANDS, ["g"]], np.r_[DY, 1]
    )
    with ThreadPoolExecutor(2) as pool:
        again = pickle.loads(pickle.dumps(masked))
        assert again.false_alarm_level(0.1, executor=pool, **BAND, **QUICK) == expected
    dated = RedNoiseLombScargleMultiband(
        Time(58000 + T, format="mjd"), plain.y * u.mag, BANDS, DY * u.mag
    )
    found = dated.false_alarm_level(0.1, maximum_frequency=0.5 / u.day, **QUICK)
    assert_allclose(found, expected, rtol=0.01)


def test_the_noise_has_a_scale_and_a_jitter_for_each_filter(tmp_path):
    fit = multiband().fit_noise()
    found = np.array([fit.parameters[f"scale_{band}"] for band in "gri"])
    assert_allclose(found / found[1], SCALES[:3], rtol=0.35)
    draws = fit.simulate(300, rng=0)
    assert draws[:, BANDS == "g"].std() > 3 * draws[:, BANDS == "i"].std()
    fit.write(tmp_path / "fit.ecsv")
    again = NoiseFit.read(tmp_path / "fit.ecsv")
    assert again.parameters == fit.parameters
    options = {"uncertainty": "none", **BAND, **QUICK}
    assert_allclose(
        *(multiband().false_alarm_level(0.1, noise=n, **options) for n in (fit, again))
    )


def test_format_version_2_of_a_fit_opens_whole():
    saved = NoiseFit.read(Path(__file__).parents[1] / "io/samples/fit-v2.ecsv")
    expected = {"amplitude": 8.663985, "jitter_g": 3.997586, "scale_i": 0.180966}
    assert {k: saved.parameters[k] for k in expected} == pytest.approx(expected, 1e-5)
    # Its scales are its own, and not those that a fit of the same data finds.
    assert multiband().fit_noise("ar1").parameters["scale_i"] != pytest.approx(
        0.181, 0.01
    )
    white = saved.parameters["jitter_g"] ** 2 + np.mean(DY[::3] ** 2)
    variance = np.var(saved.simulate(4000, rng=0)[:, ::3])
    assert variance == pytest.approx(expected["amplitude"] ** 2 + white, rel=0.05)


def test_plots_the_posterior_and_the_search():
    ls = RedNoiseLombScargle(T, Y, DY, nterms=2)
    ax = ls.plot(
        0.1,
        "whittle-ar1",
        ax=Figure().subplots(),
        uncertainty="posterior",
        **BAND,
        **QUICK,
    )
    assert_allclose(ax.lines[0].get_ydata(), ls.autopower(**BAND)[1])
    ls = multiband(Y / 9 + np.sin(T))
    ax = ls.plot(0.1, ax=Figure().subplots(), power_method="fast", **BAND, **QUICK)
    assert_allclose(ax.lines[0].get_ydata(), ls.autopower("fast", **BAND)[1])
    assert_allclose(ls.search().peaks["period"], [2 * np.pi], rtol=3e-3)


def test_refusals():
    ls = RedNoiseLombScargle(T, Y, DY, nterms=2)
    with pytest.raises(NotImplementedError, match="one term"):
        ls.false_alarm_level(0.1, "whittle-ar1", recipe="published")
    with pytest.raises(NotImplementedError, match="whittle"):
        multiband().false_alarm_level(0.1, "baluev")
    with pytest.raises(ValueError, match="Narrow the band"):
        ls.false_alarm_level(0.1, "whittle-white", maximum_frequency=200, n_draws=10**7)
    few = RedNoiseLombScargleMultiband(
        T, Y, np.where(np.arange(90) < 2, "u", BANDS), DY
    )
    with pytest.raises(ValueError, match="'u' has 2 point"):
        few.false_alarm_level(0.1, power_method="fast")
    with pytest.warns(AstropyUserWarning, match="'u' has 2 point"):
        assert few.false_alarm_level(0.1, **BAND, **QUICK) < 1
