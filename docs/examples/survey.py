"""
A survey
========

Many files with one command, on one machine or on a dask cluster. Only the cluster
needs the ``dask`` extra.
"""

# %%
# Some stars
# ----------
# Three small files stand in for a survey. One of them has a 7 d signal.
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from distributed import Client

from astropy_rednoise import RedNoiseLombScargle, read_series

scratch = tempfile.TemporaryDirectory()
folder, rng = Path(scratch.name), np.random.default_rng(1)
for name, amplitude in {"a.txt": 0, "b.txt": 5, "c.txt": 0}.items():
    t = np.sort(rng.uniform(0, 300, 60))
    rv = rng.normal(0, 1, 60).cumsum() + amplitude * np.sin(2 * np.pi * t / 7)
    table = np.c_[t, rv + rng.normal(0, 1, 60), np.ones(60)]
    np.savetxt(folder / name, table, header="time rv err")

# %%
# On one machine
# --------------
# .. code-block:: console
#
#    $ rednoise *.txt --jobs 4 --output results --format json > peaks.jsonl
#
# Each star's result is saved in ``results`` as it ends. If the run stops, give the
# same command again: stars whose data and settings have not changed are read back.
# A bad file gets an error line and does not stop the others. For one table of many
# stars, add ``--split`` and the column of their names.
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
command = "rednoise a.txt b.txt c.txt --noise ar1 --output results --format json"
command += f" --scheduler {client.scheduler.address}"
output = subprocess.check_output(command.split(), cwd=folder, text=True)
for star in map(json.loads, output.splitlines()):
    print(star["file"], [round(peak["period"], 2) for peak in star["peaks"]])
print(sorted(path.name for path in (folder / "results").iterdir()))

# %%
# One star, many draws
# --------------------
# ``executor=`` takes any `concurrent.futures.Executor`. Each block of draws has
# its own seed, so the result does not depend on where the blocks run.
for executor in (None, client.get_executor()):
    ls = RedNoiseLombScargle(*read_series(folder / "a.txt").itercols())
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
