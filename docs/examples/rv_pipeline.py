"""
Inside an RV pipeline
=====================

Find the orbits, hand them to RadVel, and state what could have been missed. This
page needs ``pip install radvel``.
"""

# %%
# Search
# ------
# Offsets are fitted together with the orbits. So are a drift and activity indices,
# where the data ask for them. Subtracting any of them beforehand would take part of
# the signal with it.
import numpy as np
import radvel
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

t, rv, error, instrument = datasets.load("hd164922").itercols()
result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()
peaks = result.peaks
peaks["period", "amplitude", "eccentricity", "fap", "origin"].pprint()

# %%
# Hand over to RadVel
# -------------------
# The elements follow RadVel's conventions, so each row starts one planet as it is.
parameters = radvel.Parameters(len(peaks), basis="per tp e w k")
columns = "period", "periastron", "eccentricity", "omega", "amplitude"
for n, peak in enumerate(peaks, 1):
    for name, column in zip(["per", "tp", "e", "w", "k"], columns, strict=True):
        parameters[f"{name}{n}"] = radvel.Parameter(u.Quantity(peak[column]).value)
parameters = parameters.basis.to_any_basis(parameters, "per tc secosw sesinw k")

labels = np.unique(instrument)
for label in labels:
    parameters[f"gamma_{label}"] = radvel.Parameter(0.0, vary=False, linear=True)
    parameters[f"jit_{label}"] = radvel.Parameter(2.0)

model = radvel.RVModel(parameters, time_base=t.mean().value)
parts = [
    radvel.likelihood.RVLikelihood(
        model, *(c.value[instrument == label] for c in (t, rv, error)), f"_{label}"
    )
    for label in labels
]
posterior = radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts))
posterior.priors += [radvel.prior.EccentricityPrior(len(peaks))]
posterior = radvel.fitting.maxlike_fitting(posterior, verbose=False)
orbits = [
    (posterior.params[f"per{n}"].value, posterior.params[f"k{n}"].value)
    for n in range(1, len(peaks) + 1)
]
for period, k in orbits:
    print(f"P = {period:8.2f} d   K = {k:.2f} m/s")

# %%
# RadVel's noise is white here, and all four eccentricities are free, so its values
# differ a little from ours.
#
# What could have been missed
# ---------------------------
# Start from the residuals, or the planets would count as noise. The curve is the
# semi-amplitude that a search at 1% finds half the time.
quiet = RedNoiseLombScargle(t, result.residuals, error, instrument=instrument)
period = np.geomspace(2.1, 3000, 8) * u.day
limit = quiet.detection_limit(
    period, n_draws=200, rng=1, maximum_frequency=1 / (2 * u.day)
)
plotting.plot_detection_limit(period, limit)

# %%
# What you already know
# ---------------------
# ``search(known=[3.51] * u.day)`` keeps a row for a transiting planet, and judges it at
# that one period. ``rotation=25 * u.day`` puts the star's rotation into the noise, and
# ``indicators=`` lets the search find it; see :doc:`/reference/search`.
