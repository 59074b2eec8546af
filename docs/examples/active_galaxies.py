"""
Active galaxies: is this period real?
=====================================

A quasar that seems to repeat, and an X-ray oscillation that does. Both are simulated,
so we know the truth.
"""

# %%
# A quasar with no period
# -----------------------
# The optical light of a quasar is well described by a damped random walk, which this
# package calls AR(1). We draw one with a damping time of 400 days, and observe it for
# ten seasons.
import numpy as np
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle

rng = np.random.default_rng(3)
t = np.sort(365.25 * rng.integers(10, size=120) + rng.uniform(0, 200, 120))
covariance = 0.15**2 * np.exp(-np.abs(t[:, None] - t) / 400)
mag = 18 + rng.multivariate_normal(0 * t, covariance) + rng.normal(0, 0.02, len(t))

ls = RedNoiseLombScargle(t * u.day, mag * u.mag, 0.02 * u.mag)
band = {"minimum_frequency": 1 / (2000 * u.day), "maximum_frequency": 0.01 / u.day}
frequency, power = ls.autopower(**band)
period = 1 / frequency[power.argmax()]
fap = ls.false_alarm_probability(power.max(), **band)
print(f"Highest peak: {period:.0f}. Its probability in white noise: {fap:.0e}.")

# %%
# That looks like a binary black hole. ``assess`` asks again, under each noise model.
answer = ls.assess(period, minimum_period=100 * u.day)
print(answer)

# %%
# The data reject white noise, and the models that they accept make such a peak with
# ease. Had we picked this quasar from a catalogue, ``trials=`` would allow for that.
answer.plot()

# %%
# An X-ray oscillation
# --------------------
# A quasi-periodic oscillation keeps its phase for only a few cycles. Its quality factor
# Q is its frequency over the full width of its peak. We put one of 600 s, with Q = 10
# and a fractional rms of 6%, in red noise, and turn it off halfway.
t = np.arange(0, 40_000, 100.0)
lag = np.abs(t[:, None] - t)
red = rng.multivariate_normal(0 * t, 0.1**2 * np.exp(-lag / 5000))
damping = np.exp(-np.pi * lag / (600 * 10))
wave = rng.multivariate_normal(0 * t, 0.06**2 * damping * np.cos(2 * np.pi * lag / 600))
rate = 5 * (1 + red + wave * (t < 20_000)) + rng.normal(0, 0.15, len(t))

per_second = u.ct / u.s
ls = RedNoiseLombScargle(t * u.s, rate * per_second, 0.15 * per_second)
answer = ls.assess(600 * u.s, noise=["white", "ar1", "bending"])
print(answer)

# %%
# It is real, and the test of its segments says that it does not last. The search gives
# the same oscillation as a row, whose ``rms`` over the mean rate is its fractional rms.
# That is for the whole observation, and so is less than while it was on.
row = ls.search().peaks[0]
print(f"Q = {row['quality']:.1f}, fractional rms = {row['rms'] / ls.y.mean():.1%}")

# %%
# When was it there?
# ------------------
# The spectrogram is the whitened periodogram in a moving window. Its levels hold over
# the whole map: noise crosses the 1% contour anywhere in only 1% of light curves.
ls.spectrogram(8000 * u.s, rng=1).plot()

# %%
# Blazars
# -------
# Gamma-ray fluxes are log-normal: mostly low, with large flares. ``search`` and
# ``assess`` work on their logarithm where that fits better, and say so. For a level,
# pass ``np.log(flux)`` yourself. :doc:`/reference/assess` has the method.
