"""Resumable runs: each finished chunk of series is a line in a file."""

import argparse
import json
import multiprocessing
import os
import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import numpy as np

RESULTS = Path(__file__).parent / "results"


def arguments(description, series, **paths):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--series", type=int, default=series, help="for each cell")
    parser.add_argument("--only", default="", help="run cells whose name has this text")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--report", action="store_true", help="only print what is done")
    parser.add_argument(
        "--results", type=Path, default=RESULTS, help="folder to resume"
    )
    for flag, text in paths.items():
        parser.add_argument(flag, help=text)
    return parser.parse_args()


def _chunk(trial, cell, start, stop):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = [list(map(float, trial(*cell, index))) for index in range(start, stop)]
    return {"cell": cell, "start": start, "rows": rows}


def run(name, trial, cells, settings, share=1, chunk=50):
    """Return ``trial(*cell, index)`` as an array per cell, running what is missing.

    Each cell gets the series asked for, divided by ``share``.
    """
    series = int(settings.series / share)
    path = settings.results / f"{name}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = path.read_text().splitlines() if path.exists() else []
    done = [json.loads(line) for line in lines if line.endswith("}")]
    have = {(tuple(entry["cell"]), entry["start"]) for entry in done}
    # A quarter of each cell at a time: a partial run is balanced, and what
    # depends on the times alone is still reused.
    todo = sorted(
        (4 * start // series, rank, cell, start)
        for rank, cell in enumerate(cells)
        for start in range(0, series, chunk)
        if (cell, start) not in have and settings.only in " ".join(map(str, cell))
    )
    if todo and not settings.report:
        os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
        context = multiprocessing.get_context("spawn")
        with (
            ProcessPoolExecutor(settings.jobs, context) as pool,
            path.open("a") as file,
        ):
            futures = [pool.submit(_chunk, trial, c, s, s + chunk) for *_, c, s in todo]
            for future in as_completed(futures):
                done.append(future.result())
                print(json.dumps(done[-1]), file=file, flush=True)
    rows = defaultdict(list)
    for entry in sorted(done, key=lambda entry: entry["start"]):
        rows[tuple(entry["cell"])] += entry["rows"]
    return {cell: np.array(rows[cell]) for cell in cells if cell in rows}


def by_name(module, name, *arguments):
    """Call the trial that a cell names, so that several can share a file."""
    return getattr(sys.modules[module], name)(*arguments)


def table(header, rows):
    """Print a reStructuredText table."""
    rows = [[str(item) for item in row] for row in [header, *rows]]
    widths = [max(len(row[k]) for row in rows) for k in range(len(header))]
    rule = ["=" * width for width in widths]
    for row in [rule, rows[0], rule, *rows[1:], rule]:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()


def percent(flags, digits=1):
    return f"{100 * np.mean(flags):.{digits}f}"
