"""
Getting started
===============

From a table of radial velocities to its significant periods and a figure.
"""

# %%
# The data
# --------
# HD 164922 was observed with three instruments, each with its own zero point.
# For a file of your own, `~astropy_rednoise.read_series` returns the same columns.
import numpy as np
from astropy import units as u

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

data = datasets.load("hd164922")
ls = RedNoiseLombScargle(
    data["time"], data["value"], data["error"], instrument=data["instrument"]
)
plotting.plot_data(ls)

# %%
# The peaks
# ---------
# `~astropy_rednoise.RedNoiseLombScargle.find_peaks` fits the noise, searches the
# band and keeps the peaks whose false alarm probability, ``fap``, is under 1%.
# Always choose the band: astropy's default is rarely the one that you mean.
band = {"minimum_frequency": 1 / (7000 * u.day), "maximum_frequency": 1 / (2 * u.day)}
peaks = ls.find_peaks(0.01, noise="ar1", **band)
print(peaks["period", "amplitude", "fap"])

# %%
# These are the star's four known planets. In general, though, **a significant
# peak is a periodic signal, not yet a planet**. Under AR(1) noise a star's
# rotation passes too; :doc:`rv_pipeline` shows what to do about that.
#
# The table also holds the best candidate that failed:
rejected = peaks.meta["best_rejected"]
print(f"{rejected['period']:.2f}, with a probability of {rejected['fap']:.2g}")

# %%
# The figure
# ----------
# Noise alone crosses a 1% level, anywhere in the band, in 1% of data sets. In the
# ordinary periodogram no planet does, although many peaks pass the dotted level
# of white noise: the giant planet leaks into every period, and passes for red noise.
ls.plot([0.1, 0.01], "whittle-ar1", peaks=peaks, n_draws=1000, rng=1, **band)

# %%
# The search sees further for two reasons. It fits the noise and each peak *beside*
# the other peaks, and it uses the *whitened* periodogram, in which that noise is flat.
# To draw this view, fit the noise beside all four, and keep the giant planet out.


def beside(frequency):
    phase = 2 * np.pi * np.outer(data["time"].value, frequency.value)
    waves = np.hstack([np.sin(phase), np.cos(phase)])
    return RedNoiseLombScargle(
        ls.t, ls.y, ls.dy, instrument=data["instrument"], regressors=waves
    )


noise = beside(peaks["frequency"]).fit_noise("ar1", likelihood="exact", **band)
giant = peaks["period"] > 1000 * u.day
whitened = beside(peaks["frequency"][giant]).whitened(noise, **band)
ax = whitened.plot([0.1, 0.01], peaks=peaks[~giant])

# %%
# The three small planets are now the highest peaks. The weakest passes 1% once the
# other two are fitted too. ``ax.figure.savefig("periodogram.pdf")`` saves the figure.

# %%
# The same from a terminal
# ------------------------
# .. code-block:: console
#
#    $ rednoise --example hd164922 --min-period 2 --noise ar1 --plot hd164922.pdf
#
# Before a number goes into a paper, read :doc:`/reference/quoting`.
