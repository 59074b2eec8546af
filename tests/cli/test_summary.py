"""A survey from Parquet to one table."""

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
    analyse, searched = survey.analyse, []

    def stopping(name, *arguments):
        searched.append(name)
        if len(searched) == 3:
            raise KeyboardInterrupt
        return analyse(name, *arguments)

    monkeypatch.setattr(survey, "analyse", stopping)
    assert main([*COMMAND, "--summary", "all.csv"]) == 130
    assert not os.path.exists("all.csv")
    main([*COMMAND, "--summary", "all.csv"])
    assert [searched.count(name) for name in searched[:3]] == [1, 1, 2]
    main([*COMMAND, "--summary", "whole.csv"])
    assert read("all.csv") == read("whole.csv")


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
