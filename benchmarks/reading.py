"""How the time and the memory of reading a survey grow with its size."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from astropy_rednoise.io.reading.files import SeriesFiles
from astropy_rednoise.io.reading.request import Request

from .cases import rng_for
from .ledger import table
from .release import cost

POINTS = 50  # of each star


def _points(first, stars):
    rng, count = rng_for("reading", first), stars * POINTS
    return {
        "objectid": np.repeat(first + np.arange(stars), POINTS),
        "mjd": rng.uniform(58000, 59000, count).round(5),
        "mag": rng.normal(17, 0.1, count).round(4),
        "magerr": rng.uniform(0.01, 0.03, count).round(4),
        "band": rng.choice(["g", "r"], count),
    }


def write_csv(path, stars):
    import pandas as pd

    pd.DataFrame(_points(0, stars)).to_csv(path, index=False)


def write_hats(path, stars):
    """Write a nested catalogue with 1,000 stars in each partition."""
    from nested_pandas import NestedFrame

    (folder := Path(path) / "dataset/Norder=3/Dir=0").mkdir(parents=True)
    for pixel, first in enumerate(range(0, stars, 1000)):
        flat = NestedFrame(_points(first, 1000))
        nested = NestedFrame.from_flat(flat, [], on="objectid", name="lc")
        nested.reset_index().to_parquet(folder / f"Npix={pixel}.parquet")


def read(path):
    """Print the CPU seconds that it takes to read every star, as the command does."""
    choices = dict.fromkeys(["time", "value", "error", "instrument"])
    request, start = Request(choices, split="objectid"), time.process_time()
    for _, files in SeriesFiles(Path(path)).survey(request).stars():
        assert len(files.table(request)) == POINTS
    print(time.process_time() - start)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=1000, help="in the smaller survey")
    stars, rows = parser.parse_args().stars, []
    for kind in ("csv", "hats"):
        for size in (stars, 10 * stars):
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder) / "survey")
                # Each in a process of its own, so that its peak memory is its own.
                python = [sys.executable, "-c"]
                code = "from benchmarks import reading; reading."
                subprocess.run(
                    [*python, f"{code}write_{kind}({path!r}, {size})"], check=True
                )
                *_, memory, seconds = cost([*python, f"{code}read({path!r})"])
            rows.append([kind, f"{size:,}", f"{float(seconds):.1f}", f"{memory:.0f}"])
    table(["format", "stars", "CPU seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
