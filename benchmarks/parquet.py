"""The time to the first result of a large Parquet file, and the command's memory."""

import argparse
import multiprocessing
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from .cases import rng_for
from .light_curves import survey, variable
from .release import REDNOISE


def write(path, points):
    """Write stars of 300 points each, in row groups of about a million."""
    import pyarrow as pa
    from pyarrow import parquet

    rng = rng_for("parquet")
    t, dy, bands = survey(rng)
    count = points // len(t) + 1
    y = 17 + np.resize(
        [variable(t, "pulsator", rng)[1] for _ in range(50)], (count, len(t))
    )
    columns = {
        "objectid": np.repeat(10**15 + np.arange(count), len(t)),
        "mjd": np.tile(58000 + t, count),
        "mag": (y + dy * rng.standard_normal(y.shape)).ravel(),
        "magerr": np.tile(dy, count),
        "band": pa.array(bands).take(np.tile(np.arange(len(t)), count)),
    }
    parquet.write_table(pa.table(columns), path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000_000)
    parser.add_argument("--stars", type=int, default=20, help="stop after so many")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.parquet"
        # In a process of its own, or the command would inherit its peak memory.
        writer = multiprocessing.Process(target=write, args=(path, args.points))
        writer.start()
        writer.join()
        words = [*REDNOISE, path, "--split", "objectid", "--format", "json"]
        start = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
            seconds = [
                time.perf_counter() - start
                for _ in zip(range(args.stars), process.stdout, strict=False)
            ]
            process.terminate()
            _, process.returncode, usage = os.wait4(process.pid, 0)
    print(
        f"First result after {seconds[0]:.1f} s, and {len(seconds)} after "
        f"{seconds[-1]:.1f} s; peak memory {usage.ru_maxrss / 1000:.0f} MB."
    )


if __name__ == "__main__":
    main()
