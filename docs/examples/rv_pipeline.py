"""
Inside an RV pipeline
=====================

Find the signals, hand them to RadVel for a Keplerian fit, and state what could
have been missed. This page needs ``pip install radvel``.
"""

# %%
# Search
# ------
# Offsets are fitted together with the sinusoid at every frequency. So are a drift
# and activity indices, if you add ``trend=1`` or ``regressors=``. Subtracting any
# of them beforehand would take part of the signal with it.
import numpy as np
import radvel
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

t, rv, error, instrument = datasets.load("hd164922").itercols()
ls = RedNoiseLombScargle(t, rv, error, instrument=instrument)
band = {"maximum_frequency": 1 / (2 * u.day)}
peaks = ls.find_peaks(noise="ar1", **band)
peaks["period", "amplitude", "fap", "harmonic_of"].pprint()
print(peaks["aliases"].round(3))

# %%
# ``aliases`` lists the periods that the daily and yearly gaps confuse with each
# peak. ``harmonic_of`` marks a multiple of an earlier frequency, as an eccentric
# orbit or a spotted star makes.
#
# Hand over to RadVel
# -------------------
# Each row starts one planet. Its time of conjunction is when the fitted sinusoid
# falls through its mean.
parameters = radvel.Parameters(len(peaks), basis="per tc secosw sesinw k")
middle = t.mean()
for n, peak in enumerate(peaks, 1):
    times = middle + peak["period"] * np.linspace(0, 1, 100)
    conjunction = (
        times[ls.model(times, peak["frequency"]).argmax()] + peak["period"] / 4
    )
    parameters[f"per{n}"] = radvel.Parameter(peak["period"].to_value(u.day))
    parameters[f"tc{n}"] = radvel.Parameter(conjunction.to_value(u.day))
    parameters[f"k{n}"] = radvel.Parameter(peak["amplitude"].to_value(u.m / u.s))
    parameters[f"secosw{n}"] = radvel.Parameter(0.0, vary=False)
    parameters[f"sesinw{n}"] = radvel.Parameter(0.0, vary=False)

labels = np.unique(instrument)
for label in labels:
    parameters[f"gamma_{label}"] = radvel.Parameter(0.0, vary=False, linear=True)
    parameters[f"jit_{label}"] = radvel.Parameter(2.0)

model = radvel.RVModel(parameters, time_base=middle.value)
parts = [
    radvel.likelihood.RVLikelihood(
        model, *(c.value[instrument == label] for c in (t, rv, error)), f"_{label}"
    )
    for label in labels
]
posterior = radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts))
posterior = radvel.fitting.maxlike_fitting(posterior, verbose=False)
orbits = [
    (posterior.params[f"per{n}"].value, posterior.params[f"k{n}"].value)
    for n in range(1, len(peaks) + 1)
]
for period, k in orbits:
    print(f"P = {period:8.2f} d   K = {k:.2f} m/s")

# %%
# The orbits are circular here; free ``secosw`` and ``sesinw`` to go on.
#
# What could have been missed
# ---------------------------
# Take the planets out first, or they would count as noise. The curve is the
# semi-amplitude that a search at 1% finds half the time.
residuals = rv - model(t.value) * rv.unit
quiet = RedNoiseLombScargle(t, residuals, error, instrument=instrument)
period = np.geomspace(2.1, 3000, 8) * u.day
limit = quiet.detection_limit(period, n_draws=200, rng=1, **band)
plotting.plot_detection_limit(period, limit)

# %%
# Rotating stars
# --------------
# AR(1) has no preferred period, so it cannot explain rotation, and the search
# reports rotation as a signal. If the star is active, put it in the noise:
# ``noise=AR1() + QuasiPeriodic()``, with both from `astropy_rednoise.models`, or
# ``--noise ar1+quasiperiodic``. Bound the period if you know it roughly.
# :ref:`rotation` gives the rates with and without.
