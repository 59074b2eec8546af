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
import numpy as np
import radvel
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle, datasets, minimum_mass, plotting

t, rv, error, instrument = datasets.load("hd164922").itercols()
result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()

# %%
# The table of planets
# --------------------
# ``write`` saves it as LaTeX, CSV or any other of astropy's formats.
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
# What you already know
# ---------------------
# ``search(known=[3.51] * u.day)`` keeps a row for a transiting planet, and judges it at
# that one period. ``rotation=25 * u.day`` puts the star's rotation into the noise, and
# ``indicators=`` lets the search find it; see :doc:`/reference/search`.
