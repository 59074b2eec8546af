"""Is this period real?"""

import json

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import kstest

from astropy_rednoise import RedNoiseLombScargle, RedNoiseLombScargleMultiband, datasets
from astropy_rednoise.cli import main
from benchmarks import assessment as benchmark
from tests.helpers import binomial

T = np.sort(np.random.default_rng(0).uniform(0, 300, 90))
QUICK = {"noise": ["white", "ar1"], "signal": "periodic", "minimum_period": 2}


def white(seed=1):
    return np.random.default_rng(seed).normal(size=len(T))


def wave(period, amplitude, phase=0.0):
    return amplitude * np.sin(2 * np.pi * (T / period + phase))


def test_a_planet_is_established_beside_the_others():
    t, rv, error, instrument = datasets.load("hd164922").itercols()
    ls = RedNoiseLombScargle(t, rv, error, instrument=instrument)
    answer = ls.assess(75.8 * u.day)
    # Fulton et al. (2016, ApJ 830, 46): 75.765 +- 0.06 d and 2.22 +- 0.3 m/s.
    assert_allclose(answer.period, 75.765 * u.day, atol=0.12 * u.day)
    assert_allclose(answer.amplitude, 2.22 * u.m / u.s, atol=0.6 * u.m / u.s)
    assert answer.fap < 1e-3 < answer.stability
    assert answer.fap == answer.models["fap"][answer.models["acceptable"]].max()
    assert np.all(answer.models["fap_pointwise"] <= answer.models["fap"])
    assert "Established" in str(answer)
    assert len(answer.plot(Figure()).axes) == 5
    assert ls.assess(33 * u.day, noise=["ar1"]).fap > 0.1


def test_a_random_walk_passes_only_in_white_noise_which_is_rejected():
    ls = RedNoiseLombScargle(T, np.cumsum(white()), 0.3)
    frequency, power = ls.autopower(minimum_frequency=0.006, maximum_frequency=0.5)
    answer = ls.assess(1 / frequency[power.argmax()], **QUICK)
    assert answer.models["acceptable"].tolist() == [False, True]
    assert answer.models["fap"][0] < 0.01 < answer.fap
    assert "which the data do not support" in " ".join(str(answer).split())


def test_in_white_noise_it_is_the_searchs_test_and_the_textbook_likelihood_ratio():
    ls = RedNoiseLombScargle(T, wave(7.3, 0.9) + white())
    options = {"signal": "sinusoid", "minimum_period": 2}
    answer = ls.assess(noise="white", **options)
    (row,) = ls.search(noise="white", **options).peaks
    assert_allclose(np.log(answer.fap), np.log(row["fap"]), atol=0.3)
    ratio = -len(T) / 2 * np.log1p(-ls.power(1 / answer.period))
    assert_allclose(answer.models["delta_log_likelihood"], ratio, rtol=0.05)
    many = ls.assess(noise="white", trials=20, **options)
    assert_allclose(many.fap, 1 - (1 - answer.fap) ** 20, rtol=1e-6)


def test_segments_have_the_amplitude_and_phase_of_each_part():
    y = wave(7.3, 3) * np.where(T < 150, 1, 0.5) + 0.3 * white()
    answer = RedNoiseLombScargle(T, y, 0.3).assess(7.3, **QUICK)
    ends = answer.segments[[0, -1]]
    assert np.all(np.abs(ends["amplitude"] - [3, 1.5]) < 3 * ends["amplitude_error"])
    assert_allclose(ends["phase"], answer.segments.meta["epoch"] / 7.3 % 1, atol=0.06)
    assert answer.stability < 1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_stability_rejects_a_steady_signal_at_its_stated_rate():
    steady = [benchmark.stability("", "ar1", 1, k)[0] for k in range(60)]
    assert kstest(steady, "uniform").pvalue > 1e-3
    brief = [benchmark.stability("", "ar1", 0.5, k)[0] for k in range(15)]
    assert np.mean(np.array(brief) < 0.05) > 0.5


def test_a_harmonic_stands_for_its_whole_signal():
    y = wave(7.3, 3) + wave(3.65, 1.5, 0.1) + 0.3 * white()
    answer = RedNoiseLombScargle(T, y, 0.3).assess(3.65, **QUICK)
    assert_allclose(answer.period, 7.3, rtol=1e-3)
    assert "harmonic" in str(answer)


def test_dates_and_filters():
    t, bands = Time(58000 + T, format="mjd"), np.resize(["g", "r"], len(T))
    y = (wave(7.3, 2) + white() + 5 * (bands == "g")) * u.mag
    answer = RedNoiseLombScargleMultiband(t, y, bands).assess(175 * u.hour, noise="ar1")
    assert answer.fap < 1e-3
    assert_allclose(answer.segments["start"][0].mjd, t[0].mjd)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": 0}, "trials"),
        ({"noise": []}, "at least one"),
        ({"period": 5000}, "cannot test"),
        ({"period": 3, "minimum_period": 5}, "outside"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        RedNoiseLombScargle(T, white()).assess(**arguments)


def test_log_normal_fluxes_are_assessed_in_their_logarithm():
    ls, options = RedNoiseLombScargle(T, np.exp(white())), {"noise": "white"}
    assert "logarithm" in str(ls.assess(signal="periodic", minimum_period=2, **options))
    RedNoiseLombScargle(T, 4 + white()).search(signal="periodic", minimum_period=2)


def test_the_command_on_a_survey(tmp_path, capsys):
    columns = {
        "name": np.repeat(["a", "b"], len(T)),
        "mjd": np.tile(T, 2),
        "mag": np.r_[wave(7.3, 2) + white(), white(2)],
    }
    Table(columns).write(path := tmp_path / "survey.csv")
    flags = (
        "--split",
        "name",
        "--assess",
        "7.3",
        "--min-period",
        "2",
        "--format",
        "json",
    )
    files = "--summary", tmp_path / "all.ecsv", "--plot", tmp_path / "plots"
    assert main(list(map(str, [path, *flags, *files]))) == 0
    records = map(json.loads, capsys.readouterr().out.splitlines())
    faps = [record["assessment"]["fap"] for record in records]
    assert faps[0] < 1e-3 < 0.1 < faps[1]
    assert_allclose(Table.read(tmp_path / "all.ecsv")["assessed_fap"], faps)
    assert len(list((tmp_path / "plots").iterdir())) == 2


def test_a_spectrogram_in_white_noise_is_astropys_periodogram_of_each_window():
    y = wave(7.3, 2) * (T > 200) + white()
    ls = RedNoiseLombScargle(T, y * u.mag)  # a light curve, whose points stay apart
    moving = ls.spectrogram(100, "white", maximum_frequency=0.4, n_draws=300, rng=0)
    rows = np.abs(T - moving.time[3]) <= 50
    power = RedNoiseLombScargle(T[rows], y[rows]).power(moving.frequency, "psd")
    noise = ls.search(noise="white", minimum_period=2.5).residuals.value
    assert_allclose(moving.power[3], power / np.var(noise, ddof=1), rtol=1e-5)
    passes = moving.power.max(axis=1) > moving.false_alarm_level(0.01)
    assert (passes[0], passes[-1]) == (False, True)
    assert moving.plot(ax=Figure().subplots()).get_ylabel() == "Period"


@pytest.mark.slow
def test_a_spectrograms_level_holds_over_the_whole_map():
    crossed = np.array([benchmark.crossing("", "ar1", k) for k in range(120)])
    assert binomial(crossed[:, 0], 0.1)
    assert not binomial(crossed[:, 0], 0.3)
