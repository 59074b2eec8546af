import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, datasets
from astropy_rednoise.cli import main, results, survey
from astropy_rednoise.cli.band import search_band
from astropy_rednoise.cli.star import Settings
from benchmarks.cluster import compare
from tests.helpers import example, red_series

FAST = ["--noise", "ar1", "--draws", "200"]
SAMPLE = Path(__file__).parents[1] / "io" / "samples" / "peaks-v1.ecsv"


@pytest.fixture(autouse=True)
def stars(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("ab"):
        t, y, dy = red_series(60, seed)
        y += 9 * np.sin(2 * np.pi * t / 5.3) + 100 * seed
        np.savetxt(f"{name}.txt", np.c_[t, y, dy], header="time(d) rv(m/s) err")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main([*FAST, *arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def records(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def test_table_says_what_was_used(run):
    status, out, err = run("a.txt")
    assert (status, err) == (0, "")
    for text in ("60 points", "value = rv(m/s)", "periods from 1.1 to", "AR1", " 5.29"):
        assert text in out


def test_json_equals_the_library(run):
    (record,) = records(run("a.txt", "--format", "json", "--min-period", "48h")[1])
    t, y, dy = np.loadtxt("a.txt").T
    band = {"minimum_frequency": 1 / np.ptp(t), "maximum_frequency": 0.5}
    peaks = RedNoiseLombScargle(t, y, dy).find_peaks(noise="ar1", **band)
    assert (record["file"], record["n_points"]) == ("a.txt", 60)
    assert list(record["peaks"][0]) == peaks.colnames
    assert_allclose(record["peaks"][0]["fap"], peaks["fap"][0])
    assert record["noise"]["parameters"] == pytest.approx(
        peaks.meta["noise"]["parameters"]
    )


def test_one_bad_file_does_not_stop_the_others(run):
    Path("bad.txt").write_text("nothing")
    status, out, err = run("bad.txt", "a.txt", "absent.txt", "--format", "json")
    assert status == 1
    assert ["error" in record for record in records(out)] == [True, False, True]
    assert [line.split(": ")[2] for line in err.splitlines()] == [
        "bad.txt",
        "absent.txt",
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "a.txt --example gj581",
        "--example nobody",
        "a.txt --fap 5",
        "a.txt --draws 3",
        "a.txt --draws 99999999999",
        "a.txt --noise pink",
        "a.txt --min-period 9 --max-period 2",
        "a.txt --min-period 2kg",
        "a.txt --plot page.doc",
        "a.txt --output a.txt --overwrite",
        "a.txt b.txt --output all.ecsv",
    ],
)
def test_wrong_usage_is_one_line(run, arguments):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_join_gives_each_file_an_offset(run):
    (record,) = records(run("a.txt", "b.txt", "--join", "--format", "json")[1])
    assert record["n_points"] == 120
    assert {"jitter_a", "jitter_b"} <= set(record["noise"]["parameters"])
    assert_allclose([peak["period"] for peak in record["peaks"]], [5.3], rtol=2e-3)


def test_published_recipe_reports_the_papers_parameters(run):
    out = run("a.txt", "--recipe", "published", "--format", "json", "--plot", "a.png")[
        1
    ]
    assert list(records(out)[0]["noise"]["parameters"]) == ["phi", "sigma", "tau"]


def test_poor_fit_warns(run):
    status, _, err = run(
        "--example", "gj581", "--noise", "white", "--fap", "1e-60", "--min-period", "9"
    )
    assert status == 0
    assert "warning: gj581: White noise fits badly" in err


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_plot_with_awkward_names(run, kind, start):
    shutil.copy("a.txt", "=$x^{$ 星.txt")
    assert run("=$x^{$ 星.txt", "b.txt", "--join", "--plot", f"page.{kind}")[::2] == (
        0,
        "",
    )
    assert Path(f"page.{kind}").read_bytes().startswith(start)


def test_output_is_reproduced_from_its_own_settings(run):
    run("a.txt", "--output", "first.ecsv", "--seed", "7", "--trend", "1")
    first = QTable.read("first.ecsv")
    assert u.allclose(first["period"], 5.3 * u.day, rtol=2e-3)
    settings = first.meta["settings"].items()
    flags = [f"--{k.replace('_', '-')}={v}" for k, v in settings if v not in (None, [])]
    run(first.meta["file"], *flags, "--output", "second.ecsv")
    assert Path("second.ecsv").read_text() == Path("first.ecsv").read_text()
    status, _, err = run("b.txt", "--output", "first.ecsv")
    assert (status, "--overwrite" in err) == (1, True)
    assert Path("second.ecsv").read_text() == Path("first.ecsv").read_text()


def test_format_version_1_opens_whole(monkeypatch):
    meta = QTable.read(SAMPLE).meta
    monkeypatch.setattr(results, "__version__", meta["package_version"])
    settings = Settings(**meta["settings"])
    record = results.saved_result(SAMPLE, settings, meta["data_sha256"])
    assert [round(peak["period"]) for peak in record["peaks"]] == [76, 12, 1194, 42]
    assert len(record["peaks"][0]["aliases"]) == 4
    assert (
        results.saved_result(SAMPLE, replace(settings, seed=5), meta["data_sha256"])
        is None
    )


def test_interrupted_survey_resumes(run, monkeypatch):
    arguments = "a.txt", "b.txt", "--format", "json"
    expected, analyse, seen = run(*arguments)[1], survey.analyse, []

    def interrupted_once(name, *rest):
        seen.append(name)
        if len(seen) == 2:
            raise KeyboardInterrupt
        return analyse(name, *rest)

    monkeypatch.setattr(survey, "analyse", interrupted_once)
    assert run(*arguments, "--output", "out")[::2] == (130, "rednoise: interrupted\n")
    assert records(run(*arguments, "--output", "out")[1]) == records(expected)
    assert seen == ["a.txt", "b.txt", "b.txt"]
    assert run(*arguments, "--output", "out", "--fap", "0.05")[0] == 1


def test_default_band_suits_the_data():
    def shortest(ls):
        return 1 / search_band(ls._fit_cache().data, None, None)["maximum_frequency"]

    assert_allclose([shortest(example(name)) for name in ("gj581", "hd192310")], 1.1)
    assert_allclose(shortest(example("kic6102338")), 2 * 0.020433, rtol=1e-3)
    data = datasets.load("gj581")
    assert u.allclose(
        shortest(RedNoiseLombScargle(data["time"].to(u.s), data["value"])), 1.1 * u.day
    )


def test_module_and_jobs(run):
    pytest.importorskip("distributed")
    command = [sys.executable, "-m", "astropy_rednoise", *FAST, "a.txt", "b.txt"]
    done = subprocess.run(
        [*command, "--jobs", "2"], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == run("a.txt", "b.txt")[1:]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_survey_survives_a_killed_worker(tmp_path):
    pytest.importorskip("distributed")
    serial, spread, _ = compare(tmp_path, 8)
    assert serial == spread
    assert len(serial.splitlines()) == 8
