"""A program written against 0.1.0 keeps working. The samples were made by it."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from astropy_rednoise import datasets
from astropy_rednoise.cli import main
from tests.interface import flags, public_calls

SAMPLES = Path(__file__).parent / "io" / "samples"
RELEASED = json.loads((SAMPLES / "interface-0.1.0.json").read_text())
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


@pytest.mark.parametrize("name", [name for name in RELEASED if name != "flags"])
def test_names_arguments_positions_and_defaults(name):
    now = public_calls()[name]
    for position, argument in enumerate(RELEASED[name] or ()):
        if argument[1] == "VAR_KEYWORD":
            keywords = KEYWORDS[name.partition(".")[2]].split()
            assert set(keywords) <= {found[0] for found in now}
        elif argument[1] == "KEYWORD_ONLY":
            assert argument in now
        else:
            assert argument == now[position]


def test_flags():
    assert all(flags()[flag] == form for flag, form in RELEASED["flags"].items())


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
