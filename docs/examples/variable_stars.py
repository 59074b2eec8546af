"""
Variable stars in several filters
=================================

A pulsator and an eclipsing binary, as a ground survey sees them.
"""

# %%
# A pulsator
# ----------
# We simulate an RR Lyrae star on 120 nights of three years, in one filter a night. Its
# curve is a sawtooth, and is larger in the blue.
import numpy as np
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle, RedNoiseLombScargleMultiband

rng = np.random.default_rng(1)
nights = np.arange(1000)
nights = np.sort(rng.choice(nights[nights % 365 < 200], 120, replace=False))
t = 59000 + nights + rng.uniform(-0.15, 0.15, len(nights))
which = rng.integers(3, size=len(t))
filters = np.array(["g", "r", "i"])[which]

order = np.arange(1, 9)
sawtooth = np.sin(2 * np.pi * np.outer(t / 0.5812, order)) @ (-(0.55**order))
mag = 17 - 0.3 * which + np.array([0.7, 0.5, 0.4])[which] * sawtooth
mag += rng.normal(0, 0.03, len(t))

ls = RedNoiseLombScargleMultiband(t * u.day, mag * u.mag, filters, 0.03 * u.mag)
result = ls.search()
print(result)
print(result.amplitudes)

# %%
# The variation is one row, with all its harmonics. The unit told the search that this
# is a light curve; for bare numbers, pass ``signal="periodic"``.
result.plot()

# %%
# A level for astropy's periodogram
# ---------------------------------
# The class is astropy's ``LombScargleMultiband``, with false alarm levels added. The
# other peak that passes is a daily alias, which the search above has weighed.
band = {"minimum_frequency": 1 / u.day, "maximum_frequency": 3 / u.day}
ls.plot(0.01, "whittle-ar1", power_method="fast", n_draws=500, rng=1, **band)

# %%
# An eclipsing binary
# -------------------
# The highest peak of a contact binary's periodogram lies at half its period. Where the
# minima differ, the search gives the whole orbit, and ``epoch`` is the deeper minimum.
phase = 2 * np.pi * t / 0.3471
mag = 15 + 0.25 * np.cos(2 * phase) + 0.05 * np.cos(phase) + rng.normal(0, 0.02, len(t))

ls = RedNoiseLombScargle(t * u.day, mag * u.mag, 0.02 * u.mag)
frequency, power = ls.autopower(maximum_frequency=10 / u.day)
print(f"The highest peak is at {1 / frequency[power.argmax()]:.5f}")
binary = ls.search()
print(binary.peaks["period", "amplitude", "epoch", "shape", "harmonics"])
binary.plot()
