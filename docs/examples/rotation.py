"""
Stellar rotation
================

Spots grow and fade, so a rotating star never quite repeats itself.
"""

# %%
# A spotted star
# --------------
# We simulate 80 days of a star that turns in 6.2 d. Each spot lives for a few turns,
# and a planet transits every 2.9 d.
import numpy as np
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle

rng = np.random.default_rng(1)
t = np.arange(0, 80, 1 / 12)
flux = 1 + rng.normal(0, 3e-4, len(t))
flux -= 3e-3 * np.clip(2 - np.abs(t % 2.9 - 1) / 0.06, 0, 1)
for birth, longitude in zip(np.arange(-20, 100, 12), rng.random(10), strict=True):
    facing = np.cos(2 * np.pi * (t / 6.2 + longitude))
    size = 0.01 * np.exp(-0.5 * ((t - birth) / 15) ** 2)
    flux -= size * (0.5 + 0.5 * facing) ** 3

result = RedNoiseLombScargle(t * u.day, flux * u.one).search()
print(result)

# %%
# The rotation is one row, of the shape ``'quasiperiodic'``. Its probability is that of
# red noise, however smooth, giving as clear a period. The transit repeats exactly, and
# is a second row.
row = result.peaks[result.peaks["origin"] == "activity"][0]
print(f"{result.rotation:.2f}, coherent for {row['coherence_time']:.0f}")

# %%
# A fold would blur such a signal, so the page draws its curve through the data.
result.plot()

# %%
# Several sectors
# ---------------
# Give each sector or quarter a label in ``instrument=``, and it gets its own offset.
# From a terminal, that is ``rednoise sector1.fits sector2.fits --join``. Flares are
# found as outliers, and given less weight.
