"""Stars with several periods: each mode is one row, and no period is invented."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_rednoise import SearchResult
from benchmarks.light_curves import dip, search, survey

DENSE = np.arange(0, 27, 1 / 24)
SPARSE = survey(np.random.default_rng(1), 300, 1, 800)[0]


def white(t, sigma):
    return np.random.default_rng(0).normal(0, sigma, len(t))


def wave(t, frequency, amplitude, phase=0):
    return amplitude * np.sin(2 * np.pi * (frequency * t + phase))


def double_mode(t):
    linear = wave(t, 0.52, 1, 0.2) + wave(t, 0.713, 0.6)
    return 0.2 * (linear + 0.3 * linear**2)


def test_close_modes_are_not_one_quasi_periodic_signal():
    frequencies = 1.13, 1.27, 1.52
    y = sum(map(wave, [DENSE] * 3, frequencies, (3, 2, 1.5))) + white(DENSE, 0.5)
    peaks = search(DENSE, y, 0.5).peaks
    assert_allclose(peaks["frequency"], frequencies, atol=0.003)
    assert list(peaks["shape"]) == ["sinusoid"] * 3


def test_modes_in_a_simple_ratio_are_not_one_curve_at_their_common_period():
    y = wave(DENSE, 1.5, 3) + wave(DENSE, 2.012, 2) + white(DENSE, 0.5)
    assert_allclose(search(DENSE, y, 0.5).peaks["frequency"], [1.5, 2.012], atol=0.003)


def test_sums_and_differences_are_in_the_model_but_have_no_rows(tmp_path):
    curve = double_mode(SPARSE)
    result = search(SPARSE, curve + white(SPARSE, 0.005), 0.005, minimum_period=0.3)
    assert_allclose(result.peaks["frequency"], [0.52, 0.713], atol=2e-5)
    assert np.std(result.model(SPARSE) - curve) < 0.002
    result.write(tmp_path / "star.ecsv")
    again = SearchResult.read(tmp_path / "star.ecsv")
    assert_allclose(again.model(SPARSE), result.model(SPARSE))


def test_a_mode_beside_an_empty_harmonic_has_a_row():
    second = 4 * 0.37 + 1.3 / np.ptp(SPARSE)
    y = wave(SPARSE, 0.37, 0.3) + wave(SPARSE, second, 0.05) + white(SPARSE, 0.01)
    peaks = search(SPARSE, y, 0.01, minimum_period=0.3).peaks
    assert_allclose(peaks["frequency"], [0.37, second], rtol=1e-4)


def test_a_mode_at_the_alias_of_a_harmonic_has_a_row_beside_combinations():
    t, frequencies = np.arange(0, 20, 1 / 96), [11.63, 18.71, 96 - 4 * 18.71 + 0.01]
    linear = sum(map(wave, [t] * 3, frequencies, (40, 2, 0.8)))
    peaks = search(t, linear + 0.003 * linear**2 + white(t, 1), 1).peaks
    assert_allclose(peaks["frequency"], frequencies, atol=0.005)


def test_two_modes_that_are_as_two_to_three_do_not_invent_their_difference():
    y = wave(DENSE, 4, 3) + wave(DENSE, 6.0008, 2) + white(DENSE, 0.5)
    assert_allclose(search(DENSE, y, 0.5).peaks["frequency"], [4, 6.0008], atol=0.003)


@pytest.mark.slow
def test_strong_modes_stand_out_from_a_hump_of_weak_ones():
    rng, strong = np.random.default_rng(0), [8.2, 9.1, 8.6, 9.5]
    y = sum(map(wave, [DENSE] * 4, strong, (6, 5, 4, 3)))
    weak = 8.8 + 0.5 * rng.standard_t(3, 999), rng.rayleigh(0.05, 999), rng.random(999)
    y += sum(map(wave, [DENSE] * 999, *weak)) + white(DENSE, 0.1)
    peaks = search(DENSE, y, 0.1).peaks
    assert_allclose(peaks["frequency"][:4], strong, atol=0.01)


@pytest.mark.slow
def test_none_of_many_modes_is_taken_for_a_line_of_another():
    rng, t = np.random.default_rng(0), np.arange(0, 27, 1 / 48)
    frequencies = rng.permutation(np.linspace(3, 22, 40) + rng.uniform(-0.1, 0.1, 40))
    amplitudes = np.geomspace(10, 1, 40)
    y = sum(map(wave, [t] * 40, frequencies, amplitudes, rng.random(40)))
    result = search(t, y + white(t, 1), 1, max_peaks=100)
    lines = np.sort(result.frequencies["frequency"])
    assert_allclose(lines, np.sort(frequencies), atol=0.005)
    # A few may lie within the resolution of twice a stronger one, and so have no row.
    assert len(result.peaks) >= 36


def test_a_large_mode_near_a_high_multiple_of_a_sinusoid_has_a_row():
    y = wave(DENSE, 1.3, 3) + wave(DENSE, 5 * 1.3 + 0.01, 2) + white(DENSE, 0.5)
    assert_allclose(search(DENSE, y, 0.5).peaks["frequency"], [1.3, 6.51], atol=0.003)


def test_a_slow_modulation_is_one_certain_row():
    envelope = 1 + wave(SPARSE, 1.5 / np.ptp(SPARSE), 0.3)
    curve = envelope * wave(SPARSE, 1.713, 0.3)
    result = search(SPARSE, curve + white(SPARSE, 0.01), 0.01, minimum_period=0.3)
    (row,) = result.peaks
    assert row["frequency"] == pytest.approx(1.713, abs=5e-4)
    assert row["fap"] < 1e-50
    assert np.std(result.model(SPARSE) - curve) < 0.005


def test_a_deep_eclipse_whose_depth_depends_on_the_filter_is_not_doubled():
    bands = np.random.default_rng(3).choice(["g", "r"], len(SPARSE))
    primary, secondary = dip(SPARSE / 1.364, 0.02), dip(SPARSE / 1.364 + 0.5, 0.02)
    y = np.where(
        bands == "g",
        2.4 * primary + 0.05 * secondary,
        1.6 * primary**1.3 + 0.15 * secondary,
    )
    y += white(SPARSE, 0.02) * (1 + 4 * primary)  # the error bars do not know this
    peaks = search(SPARSE, y, 0.02, bands, minimum_period=0.3).peaks
    assert_allclose(peaks["period"], [1.364], rtol=1e-4)
