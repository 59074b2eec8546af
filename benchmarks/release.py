"""The checkout beside the last release, and beside kepmodel on a survey."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from .ledger import table
from .survey import command

RELEASE, ROOT = "45fc7c1", Path(__file__).parents[1]
REDNOISE = [sys.executable, "-m", "astropy_rednoise"]


def cost(words, folder=ROOT, **variables):
    """Return a process's wall and CPU seconds, its peak MB and its output."""
    start, variables = (
        time.perf_counter(),
        os.environ | {"PYTHONPATH": str(folder)} | variables,
    )
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            words, cwd=folder, env=variables, stdout=output, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            raise RuntimeError(f"{words} failed.")
        output.seek(0)
        seconds = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        return *seconds, usage.ru_maxrss / 1000, output.read()


def _job(setup, folder):
    """Return the best time of one of the jobs in that folder's `speed`."""
    code = (
        "from benchmarks.speed import *; from benchmarks.speed import _measure; "
        f"print(*_measure(lambda: {setup}))"
    )
    return list(map(float, cost([sys.executable, "-c", code], folder)[3].split()))


def compare(survey=None, curve=None):
    """Print the table; ``survey`` is a folder of stars, and ``curve`` a long file."""
    rows = []

    def row(work, against, ours, theirs, memory):
        rows.append(
            [work, against, f"{ours / theirs:.2f}", f"{ours:.1f}", f"{memory:.0f}"]
        )

    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        page = [
            *REDNOISE,
            "--example",
            "hd164922",
            "--plot",
            f"{old}/page.png",
            "--overwrite",
        ]
        cost([*REDNOISE, "--version"], old)  # compiles it
        first = cost(page, old)[0]
        commands = {
            "the README's command": page,
            "--example kic6102338": [*REDNOISE, "--example", "kic6102338"],
        }
        commands |= (
            {"a long light curve": [*REDNOISE, curve.resolve()]} if curve else {}
        )
        for name, words in commands.items():
            wall, _, memory, _ = cost(words)
            row(name, "0.1.0's README command", wall, first, memory)
        for name, setup in (
            ("the default level", "level()"),
            ("the paper's analysis", "paper('alpha-cen-b')"),
        ):
            # In turns, since a shared machine's speed drifts within seconds.
            turns = [(_job(setup, ROOT), _job(setup, old)) for _ in range(3)]
            (ours, memory), (theirs, _) = map(min, zip(*turns, strict=True))
            row(name, "0.1.0", ours, theirs, memory)
    if survey:
        peer = [
            sys.executable,
            "-m",
            "benchmarks.survey",
            survey.resolve(),
            "--kepmodel",
        ]
        ours, theirs = (
            cost(w, OMP_NUM_THREADS="1") for w in (command(survey.resolve()), peer)
        )
        row("the survey, CPU time", "kepmodel's loop", ours[1], theirs[1], ours[2])
    table(["work", "against", "time ratio", "seconds", "peak MB"], rows)
