"""The search for orbits, on real times."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from astropy_rednoise.models import AR1, White
from astropy_rednoise.search.signals.base import Sampling
from astropy_rednoise.search.signals.kepler import true_anomaly
from astropy_rednoise.search.signals.keplerian import EccentricOrbit
from benchmarks import search_rates
from tests.helpers import binomial, example

ALL_TIMES = example("gj581").t
T = ALL_TIMES[::2]
SPEED = u.m / u.s


def white(size=120, seed=0):
    return np.random.default_rng(seed).normal(0, 2, size)


def wave(period, amplitude, t=T):
    return amplitude * np.sin(2 * np.pi * t / period)


def orbit(t, period, periastron, e, omega, amplitude):
    """Return the textbook curve, by a bracketing solver."""
    mean = 2 * np.pi * ((t - periastron) / period % 1)
    eccentric = np.array(
        [optimize.brentq(lambda x, m=m: x - e * np.sin(x) - m, -1, 8) for m in mean]
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    return amplitude * (np.cos(true + omega) + e * np.cos(omega))


def search(y, t=T, **options):
    return RedNoiseLombScargle(t, y + white(len(t)), 2).search(**options)


@given(st.floats(0, 0.96), st.floats(-50, 50))
def test_keplers_equation(e, mean):
    cos, sin = true_anomaly(np.array([mean]), e)
    assert_allclose(
        orbit(np.array([mean]), 2 * np.pi, 0, e, 1, 1),
        cos * np.cos(1) - sin * np.sin(1) + e * np.cos(1),
        atol=1e-7,
    )


@given(st.floats(-0.6, 0.6), st.floats(-0.6, 0.6))
def test_slopes_are_those_of_the_curve(k, h):
    signal = EccentricOrbit(0.013, k, h, coefficients=np.array([2.0, -1.0]))
    t = Sampling(T - T.mean())
    for slope, step in zip(
        signal.slopes(t).T, np.diag([1e-9, 1e-5, 1e-5]), strict=True
    ):
        ends = [signal.moved(sign * step, (0, 1)).curve(t) for sign in (1, -1)]
        assert_allclose(
            slope, (ends[0] - ends[1]) / 2 / step.sum(), atol=1e-3 * np.abs(slope).max()
        )


@pytest.mark.parametrize(("e", "amplitude"), [(0.4, 20), (0.7, 30), (0.9, 400)])
def test_an_eccentric_orbit_is_one_row_in_radvels_conventions(e, amplitude):
    truth = 61.3, T[60] + 0.4, e, 4.0, amplitude
    result = search(orbit(T, *truth))
    (row,) = result.peaks
    for name, value in (
        ("period", 61.3),
        ("eccentricity", e),
        ("amplitude", amplitude),
    ):
        assert abs(row[name] - value) < 4 * row[f"{name}_error"] < 0.5 * value
    assert not result.outliers.any()
    found = [
        row[n] for n in ("period", "periastron", "eccentricity", "omega", "amplitude")
    ]
    assert_allclose(result.model(T), orbit(T, *found), atol=1e-5 * amplitude)
    assert abs(row["omega"] - 4) < 0.2
    rv_drive = pytest.importorskip("radvel.kepler").rv_drive
    assert_allclose(result.model(T), rv_drive(T, found), atol=1e-5 * amplitude)


@pytest.mark.parametrize("seed", range(3))
def test_a_periastron_seen_once_is_no_outlier(seed):
    rng = np.random.default_rng(seed)
    t = rng.uniform(0, 2200, 60)
    t = np.sort(np.r_[t[np.abs((t - 300 + 480) % 960 - 480) > 45][:40], 2221])
    result = search(orbit(t, 960, 300, 0.8, 0.1, 50), t)
    assert_allclose(result.peaks["period"], [960], rtol=0.03)
    assert not result.outliers.any()


def test_an_unseen_periastron_hides_no_spike():
    t = T[np.abs(((T - T[0]) / 35 + 0.5) % 1 - 0.5) > 0.06][::2]
    rows = [
        RedNoiseLombScargle(t, orbit(t, 35, T[0], 0.65, 4.7, 20) + white(len(t), k), 2)
        .search()
        .peaks[0]
        for k in range(8)
    ]
    assert_allclose([row["amplitude"] for row in rows], 20, rtol=0.6)


@pytest.mark.parametrize("periastron", [0.1, 0.4, 0.7, 1.0])
def test_a_distant_companion_leaves_no_shorter_period(periastron):
    span = np.ptp(T)
    far = orbit(T, 2.8 * span, T[0] + periastron * span, 0.45, 2, 300)
    peaks = search(far + wave(6.3, 20)).peaks
    assert_allclose(peaks["period"][peaks["period"] < span], [6.3], rtol=1e-3)
    assert peaks["harmonic_of"].mask.all()


def test_a_circular_orbit_stays_circular():
    result = search(wave(17.2, 30))
    (row,) = result.peaks
    assert (row["eccentricity"], row["omega"]) == (0, pytest.approx(np.pi / 2))
    assert_allclose(
        result.model(T),
        orbit(T, row["period"], row["periastron"], 0, np.pi / 2, row["amplitude"]),
        atol=1e-6,
    )
    assert row["fap"] < 1e-30
    assert "< 0.001" in str(result)


@pytest.mark.slow
def test_errors_cover_the_truth_and_noise_gives_few_rows():
    pytest.importorskip("radvel")
    found = np.array([search_rates.planet("", k) for k in range(30)])
    misses = np.abs(found[found[:, 0] > 0, 2:])
    assert len(misses) >= 27
    assert found[:, 1].sum() <= 3  # the 99.9th percentile, at a rate of 1%
    assert all(binomial(column < 1, 0.68) for column in misses.T)
    assert not binomial(misses.ravel() < 0.4, 0.68)


def test_outliers_are_marked_in_the_users_order_and_hide_nothing():
    y, order = wave(17.2, 2.5) + white(), np.random.default_rng(0).permutation(len(T))
    y[[9, 40]] += 60
    result = RedNoiseLombScargle(T[order], y[order], 2).search()
    assert_allclose(result.peaks["period"], [17.2], rtol=0.003)
    assert sorted(order[result.outliers]) == [9, 40]
    assert np.all(result.residuals[result.outliers] > 50)
    assert "2 given less weight" in str(result)


def test_exposures_of_one_night_are_not_independent():
    t = np.add.outer(T[::2], np.arange(6) * 0.004).ravel()
    y = np.repeat(2 * white(len(T[::2]), 1), 6) + white(len(t)) / 4
    ls = RedNoiseLombScargle(t, y, 0.5)
    result = ls.search(noise="white")
    assert len(result.peaks) == 0
    assert ls.false_alarm_probability(ls.autopower(maximum_frequency=1)[1].max()) < 1e-6
    assert_allclose(result.noise.parameters["amplitude_1"], 4, rtol=0.3)


def test_scatter_within_visits_averages_down():
    counts = np.tile([1, 1, 12], 40)
    t = np.concatenate(
        [n + 0.004 * np.arange(k) for n, k in zip(T, counts, strict=True)]
    )
    for amplitude in (2, 300):  # the slope of a strong signal is no scatter
        y = wave(3.3, amplitude, t) + white(len(t))
        (row,) = RedNoiseLombScargle(t, y, 0.3).search(noise="white").peaks
        # Equal weights for the visits would make this 1.8 times as large.
        assert_allclose(row["amplitude_error"], 2 * np.sqrt(2 / len(t)), rtol=0.35)


def test_a_drift_is_reported_and_a_long_orbit_is_marked():
    dt = T - (T[0] + T[-1]) / 2
    result = search(0.05 * dt + 2e-5 * dt**2 + wave(9.1, 4))
    assert_allclose(result.peaks["period"], [9.1], rtol=0.002)
    assert_allclose(
        [result.trend["slope"], result.trend["curvature"]], [0.05, 2e-5], 0.1
    )
    assert search(wave(9.1, 4)).trend is None
    (row,) = search(wave(1.3 * np.ptp(T), 300)).peaks
    assert "beyond the span" in row["note"]


def test_aliases_and_the_band():
    y = wave(0.74, 10)
    assert_allclose(search(y).peaks["period"], [0.74], rtol=1e-4)
    with pytest.warns(AstropyUserWarning, match="0.7.* outside the band"):
        assert len(search(y, minimum_period=1.1).peaks) == 0
    with pytest.warns(AstropyUserWarning, match="edge of the band"):
        search(wave(30, 10), maximum_period=30.05)
    t = np.rint(T) + 0.004 * white(seed=1)  # always at the same hour
    (row,) = search(wave(7, 4, t), t).peaks
    assert (round(row["period"], 1), "its alias at" in row["note"]) == (7, True)


def test_known_periods_keep_their_rows():
    peaks = search(wave(4.3, 0.8), known=[4.3, 23]).peaks
    assert_allclose(peaks["period"], [4.3, 23])
    assert peaks["fap"][0] < 0.01 < peaks["fap"][1]
    assert len(search(wave(4.3, 0.8)).peaks) == 0
    assert_allclose(search(wave(40, 50), known=[40.1]).peaks["period"], [40], rtol=3e-4)


def test_error_scale_does_not_collapse_on_a_short_series():
    t = T[::4]
    result = search(wave(5.1, 30, t) + wave(23, 20, t) + wave(140, 25, t), t)
    assert result.noise.parameters["error_scale"] == 1


def test_error_bars_are_trusted_again_once_the_signals_are_fitted():
    rng = np.random.default_rng(0)
    t = np.sort(rng.choice(1500, 300, replace=False) + rng.normal(0, 0.06, 300))
    periods = 3.7, 5.9, 9.1, 14.3, 22.9, 41.7
    y = rng.normal(size=300) + sum(7 * np.sin(2 * np.pi * t / p) for p in periods)
    scales = [
        RedNoiseLombScargle(t, y, dy)
        .search(maximum_frequency=0.4, signal="sinusoid")
        .noise.parameters["error_scale"]
        for dy in (1, 4)
    ]
    assert scales[0] == 1
    assert scales[1] < 0.3


def test_hd164922():
    result = example("hd164922").search()
    assert_allclose(
        sorted(result.peaks["period"]), [12.46, 41.7, 75.7, 1200], rtol=0.01
    )
    for k, frequency in enumerate(result.peaks["frequency"]):
        whitened = result.periodogram(k)
        assert whitened.power(frequency) > whitened.false_alarm_level(0.01)
    left = result.periodogram()
    assert left.autopower()[1].max() < left.false_alarm_level(0.01)


def test_a_transit_is_one_row():
    t = np.arange(3000) / 100
    y = white(3000) - 6 * ((t + 1) % 3.289 < 0.12)
    (row,) = RedNoiseLombScargle(t * u.day, y * u.electron).search().peaks
    assert_allclose(row["period"].value, 3.289, rtol=2e-3)
    assert ("harmonics" in row["note"], np.isnan(row["eccentricity"])) == (True, True)


@given(st.integers(-8, 8), st.sampled_from([u.day, u.s, u.yr]), st.floats(0, 2.5e6))
def test_units_and_origin_change_nothing(exponent, unit, origin):
    t, y, scale = T[::2], wave(17.2, 3.5, T[::2]) + white(60), 10.0**exponent * SPEED
    plain = RedNoiseLombScargle(t, y, 2).search(minimum_period=5).peaks
    ls = RedNoiseLombScargle(
        ((t + origin) * u.day).to(unit)[::-1], y[::-1] * scale, 2 * scale
    )
    peaks = ls.search(minimum_period=5 * u.day).peaks
    assert_allclose(peaks["period"].to_value(u.day), plain["period"], rtol=1e-5)
    assert_allclose(np.log(peaks["fap"]), np.log(plain["fap"]), atol=0.1)


def timed_result():
    y = (orbit(T, 61.3, 0, 0.5, 1, 20) + white()) * SPEED
    times, labels = Time(2450000 + T, format="jd", scale="tdb"), ["<b>", "=a"] * 60
    ls = RedNoiseLombScargle(times, y, 2 * SPEED, instrument=labels)
    return ls, ls.search(indicators={"<i>": white(seed=3)}, rotation=25 * u.day)


def test_saving_printing_and_going_on(tmp_path):
    ls, result = timed_result()
    result.write(tmp_path / "star.ecsv")
    for again in (
        SearchResult.read(tmp_path / "star.ecsv"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert str(again) == str(result)
        assert again.peaks.pformat() == result.peaks.pformat()
        assert again.peaks["harmonic_of"].unit == u.day
        assert again.peaks["harmonic_of"].mask.all()
        assert again.peaks["periastron"][0] == result.peaks["periastron"][0]
        assert_array_equal(again.model(ls.t), result.model(ls.t))
        assert_array_equal(again.residuals, result.residuals)
        assert again.noise.parameters == result.noise.parameters
        assert again.periodogram(0).power(0.1 / u.day) == result.periodogram(0).power(
            0.1 / u.day
        )
    assert "<i>" not in result._repr_html_()
    result.peaks.write(tmp_path / "peaks.csv")
    assert len(Table.read(tmp_path / "peaks.csv")["aliases"][0].split()) == len(
        result.peaks["aliases"][0]
    )
    limit = ls.detection_limit(5 * u.day, noise=result.noise, n_draws=200, rng=0)
    assert 0.8 * SPEED < limit < 2 * SPEED  # the planet does not count as noise


def test_format_version_2_opens_whole():
    saved = SearchResult.read(Path(__file__).parents[1] / "io/samples/search-v2.ecsv")
    ls, fresh = timed_result()
    assert saved.rotation == 25 * u.day
    assert u.allclose(saved.model(ls.t), fresh.model(ls.t), atol=0.2 * SPEED)
    assert saved.periodogram(0).power(saved.peaks["frequency"][0]) > 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": "orbit"}, "signal='orbit'"),
        ({"known": [-3]}, "known must be positive"),
        ({"known": [30, 30.001]}, "too close"),
        ({"rotation": "yes"}, "rotation='yes'"),
        ({"minimum_period": 2, "maximum_frequency": 0.5}, "same limit"),
        ({"minimum_period": 9, "maximum_period": 2}, "no periods"),
        ({"indicators": {"S": [1, 2]}}, "indicator 'S' has shape"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        search(0, **options)


def test_an_orbit_that_is_first_found_at_half_its_period_is_one_row():
    def rows(seed):
        rng = np.random.default_rng(seed)
        t = np.r_[rng.uniform(-70, 70, 22), rng.uniform(-8, 8, 26)]
        t += 360 * rng.integers(5, size=48)
        y = orbit(t, 360, 0, 0.85, 1, 400) + 3 * rng.normal(size=48)
        return len(RedNoiseLombScargle(t, y, 3).search(minimum_period=20).peaks)

    assert [rows(seed) for seed in range(10)] == [1] * 10


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:AR1 noise fits badly")
def test_two_planets_that_pass_for_red_noise_are_found_together():
    def found(seed, amplitude):
        rng, periods = np.random.default_rng(seed), [21.3, 47.7]
        t = np.add.outer(rng.uniform(0, 4000, 12), np.arange(4)).ravel()
        y = np.sin(2 * np.pi * (t[:, None] / periods + rng.random(2))).sum(axis=1)
        ls = RedNoiseLombScargle(t, amplitude * y + 0.5 * rng.normal(size=len(t)), 0.5)
        rows = np.sort(ls.search(minimum_period=5).peaks["period"])
        return len(rows) == 2 and np.allclose(rows, periods, rtol=2e-3)

    assert binomial([found(seed, 2) for seed in range(30)], 0.8)
    assert not any(found(seed, 0.1) for seed in range(5))


def test_visits_with_a_bounded_white_term_have_a_noise_for_their_exposures():
    t = np.add.outer(np.unique(T.round()), [0, 0.01]).ravel()
    noise = AR1() + White(amplitude=2, bounds={"amplitude": (1, 5)})
    ls = RedNoiseLombScargle(t, wave(17, 9, t) + white(len(t)))
    result = ls.search(noise=noise, minimum_period=5)
    assert f"in {len(t) // 2} visits" in str(result)
    assert_allclose(result.noise.parameters["amplitude_1"], 2, rtol=0.2)
