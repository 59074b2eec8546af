"""A survey on two dask workers, one of them killed halfway, against a serial run."""

import argparse
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from .cases import rng_for, sampling, simulate


def write_stars(folder, count):
    case, paths = sampling("random-40"), []
    for index in range(count):
        rng = rng_for("survey", index)
        y, dy = simulate("random-40", "ar1-3", rng)
        y += index % 2 * 15 * np.sin(2 * np.pi * case.t / rng.uniform(3, 30))
        paths.append(folder / f"star{index:03}.txt")
        np.savetxt(paths[-1], np.c_[case.t, y, dy], header="time rv err")
    return paths


def compare(folder, count):
    """Return the serial output, the cluster's, and the stars done at the kill."""
    from distributed import Client, LocalCluster

    command = [sys.executable, "-m", "astropy_rednoise", *write_stars(folder, count)]
    command += [
        "--noise",
        "ar1",
        "--min-period",
        "2",
        "--draws",
        "200",
        "--format",
        "json",
    ]
    serial = subprocess.run(command, check=True, capture_output=True).stdout
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, silence_logs=logging.CRITICAL, **local
        ) as cluster,
        Client(cluster) as client,
        (folder / "stdout").open("w+b") as stdout,
    ):
        victim, output = min(client.run(os.getpid).values()), folder / "results"
        command += ["--scheduler", cluster.scheduler_address, "--output", output]
        with subprocess.Popen(command, stdout=stdout) as survey:
            while (done := len(list(output.glob("*.ecsv")))) < count // 2:
                if survey.poll() is not None:
                    raise RuntimeError("The survey ended before a worker was killed.")
                time.sleep(0.02)
            os.kill(victim, signal.SIGKILL)
    return serial, (folder / "stdout").read_bytes(), done


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=int, default=200)
    count = parser.parse_args().stars
    with tempfile.TemporaryDirectory() as folder:
        serial, spread, done = compare(Path(folder), count)
    pairs = zip(serial.splitlines(), spread.splitlines(), strict=True)
    same = sum(one == other for one, other in pairs)
    print(f"Worker killed after {done} stars; {same} of {count} results are the same.")
    return int(same != count)


if __name__ == "__main__":
    sys.exit(main())
