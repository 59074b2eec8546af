"""
Reproducing the paper
=====================

The analysis of Ejaz, Dodson-Robinson & Haley (arXiv:2512.18205), by
``recipe="published"``.

Use this recipe to compare with the paper. For new results use the default:
:doc:`/reference/calibration` shows why.
"""

# %%
# Preparing the data
# ------------------
# The authors subtract a straight line, and use the unweighted periodogram. One
# error bar for all points keeps ours unweighted too. Each data set has its own
# time unit in days, and its own band in cycles per time unit.
import numpy as np
from astropy.table import Table
from matplotlib import pyplot as plt

from astropy_rednoise import RedNoiseLombScargle, datasets, plotting

SETTINGS = {
    "alpha-cen-b": (1, None, 0.5),
    "rv-challenge": (1, None, 0.15),
    "gj581": (1.9042287, None, 0.4),
    "kic6102338": (0.0204328, 0.0018, 0.05),
    "hd192310": (1, None, 0.1),
}


def prepare(name, injected=0):
    """Return the periodogram of the standardized data, and the paper's options."""
    data, (unit, low, high) = datasets.load(name), SETTINGS[name]
    t, y, dy = data["time"], np.asarray(data["value"]), np.asarray(data["error"])
    y = y - np.polynomial.Polynomial.fit(t.value, y, 1)(t.value)
    y, dy = y / y.std(), np.sqrt(np.mean(dy**2)) / y.std()
    y += injected * np.sin(2 * np.pi * t.value / 3)
    options = {"recipe": "published", "time_unit": unit * t.unit}
    options["minimum_frequency"] = low and low / (unit * t.unit)
    options["maximum_frequency"] = high / (unit * t.unit)
    return RedNoiseLombScargle(t, y, dy), options


stars = {name: prepare(name) for name in SETTINGS}

# %%
# Table 1
# -------
# The columns are the parameters and the negative log-likelihood (NLL) of AR(1),
# of the power law and of white noise.
PAPER = {
    "alpha-cen-b": (0.77, 1.02, 635.65, -1.23, -0.87, 656.70, 2.55, 1186.70),
    "rv-challenge": (0.84, 0.70, 373.83, -1.22, -1.02, 393.56, 4.79, 472.11),
    "gj581": (0.46, 1.02, 656.85, -0.64, -0.44, 643.07, 1.54, 765.59),
    "kic6102338": (0.99, 0.14, 230.48, -2.54, -4.27, 206.54, 9.74, 691.35),
    "hd192310": (0.81, 1.16, 1797.89, -0.73, 0.05, 1807.16, 15.51, 1926.88),
}
rows = []
for name, (ls, options) in stars.items():
    ours = []
    for model in ("ar1", "powerlaw", "white"):
        fit = ls.fit_noise(model, **options)
        ours += [v for k, v in fit.parameters.items() if k != "tau"] + [fit.nll]
    rows += [(name, "paper", *PAPER[name]), ("", "ours", *np.round(ours, 2))]
names = "data from phi sigma nll_ar1 slope intercept nll_pl level nll_white"
Table(rows=rows, names=names.split()).pprint_all()

# %%
# The small differences come from the periodogram: the paper used astropy's older,
# approximate algorithm, and ours is exact. Our HD 192310 is another compilation
# of velocities than the paper's, so only its conclusions carry over.
#
# Step by step for alpha Cen B
# ----------------------------
# Noise from the error bars is added to the data, and every model is fitted again.
# The lowest mean NLL wins. The paper takes 10,000 draws, which is our default;
# this page takes fewer.
draws = {"n_draws": 3000, "rng": 1}
ls, options = stars["alpha-cen-b"]
comparison = ls.compare_noise(**options, **draws)
print(comparison)

_, axes = plt.subplots(3, figsize=(7, 9), layout="constrained")
plotting.plot_resampled(ls, rng=1, ax=axes[0])
comparison.plot(axes[1])
plotting.plot_nll_histogram(comparison, axes[2])

# %%
plotting.plot_nll_surface(comparison.best, **draws)

# %%
# The levels and the peaks
# ------------------------
# The paper's levels are percentiles at each frequency: ``scope="pointwise"``.
# Below is each period that it reports, with the level that it passes there, and
# our probability for the highest point within a resolution element of it. The
# rotation of rv-challenge is a group of peaks near 37 d, whose highest is at 39.7 d.
# GJ 581's 72.5 d is explained below.
REPORTED = {
    "alpha-cen-b": {38: "0.1%", 23.98: "1%"},
    "rv-challenge": {39.7: "0.1%", 14.66: "none", 96.93: "none", 283.1: "none"},
    "gj581": {132: "0.1%", 44: "0.1%", 66: "1%", 72.5: "1%", 8: "1%"},
    "kic6102338": {5.27: "0.1%", 2.635: "0.1%", 4.07: "1%", 1.757: "1%"},
    "hd192310": {74.72: "0.1%", 549.5: "1%", 39.5: "5%"},
}
pointwise = {"method": "whittle-auto", "scope": "pointwise", **draws}


def examine(ls, options, periods, ax):
    """Draw the levels, and return the peak near each period with its probability."""
    band = {k: v for k, v in options.items() if k.endswith("frequency")}
    grid = ls.autofrequency(**band)
    power = ls.power(grid)
    fap = ls.false_alarm_probability(power, frequency=grid, **pointwise, **options)
    near = abs(grid.value - 1 / np.c_[periods]) < 1 / np.ptp(ls.t.value)
    peak = np.argmax(power.value * near, axis=1)
    ls.plot(ax=ax, peaks=1 / grid[peak], **pointwise, **options)
    return 1 / grid[peak], fap[peak]


_, axes = plt.subplots(5, figsize=(7, 14), layout="constrained")
for ax, (name, reported) in zip(axes, REPORTED.items(), strict=True):
    found = examine(*stars[name], list(reported), ax)
    ax.set_title(name, loc="right", pad=18)
    for (period, level), peak, fap in zip(reported.items(), *found, strict=True):
        print(f"{name:13}{period:7} d  paper {level:5} ours {peak:7.2f} {fap:8.2%}")

# %%
# The dotted line is Baluev's white-noise level. ``white="bootstrap"`` draws the
# slower one that the paper uses. The 38 d peak of alpha Cen B lies on the 0.1% level,
# to within the scatter of the draws.
#
# One period does not come out as such: GJ 581's 66 d. The paper describes a *compound*
# peak centred there. The yearly gaps split a signal into lobes, as the pseudowindow
# below shows. The lobe at 66.7 d itself reaches only about 4%; it is the one at 72.5 d
# that passes the 1% level.
ls, options = stars["gj581"]
grid = np.linspace(0.002, 0.03, 500) / ls.t.unit
plotting.plot_pseudowindow(ls, 1 / (66 * ls.t.unit), grid)

# %%
# The injected signal
# -------------------
# A 3 d sinusoid of 0.25 standard deviations, added to alpha Cen B, passes the red
# 1% level and lies far below the white one.
ls, options = prepare("alpha-cen-b", injected=0.25)
peak, fap = examine(ls, options, [3], plt.subplots(layout="constrained")[1])
print(f"{peak[0]:.3f}: {fap[0]:.2%}")

# %%
# The appendix
# ------------
# Evenly sampled AR(1) noise with small error bars, with large ones, and with
# error bars that are stated four times too large. Above: the periodogram over the
# fit follows chi-square. Below: the 1% level over the fit should be
# :math:`-\ln 0.01 = 4.6` at every frequency. Resampling tilts it, and badly so if
# the error bars are too large. The calibrated recipe fits their scale instead.
rng = np.random.default_rng(1)
t, x = np.arange(500.0), rng.normal(size=500)
for n in range(1, len(x)):
    x[n] += 0.77 * x[n - 1]

options = {"recipe": "published", "maximum_frequency": 0.49}
_, axes = plt.subplots(2, 3, figsize=(9, 6), layout="constrained", sharey="row")
for column, (true, stated) in zip(axes.T, [(0.5, 0.5), (3, 3), (0.5, 2)], strict=True):
    y = x + rng.normal(0, true, len(x))
    ls = RedNoiseLombScargle(t, y, stated, normalization="psd")
    fit = ls.fit_noise("ar1", **options)
    level = ls.false_alarm_level(
        0.01,
        "whittle-ar1",
        frequency=fit.frequency,
        scope="pointwise",
        **options,
        **draws,
    )
    level *= stated**2 / y.var()  # to the standardized power of the fit
    plotting.plot_fit_check(fit, column[0])
    column[1].plot(fit.frequency, level / fit.expected(fit.frequency))
    column[1].axhline(-np.log(0.01), color="k", linestyle="--")
    column[1].set(xlabel="Frequency", title=f"errors {true}, stated as {stated}")
axes[1, 0].set_ylabel("1% level / fit")
