"""The command beside its peers on surveys."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .ledger import table
from .survey import command

ROOT = Path(__file__).parents[1]
REDNOISE = [sys.executable, "-m", "astropy_rednoise"]


def cost(words):
    """Return a process's wall and CPU seconds, its peak MB and its output."""
    start, variables = (
        time.perf_counter(),
        os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"},
    )
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            words, cwd=ROOT, env=variables, stdout=output, stderr=subprocess.DEVNULL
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

    def cpu(words):
        return cost(words)[1:3]

    if curve:
        peak = f"""from astropy.timeseries import LombScargle
from astropy_rednoise import read_series
LombScargle(*list(read_series({str(curve.resolve())!r}).itercols())[:2]).autopower()"""
        ours = cpu([*REDNOISE, curve.resolve()])
        row(curve.name, "autopower", ours, cpu([sys.executable, "-c", peak]))
    for survey in map(Path.resolve, surveys):
        loop = [sys.executable, "-m", "benchmarks.survey", survey, "--kepmodel"]
        row(survey.name, "kepmodel's loop", cpu(command(survey)), cpu(loop))
    if variables and peer:
        stars = sorted(variables.resolve().glob("stars/*.csv"))
        theirs = cpu([sys.executable, peer.resolve(), *stars])
        row(variables.name, "the peer", cpu([*REDNOISE, *stars]), theirs)
    row("200,000 points", "20,000 points", *map(_long_search, (200_000, 20_000)))
    table(["work", "against", "CPU time ratio", "seconds", "peak MB"], rows)
