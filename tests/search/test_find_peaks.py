import io

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import binomial, example, red_series

COLUMNS = ["period", "frequency", "amplitude", "power", "fap", "aliases", "harmonic_of"]


def with_signals(*signals, size=120, seed=0):
    t, y, dy = red_series(size, seed)
    waves = [
        amplitude * np.sin(2 * np.pi * t / period) for period, amplitude in signals
    ]
    return RedNoiseLombScargle(t, y + sum(waves), dy)


@pytest.mark.parametrize("noise", ["ar1", "auto"])
@pytest.mark.parametrize(
    ("name", "periods"),
    [("hd164922", [12.46, 41.7, 75.7, 1200]), ("hd192310", [39.4, 74.3, 549, 4500])],
)
def test_known_planets(name, periods, noise):
    # Beside its planet, Ejaz et al. find 39.5 d and 549.5 d in HD 192310.
    peaks = example(name).find_peaks(noise=noise, maximum_frequency=0.5)
    assert_allclose(sorted(peaks["period"]), periods, rtol=0.03)
    assert peaks["fap"].max() < 0.01 < peaks.meta["best_rejected"]["fap"]
    daily = 1 / (1.0027379 - peaks["frequency"][0])
    assert np.isclose(peaks["aliases"][0], daily, rtol=1e-6).any()


def test_nothing_found_is_an_empty_table():
    peaks = with_signals().find_peaks()
    assert (len(peaks), peaks.colnames) == (0, COLUMNS)
    assert peaks.meta["best_rejected"]["fap"] > 0.01


def test_refinement_amplitudes_and_harmonics():
    peaks = with_signals((7.31, 12), (7.31 / 2, 5)).find_peaks(noise="ar1")
    assert_allclose(peaks["period"], [7.31, 7.31 / 2], rtol=1.5e-3)
    assert_allclose(peaks["amplitude"], [12, 5], atol=1)
    assert peaks["harmonic_of"].mask[0]
    assert peaks["harmonic_of"][1] == peaks["period"][0]
    assert not len(peaks["aliases"][0])  # random times have no rhythm


def test_strong_slow_signal_does_not_hide_in_the_noise_fit():
    peaks = with_signals((90, 300)).find_peaks(noise="ar1")
    assert_allclose(peaks["period"], [90], rtol=0.01)


def test_changing_amplitude_gives_no_pair_of_cancelling_peaks():
    t, y, dy = red_series(200)
    y = y + (20 + t / 10) * np.sin(2 * np.pi * t / 5)
    peaks = RedNoiseLombScargle(t, y, dy).find_peaks(noise="ar1")
    assert 20 < peaks["amplitude"].max() < 45


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@pytest.mark.slow
def test_rate_on_noise_alone():
    def rows(noise, count):
        series = (with_signals(size=60, seed=seed) for seed in range(count))
        return [
            len(ls.find_peaks(0.1, noise, maximum_frequency=0.5)) > 0 for ls in series
        ]

    assert np.sum(rows("ar1", 60)) <= 14  # the 99.9th percentile, at a rate of 10%
    assert not binomial(rows("white", 20), 0.1)


def test_max_peaks_warns():
    with pytest.warns(AstropyUserWarning, match="max_peaks"):
        peaks = with_signals((7, 12), (3, 9)).find_peaks(noise="ar1", max_peaks=1)
    assert len(peaks) == 1


@pytest.mark.parametrize("amplitude", [0, 0.01])
@pytest.mark.parametrize("stretch", [1, 1.37])  # on the calendar, and off it
def test_table_with_units_can_be_printed_and_saved(amplitude, stretch):
    ls = example("gj581")
    y, t = (ls.y + amplitude * np.sin(ls.t)) * u.m, stretch * ls.t * u.day
    peaks = RedNoiseLombScargle(t, y, ls.dy * u.m).find_peaks(noise="ar1")
    assert len(peaks) == bool(amplitude)
    assert "harmonic_of" in "".join(peaks.pformat(max_width=-1))
    text = io.StringIO()
    peaks.write(text, format="ascii.ecsv")
    again = QTable.read(text.getvalue(), format="ascii.ecsv")
    assert u.allclose(again["period"], 2 * np.pi * stretch * u.day, rtol=1e-3)
    for row, frequency in zip(again["aliases"], peaks["frequency"], strict=True):
        shifts = np.abs(1 / u.Quantity(row, u.day) - frequency).value[1::2]
        window = np.abs(np.exp(2j * np.pi * np.outer(shifts, t.value)).mean(axis=1))
        assert len(window) and np.all(window > 0.3)


def test_detection_limit_is_recovered_half_the_time():
    ls = with_signals()
    limit = ls.detection_limit([4.1, 30], rng=0)
    assert limit[1] > 2 * limit[0]
    rng, draws = np.random.default_rng(0), ls.whitened().noise.simulate(120, rng=1)

    def recovered(amplitude, y):
        y = y + amplitude * np.sin(2 * np.pi * (ls.t / 4.1 + rng.random()))
        whitened = RedNoiseLombScargle(ls.t, y, ls.dy).whitened()
        return whitened.power(1 / 4.1) > whitened.false_alarm_level(0.01)

    assert binomial([recovered(limit[0], y) for y in draws], 0.5)
    assert not binomial([recovered(0.6 * limit[0], y) for y in draws[:40]], 0.5)


def test_a_peak_gets_no_credit_for_pulling_its_neighbour_aside():
    rng = np.random.default_rng(1)
    for _ in range(2):  # the second series once gave 6.985 d and a false 7.076 d
        t = np.sort(rng.uniform(0, 300, 60))
        y = rng.normal(size=60).cumsum() + rng.normal(size=60)
    ls = RedNoiseLombScargle(t, y + 5 * np.sin(2 * np.pi * t / 7), 1)
    peaks = ls.find_peaks(noise="ar1", maximum_frequency=1 / 1.1)
    assert_allclose(peaks["period"], [7], atol=0.01)


def test_two_real_peaks_one_resolution_element_apart_are_both_found():
    t, y, dy = red_series(120)
    frequency = np.array([0.2, 0.2 + 1 / np.ptp(t)])
    y = y + 6 * np.sin(2 * np.pi * np.outer(t, frequency) + [0, 1]).sum(axis=1)
    ls = RedNoiseLombScargle(t, y, dy)
    peaks = ls.find_peaks(noise="ar1", maximum_frequency=0.5)
    assert_allclose(np.sort(peaks["frequency"]), frequency, atol=0.2 / np.ptp(t))
