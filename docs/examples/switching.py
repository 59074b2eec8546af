"""
Switching from LombScargle
==========================

Change one import, then ask for a red-noise method where you want one.
"""

# %%
# Nothing changes at first
# ------------------------
# The data are the H-alpha activity index of GJ 581.
import numpy as np
from astropy.timeseries import LombScargle

from astropy_rednoise import RedNoiseLombScargle, datasets

t, y, dy = datasets.load("gj581").itercols()
ls = RedNoiseLombScargle(t, y, dy)
frequency, power = ls.autopower()
print(np.array_equal(power, LombScargle(t, y, dy).autopower()[1]))

k = power.argmax()
print(f"{1 / frequency[k]:.1f}: {ls.false_alarm_probability(power[k]):.1e}")

# %%
# That is still astropy's probability, which assumes white noise.
#
# Ask for red noise
# -----------------
# Red noise has more power at some frequencies than at others, so say where the
# peak is. The probability still counts the search of the whole band.
red = {"method": "whittle-ar1", "rng": 1}
print(f"{ls.false_alarm_probability(power[k], frequency=frequency[k], **red):.2g}")

# %%
# With ``frequency``, a level is a curve. The simulation is kept on the object,
# so this call reuses the one above.
levels = ls.false_alarm_level([0.05, 0.01], frequency=frequency, **red)
print(levels.shape)
ls.plot([0.05, 0.01], **red)

# %%
# Without ``frequency`` you get one level for the whole band, as in astropy: the
# *flat* level. It is as true as the curve, but the longest periods set it, so it
# misses weak signals at short ones. If you ask in this way about a peak that passes
# by frequency, a warning gives the call to make.
print(f"{ls.false_alarm_level(0.01, **red):.3f}")

# %%
# A pipeline that only passes ``method`` and ``method_kwds`` through can put the
# new arguments there.
print(f"{ls.false_alarm_level(0.01, 'whittle-ar1', method_kwds={'rng': 1}):.3f}")

# %%
# Keep the fit
# ------------
# ``fit.write("noise.ecsv")`` saves it, and ``noise=NoiseFit.read("noise.ecsv")`` uses
# it again.
fit = ls.fit_noise("ar1")
print(fit)

# %%
# What differs from astropy
# -------------------------
# * Masked rows are left out.
# * The red-noise methods refuse NaN. They work for any ``nterms``, and
#   `~astropy_rednoise.RedNoiseLombScargleMultiband` stands in for
#   ``LombScargleMultiband``.
# * They honour ``minimum_frequency``, which astropy's analytic methods ignore.
# * A grid too large to hold is refused; see :doc:`/reference/limits`.
