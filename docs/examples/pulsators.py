"""
A pulsator with several modes
=============================

The table that a pulsation paper prints: each frequency with its amplitude, its phase
and their errors, under red noise.
"""

# %%
# The star
# --------
# We simulate a δ Scuti star for 20 days at a cadence of 15 minutes. It has five modes.
# Its response is not quite linear, which makes harmonics, sums and differences. The
# instrument adds red noise, which is strongest below a few cycles a day.
import numpy as np
from astropy import units as u
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle

rng = np.random.default_rng(0)
t = np.arange(0, 20, 1 / 96)
frequency = np.array([11.63, 15.03, 18.71, 21.17, 8.42])
amplitude = np.array([40, 15, 2, 0.8, 0.6])
linear = np.sin(2 * np.pi * (np.outer(t, frequency) + rng.random(5))) @ amplitude
red = lfilter([0.4], [1, -0.97], rng.normal(size=len(t)))
mag = linear + 0.003 * linear**2 + red + rng.normal(0, 1, len(t))

ls = RedNoiseLombScargle(t * u.day, mag * u.mmag, 1 * u.mmag)
result = ls.search()
print(result)

# %%
# Each row is an independent mode, with its probability. The harmonics and combinations
# are fitted at frequencies tied to their parents, and have no rows. A search stops at
# ten rows and says so; ``max_peaks`` allows up to a hundred.
#
# The frequencies
# ---------------
# Each line is ``amplitude * sin(2 pi (frequency (t - epoch) + phase))``, as in
# Period04.
lines = result.frequencies
print(f"Epoch: {lines.meta['epoch']:.4f}")
lines[lines["snr"] > 4].pprint(max_width=-1)

# %%
# The errors are those under the fitted noise, so a slow line such as ``f2-f1`` has a
# larger one than a fast line. ``snr`` is the amplitude over the mean amplitude of the
# noise at the same frequency. Save the table with ``lines.write``, or with the
# command's ``--frequencies``.
#
# The spectrum
# ------------
# Below the data's amplitude spectrum lies that of the residuals. The level is the
# amplitude that one more mode would need. It rises with the red noise, so the peaks at
# low frequencies are no modes, though they are higher than the weakest true one.
result.plot_spectrum()
