"""Steps, flares, skew, bad spectra and rotation neither make nor hide a row."""

import numpy as np
import pytest
from astropy import units as u
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from astropy_rednoise.search.loop import Search
from benchmarks import untidy
from benchmarks.cases import rng_for
from benchmarks.light_curves import alone, campaign, search, survey
from tests.helpers import binomial, exponential

NIGHTS = survey(np.random.default_rng(1), 90, 1, 1200)[0]


def white(t, seed=0):
    return np.random.default_rng(seed).normal(size=len(t))


def planets(y, t=NIGHTS, **options):
    ls = RedNoiseLombScargle(t * u.day, y * u.m / u.s, 1 * u.m / u.s)
    return ls.search(minimum_period=1.1 * u.day, **options)


def test_a_step_is_an_event_beside_the_planet(tmp_path):
    wave, step = 3 * np.sin(2 * np.pi * NIGHTS / 9.7), 12 * (NIGHTS[50] <= NIGHTS)
    result = planets(wave + step + white(NIGHTS))
    assert u.allclose(result.peaks["period"], [9.7] * u.day, rtol=1e-3)
    (event,) = result.events
    assert event["kind"] == "step"
    assert NIGHTS[49] < event["time"].value <= NIGHTS[50]
    assert event["amplitude"].value == pytest.approx(12, abs=1.5)
    assert np.std(result.model(NIGHTS * u.day).value - wave - step) < 0.7
    result.write(tmp_path / "star.ecsv")
    again = SearchResult.read(tmp_path / "star.ecsv")
    assert again.events.pformat() == result.events.pformat()
    assert u.allclose(again.model(NIGHTS * u.day), result.model(NIGHTS * u.day))
    assert not len(planets(wave + white(NIGHTS)).events)


def test_a_flare_is_no_row_and_does_not_set_the_range_of_the_page():
    t = campaign(np.random.default_rng(0), 12, 1 / 48)[0]
    flare = 200 * (t > 5) * np.exp(-np.abs(t - 5) / 0.06)
    result = search(t, np.sin(2 * np.pi * t / 0.77) + flare + white(t), 1)
    assert_allclose(result.peaks["period"], [0.77], rtol=0.01)
    assert result.plot(Figure()).axes[0].get_ylim()[1] < 20


def test_a_flare_and_a_step_are_told_apart_in_a_binned_curve():
    t = np.arange(0, 8, 1 / 720)
    flare = 50 * (t > 5) * np.exp(-np.abs(t - 5) / 0.08)
    result = search(t, white(t) + np.sin(2 * np.pi * t / 0.4) + flare + 6 * (t > 2), 1)
    assert list(result.events["kind"]) == ["step", "brightening"]
    assert_allclose(result.events["time"], [2, 5], atol=1 / 720)
    assert_allclose(result.peaks["period"], [0.4], rtol=0.01)


def test_a_slow_planet_is_not_taken_for_spots_that_last_for_years():
    t = survey(np.random.default_rng(3), 150, 1, 1500)[0]
    result = planets(1.5 * np.sin(2 * np.pi * t / 80) + white(t), t)
    assert u.allclose(result.peaks["period"], [80] * u.day, rtol=0.02)
    assert result.rotation is None


def test_rounds_that_go_in_a_circle_end(monkeypatch):
    rounds = []

    def undo(self, solution, before):
        rounds.append(solution)
        assert len(rounds) < 10
        return before

    monkeypatch.setattr(Search, "refine", undo)
    planets(5 * np.sin(NIGHTS) + white(NIGHTS))
    assert len(rounds) > 1


def test_log_normal_fluxes_are_searched_in_their_logarithm():
    t = survey(np.random.default_rng(2), 150, 1, 1200)[0]
    red = np.linalg.cholesky(exponential(t, 0.8, 40) + 1e-9 * np.eye(150)) @ white(t)
    flux = 50 * np.exp(red + 0.5 * np.sin(2 * np.pi * t / 3.3) + 0.05 * white(t, 1))
    result = search(t, flux, 0.05 * flux, minimum_period=1.1)
    assert result.logarithmic
    assert_allclose(result.peaks["period"], [3.3], rtol=1e-3)
    level = np.exp(np.log(flux).mean())
    assert result.peaks["amplitude"][0] == pytest.approx(level * np.sinh(0.5), rel=0.2)
    assert not search(
        t, 50 + red + 0.05 * white(t), 0.05, minimum_period=1.1
    ).logarithmic


def test_a_planet_is_found_among_spectra_of_the_wrong_star():
    y = 5 * np.sin(2 * np.pi * NIGHTS / 9.7) + white(NIGHTS)
    is_wrong = np.arange(len(y)) % 6 == 0
    result = planets(y + is_wrong * (400 + 100 * white(NIGHTS, 1)))
    assert u.allclose(result.peaks["period"], [9.7] * u.day, rtol=1e-3)
    assert result.outliers[is_wrong].all()
    assert result.outliers[~is_wrong].sum() <= 2


@pytest.mark.parametrize(
    ("starts", "depths", "periods"),
    [
        ([3, 11.3, 19.6], [20, 20, 20], [8.3]),
        ([9, 20.7], [20, 20], [11.7]),
        ([3, 11.3, 21.9], [20, 20, 20], []),
        ([9, 20.7], [20, 9], []),
    ],
)
def test_sharp_dips_are_a_period_only_if_they_repeat(starts, depths, periods):
    t = np.arange(0, 27, 1 / 48) + 0.003
    dips = np.abs(t[:, None] - np.add(starts, 0.1)) < 0.1
    result = search(t, white(t) - dips @ depths)
    assert_allclose(result.peaks["period"], periods, rtol=2e-3)
    assert len(result.events) == (0 if periods else len(starts))


@pytest.mark.parametrize("width", [0.02, 0.06])
def test_deep_eclipses_are_no_outliers_however_the_bins_blunt_them(width):
    t = np.arange(0, 27, 1 / 48)
    depth = 200 * np.exp(-0.5 * ((t % 6.58 - 2) / width) ** 2)
    result = search(t, white(t) + 20 * np.sin(t / 3) - depth)
    assert np.isclose(result.peaks["period"], 6.58, rtol=1e-3).any()
    assert result.outliers[depth > 10].sum() <= 2


def test_velocities_show_their_own_rotation_and_keep_their_planet():
    t = survey(np.random.default_rng(3), 180, 1, 1100)[0]
    lag = (t[:, None] - t) / 23
    waves = 0.7 * np.cos(2 * np.pi * lag) + 0.3 * np.cos(4 * np.pi * lag)
    matrix = np.exp(-np.abs(lag) / 3) * waves + 1e-6 * np.eye(180)
    y = 3 * np.sin(2 * np.pi * t / 5.1) + white(t)
    result = planets(y + 4 * np.linalg.cholesky(matrix) @ white(t, 1), t)
    assert u.allclose(result.peaks["period"], [5.1] * u.day, rtol=1e-3)
    assert u.allclose(result.rotation, 23 * u.day, rtol=0.1)
    assert "seen in the velocities with fap" in " ".join(str(result).split())
    assert planets(y, t).rotation is None


def test_an_obvious_orbit_under_the_default_band_gets_its_row():
    y = 40 * np.sin(2 * np.pi * NIGHTS / 0.29) + white(NIGHTS)
    ls = RedNoiseLombScargle(NIGHTS * u.day, y * u.m / u.s, 1 * u.m / u.s)
    assert u.allclose(ls.search().peaks["period"], [0.29] * u.day, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@pytest.mark.parametrize("kind", untidy.KINDS)
def test_untidy_data_give_no_false_row(kind):
    false, with_signal = [], []
    for index in range(20):
        t, noise, searched = untidy.drawn(kind, rng_for("test", kind.__name__, index))
        result = searched(noise)
        false.append("candidate" in result.peaks["origin"])
        if index < 5:
            wave = 4 * np.sin(2 * np.pi * t / (np.ptp(t) / 61.3))
            with_signal.append(len(searched(noise + wave).peaks) > 0)
    assert binomial(false, 0.01)
    assert not binomial(with_signal, 0.01)


@pytest.mark.parametrize("index", [24, 63, 88])
def test_white_noise_that_the_bins_hid_makes_no_row(index):
    """Their bins show smooth noise alone, and a broad line could mimic the rest."""
    assert alone("campaign", "smooth", index)[0] > 0.01
