"""
A Kepler light curve
====================

Thousands of points, starting from a lightkurve object. This page needs
``pip install lightkurve``.
"""

# %%
# From lightkurve
# ---------------
# You would download a light curve with ``lightkurve.search_lightcurve``. Here we
# build one from the bundled quarter of KIC 6102338, a spotted star.
import lightkurve
from astropy import units as u
from astropy.time import Time

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

t, flux, error = datasets.load("kic6102338").itercols()
time = Time(t, format="jd", scale="tdb")
curve = lightkurve.LightCurve(time=time, flux=flux, flux_err=error).normalize("ppt")

ls = RedNoiseLombScargle.from_timeseries(curve, "flux", "flux_err", trend=1)
plotting.plot_data(ls)

# %%
# Rows that are masked or NaN are left out. ``rednoise`` and
# `~astropy_rednoise.read_series` also read Kepler and TESS FITS files directly.
#
# Levels
# ------
# Above 1,200 points the package changes to non-uniform FFTs and semiseparable
# covariances, whose cost grows in step with the data. The calls stay the same.
band = {"maximum_frequency": 2.5 / u.day}
print(ls.fit_noise("powerlaw", **band))

red = {"method": "whittle-powerlaw", "n_draws": 1000, "rng": 1, **band}
ls.plot([0.05, 0.01], peaks=[5.27, 2.635] * u.day, **red)

# %%
# White noise would pass a forest of peaks. Against a power law, the rotation and its
# first harmonic stand out.
frequency, power = ls.autopower(**band)
fap = ls.false_alarm_probability(power, frequency=frequency, **red)
period = 1 / frequency[fap.argmin()]
print(f"The most significant period is {period:.2f}")

# %%
# From lightkurve's periodogram
# -----------------------------
# Its ``max_power`` is an amplitude, and not a power, so it would be refused. Take the
# frequency of its peak, and ask this object for the power there.
peak = curve.to_periodogram(**band).frequency_at_max_power
fap = ls.false_alarm_probability(ls.power(peak), frequency=peak, **red)
print(f"lightkurve's peak, at {1 / peak:.2f}, has a probability of {fap:.1g}")

# %%
# The search
# ----------
# ``ls.search()`` gives the rotation one row, with its harmonics: see
# :doc:`rotation`. From a terminal, that is ``rednoise --example kic6102338``.
