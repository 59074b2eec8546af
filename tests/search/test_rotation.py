"""Spotted stars."""

import re
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astropy_rednoise import SearchResult
from astropy_rednoise.models._smooth import Smooth, VerySmooth
from astropy_rednoise.search.signals.quasiperiodic import QuasiPeriodicSignal
from astropy_rednoise.spectral.factor import covariance_product
from astropy_rednoise.spectral.process import Process
from benchmarks.light_curves import campaign, search, spots, spotted
from tests.helpers import binomial

pytestmark = pytest.mark.filterwarnings("ignore:.*noise fits badly")
T = campaign(np.random.default_rng(0), 60, 1 / 10)[0]


def white(t=T, sigma=0.03):
    return sigma * np.random.default_rng(1).normal(size=len(t))


def star(period=4.37, t=T, seed=2):
    return spots(t, period, np.random.default_rng(seed)) + white(t)


@pytest.mark.parametrize("model", [Smooth, VerySmooth])
def test_smooth_noises_agree_with_the_transform_of_their_spectra(model):
    f, lags = np.linspace(0, 10, 100_001), np.array([0, 0.7, 3.0])
    expected = [
        np.trapezoid(model.evaluate(f, 2, 1.5) * np.cos(2 * np.pi * f * lag), f)
        for lag in lags
    ]
    terms = Process.of_terms(np.array(model._semiseparable(2, 1.5)))
    assert_allclose(
        [model.covariance(lags, 2, 1.5), terms.covariance(lags)],
        [expected] * 2,
        atol=1e-4,
    )


def test_the_correlation_falls_by_e_in_the_coherence_time():
    signal = QuasiPeriodicSignal(0.2, 7, np.array([1, 1e-9, 1e-9]), 1e-9)
    terms = signal.terms(signal.coordinates[None])[0]
    assert_allclose(
        Process.of_terms(terms).covariance(np.array([0, 35])), [1, 1 / np.e], 0.02
    )


def test_the_curve_is_the_dense_product():
    signal, weights = QuasiPeriodicSignal(0.2), white()
    terms, t = signal.terms(signal.coordinates[None])[0], np.r_[70, T[5], -3, 20.123]
    dense = Process.of_terms(terms).covariance(np.subtract.outer(t, T).ravel())
    assert_allclose(
        covariance_product(terms, t, T, weights), dense.reshape(4, -1) @ weights
    )


def test_a_spotted_star_is_one_row_and_its_flare_an_outlier(tmp_path):
    y = star() + 2 * (np.arange(len(T)) == 200)
    result = search(T, y)
    (row,) = result.peaks
    assert (row["shape"], row["origin"], result.rotation) == (
        "quasiperiodic",
        "activity",
        row["period"],
    )
    assert abs(row["period"] - 4.37) < 3 * row["period_error"] < 0.3
    assert 4.37 < row["coherence_time"] < 100
    assert result.outliers[200]
    assert np.std((y - result.model(T))[~result.outliers]) < np.std(y) / 3
    result.write(tmp_path / "star.ecsv")
    again = SearchResult.read(tmp_path / "star.ecsv")
    assert str(again) == str(result)
    assert_allclose(again.model(T), result.model(T))
    assert again.plot(Figure()).axes[2].get_xlabel() == "Time"


@pytest.mark.parametrize(
    ("period", "curve"),
    [
        (2.9, -0.25 * ((T + 1) % 2.9 < 0.2)),
        (0.313, 0.04 * np.sin(2 * np.pi * T / 0.313)),
    ],
)
def test_a_transit_or_a_pulsation_on_it_is_still_found(period, curve):
    peaks = search(T, star(7.7) + curve).peaks
    assert_allclose(peaks["period"], [7.7, period], rtol=0.04)
    assert list(peaks["origin"]) == ["activity", "candidate"]


@pytest.mark.parametrize("period", [2.9, 3.4713])
def test_a_transit_of_a_point_or_two_is_not_left_as_outliers(period):
    t = np.arange(0, 80, 1 / 12)
    y = spots(t, 6.2, np.random.default_rng(2)) + white(t) - 0.3 * (t % period < 0.15)
    assert_allclose(search(t, y).peaks["period"], [6.2, period], rtol=0.02)


def test_a_second_period_is_a_second_row():
    peaks = search(T, star(6.1) + 0.5 * star(1.73, seed=3)).peaks
    assert_allclose(sorted(peaks["period"]), [1.73, 6.1], rtol=0.04)


def test_spots_on_opposite_sides_give_the_whole_period():
    sizes = 1 + 0.3 * np.sin(T / 9), 0.7 + 0.3 * np.cos(T / 13)
    facing = np.cos(2 * np.pi * T / 5.2)
    y = -sizes[0] * np.maximum(facing, 0) ** 2 - sizes[1] * np.maximum(-facing, 0) ** 2
    assert_allclose(search(T, y + white()).peaks["period"], [5.2], rtol=0.02)


def test_sectors_far_apart_each_have_an_offset():
    t, labels = np.r_[T[:250], 730 + T[:250]], np.repeat(["early", "late"], 250)
    y = star(3.1, t) + 40 * (labels == "late")
    assert_allclose(search(t, y, labels=labels).peaks["period"], [3.1], rtol=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_drifting_period_is_one_row_with_a_note(seed):
    noise = np.random.default_rng(seed).normal(0, 0.03, len(T))
    (row,) = search(T, np.sin(2 * np.pi * (T / 2 + 5e-4 * T**2)) + noise).peaks
    first, last = map(float, re.search(r"from (\S+) to ([\d.]+)", row["note"]).groups())
    assert_allclose([first, last], [2, 1 / (0.5 + 1e-3 * T[-1])], rtol=0.02)


def test_a_steady_star_stays_steady():
    y = np.sin(2 * np.pi * T / 2.3) + 0.3 * np.cos(4 * np.pi * T / 2.3) + white()
    result = search(T, y)
    assert (list(result.peaks["shape"]), result.rotation) == (["fourier"], None)


@pytest.mark.slow
def test_error_bars_cover_the_true_rotation():
    found = np.array([spotted("campaign", k) for k in range(16)])
    misses = np.abs(found[found[:, 0] > 0, 3])
    assert len(misses) >= 14
    assert binomial(misses < 1, 0.68)
    assert not binomial(misses < 0.1, 0.68)


def test_a_fast_rotator_is_found_beside_the_slow_change_of_its_spots():
    t = np.arange(0, 60, 1 / 16)
    y = spots(t, 1.18, np.random.default_rng(3)) + np.sin(t / 4) / 2 + white(t, 0.01)
    result = search(t, y)
    assert_allclose(result.rotation, 1.18, rtol=0.01)
    assert min(result.peaks["period"]) > 1


@pytest.mark.parametrize("second", [0.2, 0.5])
def test_a_harmonic_that_is_steadier_than_the_rotation_is_no_row(second):
    one = np.arange(0, 24, 1 / 12)
    t = np.r_[one, 500 + one]
    phase, late = 2 * np.pi * t / 3.9, t > 100
    y = np.where(late, 0.5, 1) * np.sin(phase + 2.5 * late) + second * np.sin(2 * phase)
    assert_allclose(search(t, y + white(t, 0.05)).peaks["period"], [3.9], rtol=0.02)


def test_the_rotation_takes_nothing_of_a_transit_whose_shape_was_fitted_later():
    tutorial = Path(__file__).parents[2] / "docs" / "examples" / "rotation.py"
    space = {}
    exec(tutorial.read_text().partition("result.plot()")[0], space)
    left = space["result"].periodogram()
    assert left.false_alarm_probability(left.power(1 / (2.9 * u.day))) > 0.01
