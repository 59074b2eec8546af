"""The checkout beside the last release, and beside its peers on surveys."""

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

RELEASE, ROOT = "39001dc", Path(__file__).parents[1]
REDNOISE = [sys.executable, "-m", "astropy_rednoise"]


def cost(words, folder=ROOT):
    """Return a process's wall and CPU seconds, its peak MB and its output."""
    start, variables = (
        time.perf_counter(),
        os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"},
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


def _long_search(points):
    """Return the CPU seconds and peak MB of a search of a pulsator in red noise."""
    code = f"from benchmarks.light_curves import timed; timed({points})"
    *_, memory, output = cost([sys.executable, "-c", code])
    return float(output), memory


def compare(surveys=(), curve=None, variables=None, peer=None):
    """Print ratios of CPU time on one core.

    ``surveys`` and ``variables`` are folders of stars and ``curve`` is a long file.
    ``peer`` is a script that finds the periods of the files that it is given.
    """
    rows = []

    def row(work, against, ours, theirs):
        ratio = f"{ours[0] / theirs[0]:.2f}"
        rows.append([work, against, ratio, f"{ours[0]:.1f}", f"{ours[1]:.0f}"])
        print(*rows[-1], sep=", ", file=sys.stderr)

    def cpu(words, folder=ROOT):
        return cost(words, folder)[1:3]

    def in_turns(words, old):
        """Return the quicker of two runs of each, since other work only adds time."""
        runs = [cpu(words, folder) for folder in (ROOT, old, ROOT, old)]
        return min(runs[::2]), min(runs[1::2])

    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        cost([*REDNOISE, "--example", "hd192310"], old)  # compiles it
        if curve:
            words = [*REDNOISE, curve.resolve()]
            row("a long light curve", "0.3.0", *in_turns(words, old))
        for survey in map(Path.resolve, surveys):
            ours, theirs = in_turns(command(survey), old)
            row(survey.name, "0.3.0", ours, theirs)
            loop = [sys.executable, "-m", "benchmarks.survey", survey, "--kepmodel"]
            row(survey.name, "kepmodel's loop", ours, cpu(loop))
        if variables:
            words = [*REDNOISE, *sorted(variables.resolve().glob("stars/*.csv"))]
            row(variables.name, "0.3.0", *in_turns(words, old))
    if variables and peer:
        stars = sorted(variables.resolve().glob("stars/*.csv"))
        theirs = cpu([sys.executable, peer.resolve(), *stars])
        row(variables.name, "the peer", cpu([*REDNOISE, *stars]), theirs)
    row("200,000 points", "20,000 points", *map(_long_search, (200_000, 20_000)))
    table(["work", "against", "CPU time ratio", "seconds", "peak MB"], rows)
