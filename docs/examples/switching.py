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
# Without ``frequency`` you get one flat level for the highest peak, as in
# astropy. It is as true as the curve, but the longest periods set it, so it
# misses weak signals at short ones.
print(f"{ls.false_alarm_level(0.01, **red):.3f}")

# %%
# A pipeline that only passes ``method`` and ``method_kwds`` through can put the
# new arguments there.
print(f"{ls.false_alarm_level(0.01, 'whittle-ar1', method_kwds={'rng': 1}):.3f}")

# %%
# Look at the noise
# -----------------
# ``method="whittle-auto"`` takes the first row of this table.
comparison = ls.compare_noise()
print(comparison)
comparison.plot()

# %%
# The fits are jagged because they are the periodogram *expected at these times*,
# with all its leakage. A small p-value, as here, means a wrong model or a strong
# signal that is still in the data; GJ 581 has its rotation.
print(comparison.best)
print(f"p = {comparison.best.goodness_of_fit(rng=1):.2g}")

# %%
# ``comparison.best.write("noise.ecsv")`` saves the fit, and
# ``noise=NoiseFit.read("noise.ecsv")`` uses it again.
#
# What differs from astropy
# -------------------------
# * Masked rows are left out.
# * The red-noise methods need ``nterms=1`` and ``fit_mean=True``, and refuse NaN.
# * They honour ``minimum_frequency``, which astropy's analytic methods ignore.
# * A grid too large to hold is refused; see :doc:`/reference/limits`.
