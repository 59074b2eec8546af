"""
A survey
========

From Parquet to one table of periods, on one machine or on a dask cluster. This page
needs the extras ``parquet`` and ``dask``.
"""

# %%
# Some stars
# ----------
# A Parquet file of three stars stands in for a survey. One of them has a 7 d signal.
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from astropy.table import Table, vstack
from distributed import Client

from astropy_rednoise import RedNoiseLombScargle, read_series

scratch = tempfile.TemporaryDirectory()
folder, rng, stars = Path(scratch.name), np.random.default_rng(1), []
for number, amplitude in enumerate([0, 0.2, 0]):
    t = np.sort(rng.uniform(0, 300, 60))
    mag = rng.normal(0, 0.02, 60).cumsum() + amplitude * np.sin(2 * np.pi * t / 7)
    columns = {"objectid": [number] * 60, "mjd": 59000 + t, "magerr": [0.02] * 60}
    stars.append(Table(columns | {"mag": 17 + mag + rng.normal(0, 0.02, 60)}))
vstack(stars).write(folder / "survey.parquet")

# %%
# On one machine
# --------------
# ``--split`` names the column of the stars. A file with a row per star, and lists in
# its cells, needs none. Add ``--jobs 4`` to search four stars at a time.
command = "rednoise survey.parquet --split objectid --summary"
subprocess.check_output([*command.split(), "periods.ecsv"], cwd=folder)
summary = Table.read(folder / "periods.ecsv")["star", "period", "amplitude", "fap"]
for name in summary.colnames[1:]:
    summary[name].format = ".4g"
print(summary)

# %%
# A star with no signal has one masked row. One that fails has its ``error``, and does
# not stop the others. If the run stops, give the same command again: it goes on from
# the finished stars. ``--output FOLDER`` also keeps each star's whole result.
#
# On a cluster
# ------------
# Start a scheduler, and workers on any machines that have the package:
#
# .. code-block:: console
#
#    $ dask scheduler
#    $ dask worker tcp://HOST:8786 --nworkers 4 --nthreads 1
#
# A dask scheduler runs whatever its clients send, so keep it on a network that you
# trust. This page starts both commands on this machine alone.
local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
local += " --scheduler-file cluster.json"
servers = [
    subprocess.Popen(
        f"dask {role} {local}".split(), cwd=folder, stderr=subprocess.DEVNULL
    )
    for role in ("scheduler --port 0", "worker --nthreads 1 --no-nanny")
]
client = Client(scheduler_file=str(folder / "cluster.json"))

# %%
# The files are read where the command runs, so the workers need no shared disk.
command += f" again.ecsv --scheduler {client.scheduler.address}"
print(subprocess.check_output(command.split(), cwd=folder, text=True).splitlines()[-1])

# %%
# One star, many draws
# --------------------
# ``executor=`` takes any `concurrent.futures.Executor`. Each block of draws has
# its own seed, so the result does not depend on where the blocks run.
star = read_series(folder / "survey.parquet", select={"objectid": 0})
for executor in (None, client.get_executor()):
    ls = RedNoiseLombScargle(*star.itercols())
    print(
        ls.false_alarm_level(
            0.01, "whittle-ar1", n_draws=2000, rng=1, executor=executor
        )
    )

# %%
# A probability of 1% for each star means about ten false peaks in a thousand
# stars. For one false peak in the whole survey, divide ``--fap`` by their number.
client.close()
for server in reversed(servers):
    server.terminate()
    server.wait()
scratch.cleanup()
