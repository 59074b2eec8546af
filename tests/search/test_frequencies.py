"""The table of frequencies, the spectrum, and what is said of the band."""

import json

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from celerite2 import GaussianProcess, terms
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from astropy_rednoise.cli import main
from benchmarks.light_curves import pulsator, search, survey
from tests.helpers import binomial, dense_fit, exponential, waves

T = np.arange(0, 20, 1 / 30)
NIGHTS = survey(np.random.default_rng(1), 200, 1, 800)[0]


def white(t=T, sigma=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, len(t))


def wave(frequency, amplitude, phase=0, t=T):
    return amplitude * np.sin(2 * np.pi * (frequency * t + phase))


def double_mode():
    linear = wave(2.63, 40, 0.3) + wave(3.41, 20, 0.7)
    return linear + 0.005 * linear**2 + white()


def test_labels_and_the_convention_give_the_model_back():
    result = search(T, double_mode(), 1)
    lines, (f1, f2) = result.frequencies, result.peaks["frequency"]
    strong = lines[lines["snr"] > 5]
    assert dict(
        zip(strong["label"], strong["frequency"], strict=True)
    ) == pytest.approx(
        {
            "f1": f1,
            "f2": f2,
            "2f1": 2 * f1,
            "2f2": 2 * f2,
            "f1+f2": f1 + f2,
            "f2-f1": f2 - f1,
        }
    )
    assert np.all(np.diff(lines["amplitude"]) <= 0)
    angles = np.outer(T - lines.meta["epoch"], lines["frequency"]) + lines["phase"]
    assert_allclose(
        np.sin(2 * np.pi * angles) @ lines["amplitude"], result.model(T), atol=1e-8
    )
    assert_allclose(
        result.peaks["rms"], np.hypot([40, 20], [4, 1]) / np.sqrt(2), rtol=0.01
    )
    assert "f1+f2" in str(result)


def test_a_side_peak_is_named_by_its_own_row_and_not_by_a_slow_one():
    # The side peak lies nearer to twelve times the slow frequency than to its own row.
    y = wave(9.5, 20) + wave(9.61, 8, 0.2) + wave(0.8, 3, 0.6) + white()
    assert list(search(T, y, 1).frequencies["label"]) == ["f1", "f1+0.110", "f2"]


def test_white_noise_gives_the_errors_of_montgomery_and_odonoghue():
    result = search(T, wave(4.1, 3) + white(), 1, noise="white")
    line, sigma = result.frequencies[0], np.std(result.residuals)
    size, span, amplitude = len(T), np.ptp(T), line["amplitude"]
    expected = {
        "amplitude_error": np.sqrt(2 / size) * sigma,
        "phase_error": np.sqrt(2 / size) * sigma / amplitude / (2 * np.pi),
        "frequency_error": np.sqrt(6 / size) / (np.pi * span) * sigma / amplitude,
        "snr": amplitude / (np.sqrt(np.pi / size) * sigma),
    }
    assert {name: line[name] for name in expected} == pytest.approx(expected, rel=0.04)
    assert_allclose(result.peaks["frequency_error"], line["frequency_error"], rtol=0.02)


def test_red_noise_gives_the_errors_of_generalised_least_squares():
    matrix = exponential(T, 3, 0.5) + np.eye(len(T))
    y = wave(0.9, 9) + wave(11.3, 2) + np.linalg.cholesky(matrix) @ white()
    slow, fast = search(T, y, 1).frequencies[:2]
    for line in (slow, fast):
        design = waves(T, line["frequency"])
        error = np.sqrt(np.linalg.inv(design.T @ np.linalg.solve(matrix, design))[0, 0])
        assert line["amplitude_error"] == pytest.approx(error, rel=0.2)
        amplitude = np.hypot(*dense_fit(y, matrix, design)[1])
        assert line["amplitude"] == pytest.approx(amplitude, abs=error / 2)
    assert slow["amplitude_error"] > 3 * fast["amplitude_error"]


def test_a_row_and_its_line_have_the_error_that_the_combinations_allow():
    y = wave(2.63, 40) + wave(3.41, 20) + wave(6.04, 15) + wave(8.67, 15) + white()
    result = search(T, y, 1, noise="white")
    lines = {line["label"]: line for line in result.frequencies}
    # Each line measures its own sum of the two frequencies.
    multiples = np.array([[1, 0], [0, 1], [1, 1], [2, 1]])
    errors = np.sqrt(6 / len(T)) / (np.pi * np.ptp(T)) / np.array([40, 20, 15, 15])
    weighted = multiples / errors[:, None]
    expected = np.sqrt(np.linalg.inv(weighted.T @ weighted).diagonal())
    assert np.all(expected < 0.9 * errors[:2])
    rows = result.peaks["frequency_error"]
    assert_allclose(rows, expected, rtol=0.08)
    assert_allclose(rows, [lines[name]["frequency_error"] for name in ("f1", "f2")])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*noise fits badly")
def test_error_bars_cover_the_truth():
    misses = np.abs([pulsator(k) for k in range(25)]).reshape(-1, 3)
    misses = misses[np.isfinite(misses[:, 0])]
    assert len(misses) > 85
    assert all(binomial(column < 1, 0.68) for column in misses.T)
    assert not binomial(misses.ravel() < 0.6, 0.68)


@settings(max_examples=4)
@given(st.floats(0, 2.5e6), st.sampled_from([u.day, u.s]))
def test_units_and_origin_change_no_phase(origin, unit):
    t, y = ((T + origin) * u.day).to(unit), (wave(4.1, 3, 0.2) + white()) * u.mmag
    lines = RedNoiseLombScargle(t, y).search().frequencies
    assert u.isclose(lines.meta["epoch"], t.mean())
    assert u.isclose(lines["frequency"][0], 4.1 / u.day, atol=0.003 / u.day)
    assert lines["phase"][0] == pytest.approx((0.2 + 4.1 * T.mean()) % 1, abs=0.015)


def test_the_table_is_saved_with_its_date(tmp_path):
    times = Time(2459000 + T, format="jd")
    result = RedNoiseLombScargle(times, double_mode() * u.mmag).search()
    result.write(tmp_path / "star.ecsv")
    again = SearchResult.read(tmp_path / "star.ecsv")
    assert again.frequencies.pformat() == result.frequencies.pformat()
    assert abs(again.frequencies.meta["epoch"] - times.mean()) < 1 * u.ms
    assert str(again) == str(result)


@pytest.mark.parametrize("count", [1, 2])
def test_the_command_writes_it_for_a_star_and_for_a_survey(tmp_path, capsys, count):
    files = [str(tmp_path / f"{name}.csv") for name in "ab"[:count]]
    for file in files:
        Table({"mjd": T, "mag": double_mode()}).write(file)
    target = tmp_path / "lines.ecsv"
    assert main([*files, "--frequencies", str(target), "--format", "json"]) == 0
    record = json.loads(capsys.readouterr().out.splitlines()[0])
    table = QTable.read(target)
    assert ("star" in table.colnames, table["frequency"].unit) == (count > 1, 1 / u.day)
    assert list(table["label"]) == count * [
        line["label"] for line in record["frequencies"]
    ]
    assert_allclose(table["epoch"].value, record["epoch"])
    with pytest.raises(SystemExit):
        main([*files, "--frequencies", files[0], "--overwrite"])


def test_the_spectrum_shows_the_lines_and_a_level_that_the_residuals_stay_under():
    upper, lower = search(T, double_mode(), 1).plot_spectrum(Figure()).axes
    assert {"f1", "f2", "f1+f2"} <= {text.get_text() for text in upper.texts}
    assert upper.lines[0].get_ydata().max() == pytest.approx(40, rel=0.03)
    left, level = lower.lines
    ratio = left.get_ydata() / np.interp(left.get_xdata(), *level.get_data())
    assert 0.5 < ratio.max() < 1


def many_modes(count):
    rng = np.random.default_rng(0)
    frequency = rng.permutation(
        np.linspace(1, 14, count) + rng.uniform(-0.05, 0.05, count)
    )
    amplitude = np.geomspace(10, 2, count)
    return frequency, sum(map(wave, frequency, amplitude, rng.random(count))) + white()


def test_a_full_table_says_that_there_is_more_and_its_page_has_no_folds():
    frequency, y = many_modes(12)
    with pytest.warns(AstropyUserWarning, match="max_peaks"):
        result = search(T, y, 1, max_peaks=6)
    assert len(result.peaks) == 6
    assert "More signals pass" in str(result)
    whole = search(T, y, 1, max_peaks=20)
    assert "More signals pass" not in str(whole)
    clear = whole.frequencies[whole.frequencies["snr"] > 5]
    assert_allclose(np.sort(clear["frequency"]), np.sort(frequency), atol=0.005)
    labels = [ax.get_xlabel() for ax in whole.plot(Figure()).axes]
    assert ("Frequency" in labels, "Phase" in labels) == (True, False)


def test_the_quality_of_a_damped_oscillator_is_its_q():
    t = np.arange(0, 400, 0.2)
    process = GaussianProcess(terms.SHOTerm(sigma=1, w0=2 * np.pi, Q=15), t=t, diag=1)
    found = [search(t, process.dot_tril(white(t, seed=k)), 1).peaks for k in range(3)]
    # Each series holds some 80 coherence times, so gives Q to about a sixth.
    assert np.mean([one["quality"][0] for one in found]) == pytest.approx(15, rel=0.25)


def test_two_distant_campaigns_name_the_neighbouring_count_of_cycles():
    t = np.r_[T[::3], T[::3] + 700.013]
    (row,) = search(t, wave(1 / 2.31, 0.8, t=t) + white(t), 1).peaks
    assert "its alias at" in row["note"]
    steps = np.abs(1 / row["aliases"][-2:] - row["frequency"]) * 700
    assert_allclose(steps, 1, atol=0.03)


def test_a_mode_above_the_nyquist_frequency_of_barycentric_times_gets_the_row():
    clock = np.arange(0, 370, 0.0204336)
    t = (clock + 0.0024 * np.sin(2 * np.pi * clock / 372.5))[clock % 31 < 2]
    (row,) = search(t, wave(31.7, 3, t=t) + white(t), 1).peaks
    assert row["frequency"] == pytest.approx(31.7, abs=1e-3)
    assert "outside the default band" in row["note"]


def test_an_obvious_peak_beyond_the_default_band_gets_its_row():
    peaks = search(NIGHTS, wave(1440 / 23.4, 4, t=NIGHTS) + white(NIGHTS), 1).peaks
    assert_allclose(peaks["period"], [23.4 / 1440], rtol=1e-4)
    assert not len(search(NIGHTS, 4 * white(NIGHTS), 1).peaks)  # and no warning


def test_a_stray_time_and_an_unlikely_unit_are_named():
    t = np.r_[0, 59000 + NIGHTS[1:]]
    with pytest.warns(AstropyUserWarning, match="1 time.*such as 0, lie far"):
        result = search(t, white(t), 1, minimum_period=10)
    assert "seconds" not in str(result)
    assert "If they are seconds" in str(search(86400 * NIGHTS, white(NIGHTS), 1))
