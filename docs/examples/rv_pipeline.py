"""
From velocities to a paper
==========================

Find the planets, draw the usual figures, state what could have been missed, and hand
the model to RadVel. The last step needs ``pip install radvel``.
"""

# %%
# Search
# ------
# ``read_series("star.rdb")`` reads your own file. Offsets are fitted together with the
# orbits. So are a drift and activity indicators, where the data ask for them.
# Subtracting any of them beforehand would take part of the signal with it.
import shutil
import tempfile
from pathlib import Path

import numpy as np
import radvel
from astropy import units as u

from astropy_rednoise import (
    RedNoiseLombScargle,
    datasets,
    minimum_mass,
    plotting,
    read_series,
)

t, rv, error, instrument = datasets.load("hd164922").itercols()
result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()

# %%
# The table of planets
# --------------------
# ``peaks.write`` saves it in any of astropy's formats.
star, peaks = 0.87 * u.M_sun, result.peaks
elements = peaks["period"], peaks["amplitude"], star, peaks["eccentricity"]
peaks["minimum_mass"] = minimum_mass(*elements).round(1)
peaks["period", "amplitude", "eccentricity", "minimum_mass", "fap"].pprint(max_width=-1)

# %%
# The periodograms
# ----------------
# Each panel is what the planets above it leave. With ``search(indicators=...)`` each
# activity indicator gets a panel too, with a level of its own.
result.plot_periodograms()

# %%
# What could have been missed
# ---------------------------
# This same search would have found half of the planets on the curve. It soars beside
# the giant planet, whose orbit would take up a second one's signal.
period = np.geomspace(2, 5000, 60) * u.day
limit = result.detection_limit(period)
plotting.plot_detection_limit(period, limit, stellar_mass=star, peaks=peaks)

# %%
# Hand over to RadVel
# -------------------
# The posterior holds the whole model, red noise included, so RadVel's best fit is ours.
# ``radvel.mcmc(posterior)`` then samples it; see :doc:`/reference/velocities`.
posterior = radvel.fitting.maxlike_fitting(result.to_radvel(), verbose=False)
orbits = [
    (posterior.params[f"per{n}"].value, posterior.params[f"k{n}"].value)
    for n in range(1, len(peaks) + 1)
]
for days, k in orbits:
    print(f"P = {days:8.2f} d   K = {k:.2f} m/s")

# %%
# A transiting planet of an active star
# -------------------------------------
# This file is simulated. The star's spots turn in 19 d and make 4 m/s. Its planet
# transits every 3.51 d, and has a semi-amplitude of 2 m/s.
rng = np.random.default_rng(0)
days = np.sort(rng.choice(240, 110, replace=False) + rng.uniform(-0.1, 0.1, 110))
turns = (days[:, None] - days) / 19
spots = 16 * np.exp(-0.5 * (turns / 2) ** 2 - 2 * np.sin(np.pi * turns) ** 2)
velocity = rng.multivariate_normal(0 * days, spots + np.eye(110))
velocity -= 2 * np.sin(2 * np.pi * (days - 1.27) / 3.51)
folder = Path(tempfile.mkdtemp())
rows = np.column_stack([2459000 + days, velocity, np.ones(110)])
np.savetxt(folder / "star.txt", rows, header="bjd(d) rv(m/s) e_rv(m/s)")

# %%
# Give the period and one time of transit. The search finds the rotation by itself, and
# takes it into the noise.
t, rv, error = read_series(folder / "star.txt").itercols()
transit = 3.51 * u.day, 2459001.27 * u.day
result = RedNoiseLombScargle(t, rv, error).search(transits=[transit])
print(result)

# %%
# The top panel shows the activity as the data predict it, which is
# ``result.model(t, noise=True)``. The fold is of the data less that activity.
result.plot()

# %%
# The table for the paper includes the error of the star's mass.
result.write(folder / "planets.tex", stellar_mass=0.8, stellar_mass_error=0.04)
print((folder / "planets.tex").read_text())
shutil.rmtree(folder)

# %%
# What else you may know
# ----------------------
# ``search(known=[3.51] * u.day)`` keeps a row for a period whose phase is not known.
# ``rotation=25 * u.day`` puts the star's rotation into the noise, and
# ``indicators=`` lets the search find it; see :doc:`/reference/search`.
