"""A dense light curve is searched in bins, and loses nothing by it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.light_curves import search


def curve(size):
    t = np.arange(size) / 720
    return t, np.random.default_rng(0).normal(size=size)


@pytest.mark.parametrize("size", [790, 810, 8000])
def test_amplitudes_and_errors_are_those_of_every_point(size):
    t, noise = curve(size)
    (row,) = search(t, np.sin(2 * np.pi * 9.3 * t) + noise, 1).peaks
    error = np.sqrt(2 / size)
    assert row["amplitude"] == pytest.approx(1, abs=3.3 * error)
    assert row["amplitude_error"] == pytest.approx(error, rel=0.15)


def test_a_weak_mode_near_the_nyquist_frequency_is_kept():
    t, noise = curve(8000)
    y = np.sin(2 * np.pi * 2.3 * t) + 0.13 * np.sin(2 * np.pi * 311.7 * t)
    assert_allclose(search(t, y + noise, 1).peaks["frequency"], [2.3, 311.7], atol=0.03)


def test_a_transit_shorter_than_a_bin_is_kept():
    t, noise = curve(8000)
    peaks = search(t, noise - 5 * (t % 1.37 < 0.008), 1).peaks
    assert_allclose(peaks["period"], [1.37], rtol=0.002)


def test_weak_transits_are_found_beside_flares_that_the_bins_hid():
    found = 0
    for seed in range(4):
        rng, t = np.random.default_rng(seed), np.arange(14000) / 720
        y = rng.normal(size=len(t)) + np.sin(2 * np.pi * t / 0.73)
        for start in rng.uniform(0, 19, 5):
            y += 25 * (t > start) * np.exp(-np.abs(t - start) / 0.002)
        periods = search(t, y - 0.95 * (t % 1.24 < 0.015), 1).peaks["period"]
        assert_allclose(periods, [0.73, 1.24][: len(periods)], rtol=0.003)
        found += len(periods) == 2
    assert found >= 3
