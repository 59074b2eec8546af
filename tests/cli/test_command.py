import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle, SearchResult, datasets
from astropy_rednoise.cli import main, survey, workers
from benchmarks.cluster import compare
from tests.helpers import example, red_series
from tests.interface import flags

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
    for text in ("60 points", "value = rv(m/s)", "periods from 0.5 to", "AR1", " 5.29"):
        assert text in out


@pytest.mark.parametrize(
    ("line", "note", "warning"),
    [
        ("300 nan 1", "Skipped: 1 with no 'rv(m/s)' (line 62).", ""),
        ("300 2 0", "", "skipped 1 row(s): 1 with 'err' not above 0 (line 62).\n"),
    ],
)
def test_a_gap_is_a_note_and_a_faulty_row_a_warning(run, line, note, warning):
    Path("a.txt").write_text(Path("a.txt").read_text() + line)
    _, out, err = run("a.txt")
    assert ", 1 skipped" in out
    assert "".join(re.findall("Skipped.*", out)) == note
    assert err.removeprefix("rednoise: warning: a.txt: ") == warning


def test_json_equals_the_library(run):
    (record,) = records(run("a.txt", "--format", "json", "--min-period", "48h")[1])
    t, y, dy = np.loadtxt("a.txt").T
    peaks = RedNoiseLombScargle(t, y, dy).search(noise="ar1", minimum_period=2).peaks
    assert (record["file"], record["n_points"]) == ("a.txt", 60)
    assert list(record["peaks"][0]) == [*peaks.colnames, "amplitudes"]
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


def test_format_version_1_opens_whole():
    result = SearchResult.read(SAMPLE)
    assert [round(period) for period in result.peaks["period"].value] == [
        76,
        12,
        1194,
        42,
    ]
    assert result.peaks["aliases"].shape == (4, 4)
    assert_allclose(result.peaks.meta["noise"]["parameters"]["tau"].value, 2.137, 1e-3)
    assert_allclose(result.peaks.meta["best_rejected"]["fap"], 0.3343, 1e-3)
    assert "hd164922: 401 points" in str(result)
    with pytest.raises(ValueError, match="format version 1"):
        result.model([1] * u.day)


def test_output_opens_as_the_result_that_was_printed(run):
    out = run("a.txt", "--output", "a.ecsv")[1]
    assert str(SearchResult.read("a.ecsv")) == out.strip()


def test_a_result_is_resumed_only_for_the_same_units_and_columns(run):
    arguments, text = ("a.txt", "b.txt", "--output", "out"), Path("a.txt").read_text()
    assert run(*arguments) == run(*arguments)
    for old, new in (("m/s", "km/s"), ("rv(", "vrad(")):
        Path("a.txt").write_text(text.replace(old, new))
        status, _, err = run(*arguments)
        assert (status, "--overwrite" in err) == (1, True)


def test_split_and_select(run):
    rows = [
        f"{star},{t},{y},{dy}"
        for star, name in (("HD 1", "a"), ("../x\x1b[2J", "b"))
        for t, y, dy in np.loadtxt(f"{name}.txt")
    ]
    Path("all.csv").write_text("\n".join(["star,bjd,rv,err", *rows]))
    status, _, err = run("all.csv")
    assert (status, "--split 'star'" in err) == (1, True)
    found = records(
        run("all.csv", "--split", "star", "--format", "json", "--output", "out")[1]
    )
    assert [round(r["peaks"][0]["period"], 1) for r in found] == [5.3, 5.3]
    assert len(list(Path("out").glob("*.ecsv"))) == 2
    assert "\x1b" not in run("all.csv", "--split", "star")[1]
    (one,) = records(run("all.csv", "--select", "star=HD 1", "--format", "json")[1])
    assert one["peaks"] == found[0]["peaks"]


def test_flags_of_the_search(run):
    t, y, dy = np.loadtxt("a.txt").T
    np.savetxt("c.txt", np.c_[t, y, dy, np.cos(t**2)], header="time rv err fwhm")
    np.savetxt("d.txt", np.c_[t, y, dy, np.cos(t**2)], header="time mag err fwhm")

    def record(*arguments):
        return records(run(*arguments, "--format", "json")[1])[0]

    assert [record(f)["signal"] for f in ("c.txt", "d.txt")] == [
        "keplerian",
        "periodic",
    ]
    assert [record(f)["indicators"] for f in ("c.txt", "d.txt")] == [["fwhm"], []]
    found = record(
        "c.txt", "--indicators", "none", "--known", "72h", "--rotation", "25"
    )
    assert (found["indicators"], found["rotation"]["period"]) == ([], 25)
    assert [round(peak["period"], 1) for peak in found["peaks"]] == [5.3, 3]


def test_every_flag_that_a_message_names_exists():
    source = Path(inspect.getfile(main)).parents[1]
    text = " ".join(path.read_text(encoding="utf-8") for path in source.rglob("*.py"))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= set(flags())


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


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_default_band_suits_the_data():
    def shortest(ls):
        return (
            1 / ls.search(1e-99, "white", max_peaks=1).peaks.meta["maximum_frequency"]
        )

    assert_allclose([shortest(example(name)) for name in ("gj581", "hd192310")], 0.5)
    assert_allclose(shortest(example("kic6102338")), 2 * 0.020433, rtol=1e-3)
    data = datasets.load("gj581")
    assert u.allclose(
        shortest(RedNoiseLombScargle(data["time"].to(u.s), data["value"])), 0.5 * u.day
    )


def test_module_and_jobs(run):
    command = [sys.executable, "-m", "astropy_rednoise", *FAST, "a.txt", "b.txt"]
    done = subprocess.run(
        [*command, "--jobs", "2"], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == run("a.txt", "b.txt")[1:]


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_survey_survives_a_killed_worker(tmp_path):
    pytest.importorskip("distributed")
    serial, spread, _ = compare(tmp_path, 8)
    assert serial == spread
    assert len(serial.splitlines()) == 8


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("fate", ["no worker", "was lost"])
def test_a_cluster_that_cannot_go_on_keeps_the_finished_stars(run, monkeypatch, fate):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 1.0)
    run("a.txt", "absent.txt", "--output", "out")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **local) as cluster:
        if fate == "was lost":
            connect = workers._cluster
            monkeypatch.setattr(
                workers, "_cluster", lambda *a: (connect(*a), cluster.close())[0]
            )
        flags = (
            "--output",
            "out",
            "--format",
            "json",
            "--scheduler",
            cluster.scheduler_address,
        )
        status, out, err = run("a.txt", "b.txt", *flags)
    assert (status, fate in err, "Traceback" in err) == (1, True, False)
    assert ["error" in record for record in records(out)] == [False, True]
    assert Path("out/a.peaks.ecsv").exists()
