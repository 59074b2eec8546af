"""
Getting started
===============

What red noise does to a periodogram, and how to tell a signal from it.
"""

# %%
# What red noise does
# -------------------
# Noise is *red* when it has more power at long periods than at short ones. Here noise
# that remembers about 10 days stands for a star's slow changes. It hides a 5-day wave.
import numpy as np
from astropy import units as u
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

rng = np.random.default_rng(1)
t = np.arange(300) + rng.normal(0, 0.05, 300)  # nightly
slow = lfilter([1], [1, -0.9], rng.normal(0, 0.6, 300))
y = slow + 0.45 * np.sin(2 * np.pi * t / 5) + rng.normal(0, 0.5, 300)
ls = RedNoiseLombScargle(t * u.day, y * u.m / u.s, 0.5 * u.m / u.s)
plotting.plot_data(ls)

# %%
# The object is astropy's `~astropy.timeseries.LombScargle`, with the same periodogram.
# astropy's probability assumes white noise, and takes the highest peak for certain:
band = {"maximum_frequency": 0.5 / u.day}
frequency, power = ls.autopower(**band)
top = power.argmax()
white = ls.false_alarm_probability(power[top], **band)
print(f"{1 / frequency[top]:.0f}: {white:.1e}")

# %%
# A level by frequency
# --------------------
# ``method="whittle-ar1"`` fits red noise, and simulates it. Since noise makes higher
# peaks at some frequencies than at others, say where the peak is. The highest peak is
# now plain noise, and the wave stands out.
red = {"method": "whittle-ar1", "rng": 1, **band}
fap = ls.false_alarm_probability(power, frequency=frequency, **red)
for k in (top, fap.argmin()):
    print(f"{1 / frequency[k]:.1f}: {fap[k]:.2g}")

# %%
# ``false_alarm_level`` is the inverse, and ``plot`` draws it. The dotted line is the
# level for white noise: it passes the slow wander, and misses the wave.
level = ls.false_alarm_level(0.01, frequency=frequency, **red)
ls.plot(0.01, peaks=[5] * u.day, **red)

# %%
# Global or pointwise
# -------------------
# That level is *global*: noise crosses it anywhere in the band in 1% of data sets. A
# *pointwise* level holds for one frequency, chosen before you saw the data. It is far
# lower, and noise crosses it somewhere in most data sets.
ls.plot(0.01, scope="pointwise", white=None, **red)

# %%
# Choosing and checking a model
# -----------------------------
# ``method="whittle-auto"`` takes the first row of this table. Each fit is drawn as
# the periodogram *expected at these times*, with all its leakage.
comparison = ls.compare_noise(**band)
print(comparison)
comparison.plot()

# %%
# A small p-value means a wrong model or, as here, a signal that is still in the data.
print(comparison.best)
print(f"p = {comparison.best.goodness_of_fit(rng=1):.2g}")

# %%
# The search
# ----------
# With several signals, each passes for noise when another is judged.
# `~astropy_rednoise.RedNoiseLombScargle.search` fits them together, as Keplerian
# orbits, and tests each given the others. HD 164922 has four known planets, and three
# instruments with a zero point each. For a file of your own,
# `~astropy_rednoise.read_series` returns the same columns.
t, rv, error, instrument = datasets.load("hd164922").itercols()
result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()
print(result)

# %%
# The page has a row for each signal: the periodogram with the others fitted, the level
# that it had to pass, and the folded data. Below them is what is left.
result.plot()

# %%
# Planet or star
# --------------
# A significant peak is a periodic signal, not yet a planet: spots make them too, and so
# does moonlight. This star has a planet at 8.3 d and turns in 19 d, which an activity
# index shows with a lag. The Moon adds a wave of a month, and takes some nights away.
dark = np.flatnonzero(np.arange(900) % 29.53 > 10)
t = np.sort(rng.choice(dark, 200, replace=False) + rng.normal(0, 0.05, 200))
turn = 2 * np.pi * t / 19
index = np.sin(turn + 1.4) + rng.normal(0, 0.8, 200)
rv = 3 * np.sin(2 * np.pi * t / 8.3) + 4 * np.sin(turn) + rng.normal(0, 1, 200)
rv += 1.5 * np.sin(2 * np.pi * t / 29.53)
star = RedNoiseLombScargle(t * u.day, rv * u.m / u.s, 1 * u.m / u.s)
result = star.search(indicators={"S index": index})
print(result)

# %%
# Each row has its :ref:`origin <origins>`, and the evidence. The search also found the
# rotation in the index, and took it into the noise. Real spots come and go, so a real
# star's rotation mostly has that one line and no row.
result.plot()

# %%
# The same from a terminal
# ------------------------
# .. code-block:: console
#
#    $ rednoise --example hd164922 --plot hd164922.pdf
#
# Before a number goes into a paper, read :doc:`/reference/quoting`.
