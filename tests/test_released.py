"""A program written against a release keeps working. The samples were made by it."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from astropy_rednoise import SearchResult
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


def test_format_version_4_opens_whole():
    saved, t = SearchResult.read(SAMPLES / "search-v4.ecsv"), np.arange(0, 30, 0.1)
    modes = np.sin(2 * np.pi * t * 1.13) + 0.6 * np.sin(2 * np.pi * t * 1.57)
    curve = 0.1 * (modes + 0.2 * modes**2) + 0.8 * (t % 3.31 < 0.25)
    miss = saved.model(t * u.day).value - curve
    assert np.median(np.abs(miss - np.median(miss))) < 0.005
    assert_allclose(saved.peaks["frequency"].value, [1 / 3.31, 1.13, 1.57], atol=0.002)
    assert "f2+f3" in saved.frequencies["label"]


def test_format_version_5_opens_whole():
    saved, t = SearchResult.read(SAMPLES / "search-v5.ecsv"), np.linspace(0, 300, 500)
    curve = -4 * np.sin(2 * np.pi * (t - 1) / 3.7) + 6 * np.sin(2 * np.pi * t / 21.3)
    miss = saved.model(t * u.day).value - curve - 25 * (t > 200)
    assert np.median(np.abs(miss - np.median(miss))) < 0.5
    assert_allclose(np.sort(saved.peaks["period"].value), [3.7, 21.3], rtol=0.003)
    assert saved.events["kind"].tolist() == ["step"]
