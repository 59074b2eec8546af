"""A survey from Parquet to one table."""

import errno
import json
import os
from contextlib import ExitStack
from functools import partial

import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astropy_rednoise.cli import main, survey, workers

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

PERIODS = {"a": 5.3, "quiet": None, "b": 11.7}
COMMAND = ["survey.parquet", "--split", "name", "--noise", "white", "--min-period", "2"]


@pytest.fixture(autouse=True)
def stars(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, parts = np.random.default_rng(0), []
    for name, period in PERIODS.items():
        t = np.sort(rng.uniform(0, 200, 50))
        y = rng.normal(17, 0.1, 50) + (np.sin(2 * np.pi * t / period) if period else 0)
        parts.append(pa.table({"name": [name] * 50, "mjd": t, "mag": y}))
    parts.append(pa.table({"name": ["short"], "mjd": [1.0], "mag": [17.0]}))
    parquet.write_table(pa.concat_tables(parts), "survey.parquet")


def read(path):
    if path.endswith("parquet"):
        return parquet.read_table(path).to_pydict()
    return {name: column.tolist() for name, column in Table.read(path).columns.items()}


@pytest.mark.parametrize("suffix", ["ecsv", "csv", "fits", "parquet"])
def test_every_star_is_in_the_table(suffix, capsys):
    assert main([*COMMAND, "--summary", f"all.{suffix}"]) == 1
    table = read(f"all.{suffix}")
    assert table["star"] == [*PERIODS, "short"]
    assert_allclose(table["period"][::2], [5.3, 11.7], rtol=0.01)
    assert table["period"][1::2] == [None, None]
    assert [bool(text) for text in table["error"]] == [False, False, False, True]
    assert sorted(os.listdir()) == [f"all.{suffix}", "survey.parquet"]
    assert "false" in capsys.readouterr().out.splitlines()[-1]


def test_a_stopped_run_leaves_no_table_and_resumes(monkeypatch):
    searched = interrupt_at_the_third_star(monkeypatch)
    assert not os.path.exists("all.csv")
    main([*COMMAND, "--summary", "all.csv"])
    assert [searched.count(name) for name in searched[:3]] == [1, 1, 2]
    main([*COMMAND, "--summary", "whole.csv"])
    assert read("all.csv") == read("whole.csv")


@pytest.mark.parametrize("suffix", ["ecsv", "csv", "fits", "parquet"])
def test_other_libraries_read_each_name_whole(suffix):
    pandas = pytest.importorskip("pandas")
    names = ["#1", "0042", str(2**62 + 1), "=1+1"]
    table = parquet.read_table("survey.parquet")
    own = dict(zip([*PERIODS, "short"], names, strict=True))
    column = pa.array([own[name] for name in table["name"].to_pylist()])
    parquet.write_table(table.set_column(0, "name", column), "survey.parquet")
    main([*COMMAND, "--summary", path := f"all.{suffix}"])
    if suffix == "csv":
        names[-1] = "'=1+1"
    found = [Table.read(path)["star"].tolist()]
    if suffix == "parquet":
        found.append(pandas.read_parquet(path)["star"].tolist())
        found.append(parquet.read_table(path)["star"].to_pylist())
    elif suffix == "csv":
        found.append(pandas.read_csv(path)["star"].tolist())
        found.append(
            pytest.importorskip("pyarrow.csv").read_csv(path)["star"].to_pylist()
        )
    elif suffix == "ecsv":
        found.append(pandas.read_csv(path, sep=" ", comment="#")["star"].tolist())
    assert found == [names] * len(found)
    assert_allclose(Table.read(path)["period"][::2], [5.3, 11.7], rtol=0.01)


def interrupt_at_the_third_star(monkeypatch):
    analyse, searched = survey.analyse, []

    def stopping(name, *arguments):
        searched.append(name)
        if len(searched) == 3:
            raise KeyboardInterrupt
        return analyse(name, *arguments)

    monkeypatch.setattr(survey, "analyse", stopping)
    assert main([*COMMAND, "--summary", "all.csv"]) == 130
    return searched


@pytest.mark.parametrize("mistake", [["--value", "mgg"], ["--split", "nmae"]])
def test_a_failed_resume_costs_no_finished_star(monkeypatch, mistake):
    searched = interrupt_at_the_third_star(monkeypatch)
    assert main([*COMMAND, *mistake, "--summary", "all.csv"]) == 1
    assert not os.path.exists("all.csv")
    main([*COMMAND, "--summary", "all.csv"])
    assert [searched.count(name) for name in searched[:3]] == [1, 1, 2]
    before = read("all.csv")
    assert main([*COMMAND, *mistake, "--summary", "all.csv", "--overwrite"]) == 1
    assert read("all.csv") == before


def test_a_full_disk_stops_the_run_and_the_result_is_printed(monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert main([*COMMAND, "--output", "out", "--format", "json"]) == 1
    out, err = capsys.readouterr()
    assert [bool(json.loads(line)["peaks"]) for line in out.splitlines()] == [True]
    assert "a.peaks.ecsv: No space left" in err


def test_a_dead_worker_costs_its_own_star():
    jobs = [partial(pow, 2, 3), partial(os._exit, 1), *[partial(pow, 2, 4)] * 3]
    with ExitStack() as stack:
        results = dict(workers.workers(2, None, stack)(enumerate(jobs)))
    with pytest.raises(ValueError, match="worker died"):
        results.pop(1)()
    assert sorted(result() for result in results.values()) == [8, 16, 16, 16]


def test_a_failed_plot_keeps_the_result(monkeypatch, capsys):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: 1 / 0)
    one = ["survey.parquet", "--select", "name=a", *COMMAND[3:]]
    main([*one, "--plot", "a.png", "--format", "json"])
    out, err = capsys.readouterr()
    assert_allclose(json.loads(out)["peaks"][0]["period"], 5.3, rtol=0.01)
    assert "division by zero" in err
