"""A program written against a release keeps working. The samples were made by it."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astropy_rednoise import SearchResult, datasets
from astropy_rednoise.cli import main
from tests.interface import flags, public_calls

SAMPLES = Path(__file__).parent / "io" / "samples"
RELEASES = [json.loads(p.read_text()) for p in sorted(SAMPLES.glob("interface-*.json"))]
BAND = "samples_per_peak nyquist_factor minimum_frequency maximum_frequency "
DRAWS, FIT = "n_draws rng progress executor ", "recipe likelihood time_unit "
LEVEL = BAND + FIT + DRAWS + "noise frequency scope uncertainty method_kwds"
#: What each method took through ``**options``.
KEYWORDS = {
    "RedNoiseLombScargle.false_alarm_probability": LEVEL,
    "RedNoiseLombScargle.plot": LEVEL,
    "RedNoiseLombScargle.fit_noise": BAND + FIT + DRAWS,
    "RedNoiseLombScargle.whitened": BAND + FIT + DRAWS,
    "RedNoiseLombScargle.find_peaks": BAND + FIT + DRAWS,
    "RedNoiseLombScargle.compare_noise": BAND + FIT + DRAWS + "uncertainty",
    "RedNoiseLombScargle.detection_limit": BAND + FIT + DRAWS + "uncertainty",
    "RedNoiseLombScargle.from_timeseries": "kwargs",
    "WhitenedLombScargle.autofrequency": BAND,
    "WhitenedLombScargle.autopower": BAND,
    "WhitenedLombScargle.false_alarm_level": BAND + DRAWS,
    "WhitenedLombScargle.false_alarm_probability": BAND + DRAWS,
    "WhitenedLombScargle.plot": BAND + DRAWS,
}


@pytest.mark.parametrize(
    ("name", "arguments"),
    [item for calls in RELEASES for item in calls.items() if item[0] != "flags"],
)
def test_names_arguments_positions_and_defaults(name, arguments):
    now = public_calls()[name]
    for position, argument in enumerate(arguments or ()):
        if argument[1] == "VAR_KEYWORD" and argument in now:
            continue
        if argument[1] == "VAR_KEYWORD":
            keywords = KEYWORDS[name.partition(".")[2]].split()
            assert set(keywords) <= {found[0] for found in now}
        elif argument[1] == "KEYWORD_ONLY":
            assert argument in now
        else:
            assert argument == now[position]


@pytest.mark.parametrize("released", RELEASES)
def test_flags(released):
    for flag, (count, choices) in released["flags"].items():
        assert flags()[flag][0] == count
        assert set(choices) <= set(flags()[flag][1])


def test_json_keys(capsys):
    released = json.loads((SAMPLES / "command-0.1.0.json").read_text())
    main(
        [
            "--example",
            "hd192310",
            "--noise",
            "ar1",
            "--min-period",
            "10",
            "--format",
            "json",
        ]
    )
    now = json.loads(capsys.readouterr().out)

    def holds(old, new):
        if isinstance(old, dict):
            return all(holds(value, new[key]) for key, value in old.items())
        if isinstance(old, list):
            return isinstance(new, list) and (not old or holds(old[0], new[0]))
        return old is None or isinstance(new, type(old))

    assert holds(released, now)


def test_pickle():
    ls, data = (
        pickle.loads((SAMPLES / "ls-0.1.0.pickle").read_bytes()),
        datasets.load("gj581"),
    )
    assert_allclose(ls.y, data["value"][:30])
    assert list(ls.instrument) == ["a", "b"] * 15
    # As 0.1.0 gave them.
    assert_allclose(
        [ls.power(0.1), ls.fit_noise().nll], [0.0778306, 40.7209], rtol=1e-4
    )


def test_pickles_of_a_search():
    saved = pickle.loads((SAMPLES / "search-0.2.0.pickle").read_bytes())
    result, values = saved["result"], saved["values"]
    t = datasets.load("gj581")["time"][::4]
    assert str(result).splitlines()[-3:] == values["text"].splitlines()[-3:]
    assert_allclose(result.model(t).value, values["model"], atol=1e-9)
    assert_allclose(result.residuals.value, values["residuals"])
    assert_allclose(result.noise.nll, values["noise"])
    frequency = saved["peaks"]["frequency"][1]
    assert_allclose(result.periodogram(1).power(frequency), values["power"])
    assert saved["noise"].simulate(rng=0).unit == u.m / u.s
    assert 0 < saved["whitened"].false_alarm_level(0.01) < 1


def test_pickle_of_a_light_curves_search():
    saved = pickle.loads((SAMPLES / "search-0.3.0.pickle").read_bytes())
    result, values = saved["result"], saved["values"]
    assert str(result).splitlines()[-3:] == values["text"].splitlines()[-3:]
    assert_allclose(result.model(np.arange(0, 30, 0.1) * u.day).value, values["model"])
    assert_allclose(result.residuals.value, values["residuals"])
    power = result.periodogram(1).power(result.peaks["frequency"][1])
    assert_allclose(power, values["power"])
    assert result.plot(Figure()).axes
    with pytest.raises(ValueError, match="Run the search again"):
        _ = result.frequencies


def test_format_version_4_opens_whole():
    saved, t = SearchResult.read(SAMPLES / "search-v4.ecsv"), np.arange(0, 30, 0.1)
    modes = np.sin(2 * np.pi * t * 1.13) + 0.6 * np.sin(2 * np.pi * t * 1.57)
    curve = 0.1 * (modes + 0.2 * modes**2) + 0.8 * (t % 3.31 < 0.25)
    miss = saved.model(t * u.day).value - curve
    assert np.median(np.abs(miss - np.median(miss))) < 0.005
    assert_allclose(saved.peaks["frequency"].value, [1 / 3.31, 1.13, 1.57], atol=0.002)
    assert "f2+f3" in saved.frequencies["label"]
