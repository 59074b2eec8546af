"""Variable stars: one row, at the true period."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import TimeSeries
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks
from scipy.special import logsumexp

from astropy_rednoise import NoiseFit, RedNoiseLombScargle, SearchResult
from astropy_rednoise.core.arguments.observations import Observations
from astropy_rednoise.core.noise.transfer import transferred
from astropy_rednoise.search.signals import evidence
from astropy_rednoise.search.signals.harmonics import harmonic_columns
from astropy_rednoise.search.view import highest
from benchmarks.light_curves import FILTERS, NOISES, alone, dip, search, survey
from tests.helpers import binomial, exponential

T, DY, BANDS = survey(np.random.default_rng(0), 50, 5, 800)
ONE = survey(np.random.default_rng(1), 300, 1, 800)[0]
SCALES = np.array([FILTERS[band] for band in BANDS])


def white(t, sigma=0.02, seed=2):
    return sigma * np.random.default_rng(seed).normal(size=len(t))


def sawtooth(phase):
    return sum(0.55 ** (k - 1) * np.sin(2 * np.pi * k * phase) for k in range(1, 9))


def pulsator():
    y = 17 + SCALES * (1 + 0.3 * sawtooth(T / 0.5812)) + white(T, DY)
    return RedNoiseLombScargle(T * u.day, y * u.mag, DY * u.mag, instrument=BANDS)


@settings(max_examples=25)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(0, 1000))
def test_models_of_any_sizes_have_their_own_factors_and_means(sizes, seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(30, 40))
    y = columns[:, 0] + rng.normal(size=30)
    models = [columns[:, :size] for size in sizes]
    found = evidence.Evidence(
        [evidence.with_data(own.T @ own, y @ own, y @ y) for own in models], 30
    )
    for k, own in enumerate(models):
        gains, means = [], []
        for variance in evidence._STRENGTHS / np.sum(own**2):
            covariance = np.eye(30) + variance * own @ own.T
            weights = np.linalg.solve(covariance, y)
            half = np.linalg.slogdet(covariance)[1] / 2
            gains.append(15 * np.log(y @ y / (y @ weights)) - half)
            means.append(variance * weights @ own)
        mean = np.average(means, axis=0, weights=np.exp(gains - np.max(gains)))
        assert_allclose(found.log_factor[k], logsumexp(gains, b=1 / 20), atol=1e-5)
        assert_allclose(found.coefficients(k), mean, atol=1e-5)


@given(st.sampled_from([1, 2, 3, 768, 769, 5000]), st.integers(0, 1000), st.booleans())
def test_the_highest_peaks_of_short_and_long_grids(size, seed, falling):
    score = np.random.default_rng(seed).normal(size=size) - falling * np.arange(size)
    tops = find_peaks(np.r_[-np.inf, score, -np.inf])[0] - 1
    assert highest(score, 3).tolist() == sorted(tops, key=lambda k: -score[k])[:3]


@given(st.integers(1, 64), st.floats(0.01, 20))
def test_harmonics_are_cosines_and_sines(count, frequency):
    angle = 2 * np.pi * frequency * np.outer(T[:9], np.arange(1, count + 1))
    found = harmonic_columns(T[:9], np.array([frequency]), count)[0]
    assert_allclose(found[:, ::2] + 1j * found[:, 1::2], np.exp(1j * angle), atol=1e-7)


def test_a_pulsator_in_five_filters():
    ls = pulsator()
    result = ls.search()
    (row,) = result.peaks
    assert abs(row["period"] - 0.5812 * u.day) < 4 * row["period_error"] < 1e-4 * u.day
    assert (row["shape"], row["harmonics"] > 3) == ("fourier", True)
    half = 0.3 * np.ptp(sawtooth(np.linspace(0, 1, 1000))) / 2
    for band, scale in FILTERS.items():
        assert_allclose(result.amplitudes[band].value, half * scale, rtol=0.06)
    assert (
        min(abs(row["amplitude"] - result.amplitudes[band][0]) for band in FILTERS)
        < 1e-9 * u.mag
    )
    left = (ls.y - result.model(ls.t, BANDS) - result.residuals).value
    assert all(np.ptp(left[band == BANDS]) < 1e-9 for band in FILTERS)
    assert 0.7 < np.std(result.residuals.value / DY) < 1.1
    assert not any(word in str(result) for word in ("planet", "orbit", "indicator"))
    with warnings.catch_warnings(action="ignore"):  # sinusoids fit a sawtooth badly
        assert len(ls.find_peaks(maximum_frequency=8 / u.day)) > 1
    with pytest.raises(ValueError, match="instrument 'V' is not one of"):
        result.model(ls.t, "V")


def test_the_noise_of_the_residuals_has_each_filter_on_its_own_scale(tmp_path):
    rng, scales = np.random.default_rng(0), 3.0 ** (BANDS == "u") / 3 ** (BANDS == "z")
    matrix = exponential(T, 1, 3) + 1e-9 * np.eye(len(T))
    red = 0.1 * np.linalg.cholesky(matrix) @ rng.normal(size=len(T))
    y = scales * (red + 0.3 * sawtooth(T / 0.5812)) + white(T, 0.02)
    result = search(T, y, 0.005, BANDS)
    result.noise.write(tmp_path / "noise.ecsv")
    simulated = NoiseFit.read(tmp_path / "noise.ecsv").simulate(200, rng=0)
    for band in "uz":
        own = simulated[:, BANDS[~result.outliers] == band].std(axis=1).mean()
        assert_allclose(own, result.residuals[band == BANDS].std(), rtol=0.25)

    # Its jitters keep their size, on whichever scales the other data are.
    other = RedNoiseLombScargle(T, red * scales**2 + white(T), 0.005, instrument=BANDS)
    for scaled in (False, True):
        data = Observations.of(other, scaled)
        moved = transferred(result.noise, data, result._fit.band)[0].parameters
        for name in ("jitter_u", "jitter_z"):
            assert_allclose(moved[name], result.noise.parameters[name], rtol=1e-6)
            assert moved[name] > 0


def test_its_page_folds_each_filter_twice_and_upside_down():
    fold = pulsator().search().plot(Figure()).axes[2]
    assert (fold.get_xlim(), fold.yaxis_inverted()) == ((0, 2), True)
    assert (
        len({line.get_color() for line in fold.lines if len(line.get_xdata()) > 300})
        == 5
    )


def test_format_version_3_opens_whole():
    saved = SearchResult.read(Path(__file__).parents[1] / "io/samples/search-v3.ecsv")
    t = T * u.day
    curve = saved.model(t, BANDS).value
    assert np.std(curve - 0.3 * SCALES * sawtooth(T / 0.5812)) < 0.02
    assert (saved.peaks["shape"][0], saved.amplitudes.colnames[1:]) == (
        "fourier",
        [*"giruz"],
    )
    assert_allclose(saved.periodogram(0).power(saved.peaks["frequency"]), 0.9, atol=0.1)


@pytest.mark.parametrize(("odd", "period"), [(0.03, 0.2871), (0, 0.2871 / 2)])
def test_a_contact_binary_has_its_whole_orbit_if_its_minima_differ(odd, period):
    y = 0.25 * np.cos(4 * np.pi * ONE / 0.2871) + odd * np.cos(2 * np.pi * ONE / 0.2871)
    (row,) = search(ONE, y + white(ONE), 0.02).peaks
    assert_allclose(row["period"], period, rtol=1e-4)


def test_a_detached_binary_is_one_row_whose_epoch_is_the_deeper_eclipse():
    y = 0.6 * dip(ONE / 2.7413, 0.015) + 0.25 * dip(ONE / 2.7413 + 0.5, 0.015)
    result = search(ONE, y + white(ONE), 0.02)
    (row,) = result.peaks
    assert result.outliers.sum() < 2
    assert_allclose([row["period"], row["amplitude"]], [2.7413, 0.3], atol=0.03)
    assert dip(row["epoch"] / 2.7413, 0.015) > 0.9


def test_independent_modes_stay_separate_rows():
    y = 0.2 * sawtooth(ONE / 0.3801) + 0.08 * np.sin(2 * np.pi * ONE / 0.2833)
    peaks = search(ONE, y + white(ONE), 0.02).peaks
    assert_allclose(peaks["period"], [0.3801, 0.2833], rtol=1e-4)
    assert list(peaks["shape"]) == ["fourier", "sinusoid"]


def test_a_wandering_wave_has_its_amplitude_with_few_points_to_a_cycle():
    rng, t = np.random.default_rng(0), np.arange(500.0)
    envelope = gaussian_filter1d(rng.normal(size=(len(t), 2)) @ [4, 4j], 8)
    y = np.real(envelope * np.exp(2j * np.pi * t / 2.6)) + rng.normal(0, 0.1, len(t))
    (row,) = search(t, y, 0.1).peaks
    assert row["shape"] == "quasiperiodic"
    assert row["amplitude"] == pytest.approx(np.median(np.abs(envelope)), rel=0.1)


def test_a_gap_of_phase_leaves_the_curve_tame():
    t = ONE[ONE / 1.37 % 1 < 0.7]
    (row,) = search(t, 0.3 * sawtooth(t / 1.37 + 0.4) + white(t), 0.02).peaks
    assert_allclose([row["period"], row["amplitude"]], [1.37, 0.43], rtol=0.15)


def test_an_alias_that_fits_as_well_is_named():
    t = np.rint(ONE) + white(ONE, 0.0005, seed=5)
    (row,) = search(
        t, np.sin(2 * np.pi * t / 7.3) + white(t, 0.3), minimum_period=0.4
    ).peaks
    assert "its alias at" in row["note"]


def test_what_says_that_values_are_a_light_curve():
    y = 0.3 * np.sin(2 * np.pi * ONE / 3.3) + white(ONE)
    assert "signal='periodic'" in str(RedNoiseLombScargle(ONE, y).search())
    table = TimeSeries(
        time_start="2020-01-01",
        time_delta=1 * u.day,
        data={"flux": np.sin(np.arange(40)) + white(ONE)[:40]},
    )
    for ls in (
        RedNoiseLombScargle(ONE * u.day, y * u.one),
        RedNoiseLombScargle.from_timeseries(table, "flux"),
    ):
        result = ls.search(minimum_period=2.1 * u.day)
        assert np.isnan(result.peaks["eccentricity"]).all()
        assert "taken for velocities" not in str(result)


def test_unknown_values_are_looked_at_below_their_band():
    def shortest(y):
        meta = RedNoiseLombScargle(ONE, y + white(ONE), 0.02).search().peaks.meta
        return 1 / meta["maximum_frequency"]

    assert shortest(0.1 * np.sin(2 * np.pi * ONE / 0.1075)) == pytest.approx(1 / 24)
    assert shortest(0.1 * np.sin(2 * np.pi * ONE / 3.1)) == pytest.approx(0.5)


def test_a_noise_of_the_users_own_and_a_known_period():
    y = 0.1 * sawtooth(ONE / 3.3) + white(ONE)
    ls = RedNoiseLombScargle(ONE[::3], y[::3], 0.02)
    for noise in ("white", "powerlaw", ls.fit_noise("white")):
        peaks = ls.search(noise=noise, signal="periodic", minimum_period=1.1).peaks
        assert_allclose(peaks["period"], [3.3], rtol=1e-3)
    peaks = ls.search(signal="periodic", known=[3.3, 11.1], minimum_period=1.1).peaks
    assert_allclose(peaks["period"], [3.3, 11.1], rtol=1e-3)
    assert peaks["fap"][0] < 1e-6 < 0.01 < peaks["fap"][1]


@settings(max_examples=4)
@given(st.integers(-6, 6), st.sampled_from([1, -1]), st.floats(0, 2.5e6))
def test_a_filters_unit_the_sign_and_the_origin_change_no_period(
    exponent, sign, origin
):
    scale = np.where(BANDS == "u", 10.0**exponent, 1)
    y = sign * scale * (0.3 * SCALES * sawtooth(T / 0.5812) + white(T, DY))
    peaks = search(
        T[::-1] + origin, y[::-1], (scale * DY)[::-1], BANDS[::-1], minimum_period=0.2
    ).peaks
    assert_allclose(peaks["period"], [0.5812], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_noise_gives_a_row_at_the_stated_rate():
    """The rate at 10% is about 3% in sparse surveys and 11% in dense campaigns."""
    sources = "1 filter", "campaign"
    faps = np.array(
        [
            alone(one, kind, k)[0]
            for one in sources
            for kind in NOISES
            for k in range(25 if one == "1 filter" else 10)
        ]
    )
    assert binomial(faps < 0.1, 0.055)
    assert binomial(faps < 0.01, 0.01)
    assert not binomial(faps < 0.1, 0.2)
    walk = np.cumsum(white(ONE, seed=7))
    assert len(RedNoiseLombScargle(ONE, walk).find_peaks(noise="white", max_peaks=1))
    assert not len(search(ONE, walk).peaks)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_very_smooth_noise_in_few_points_rarely_gives_a_row():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 90, 60) + 365 * rng.choice([0, 3, 6, 7, 8], 60))
    matrix = np.exp(-0.5 * (np.subtract.outer(t, t) / 60) ** 2) + 1e-4 * np.eye(60)
    series = rng.normal(size=(40, 60)) @ np.linalg.cholesky(matrix).T

    def rows(noise, count):
        results = (
            search(t, y, 0.01, minimum_period=10, noise=noise) for y in series[:count]
        )
        return [len(result.peaks) > 0 for result in results]

    assert binomial(rows("auto", 40), 0.01)
    assert not binomial(rows("white", 5), 0.01)


def test_exposures_of_a_night_are_no_fast_signal_under_a_users_noise():
    rng = np.random.default_rng(0)
    nights = np.unique(ONE.round())[::2]
    t = np.add.outer(nights + rng.uniform(-0.1, 0.1, len(nights)), [0, 0.007, 0.014])
    slow = np.cumsum(rng.normal(0, 0.02, len(nights)))
    y = (slow + rng.normal(0, 0.03, len(nights)))[:, None] + rng.normal(
        0, 0.01, t.shape
    )
    result = search(t.ravel(), y.ravel(), 0.01, noise="ar1", minimum_period=0.1)
    assert not len(result.peaks)
    assert "shared within a visit" in str(result)


def test_one_spike_is_not_called_constant():
    with pytest.raises(ValueError, match="But for 1 outlier"):
        search(ONE, 1.0 * (np.arange(len(ONE)) == 40))
