"""The amplitude that each method recovers half the time, at a true 1% of alarms."""

from functools import cache

import numpy as np

from astropy_rednoise.models import AR1, White

from . import ledger
from .cases import exponential, rng_for, root, sampling
from .peers import kepmodel_fit, kepmodel_power

TAU, RED, WHITE = 25, np.sqrt(0.87), np.sqrt(0.13)
#: Periods, each with an amplitude near the limit.
PERIODS = {3.1: 0.14, 11.3: 0.25, 61: 0.75}
#: The multiples of it that are injected, for whitened and for ordinary periodograms.
NEAR, FAR = np.array([0.75, 1, 1.35]), np.array([1, 1.5, 2.3, 4, 8, 16])
WIDE = np.array([0.9, 1.2, 1.6])  # the same for the search
METHODS = "flat level", "P/E", "whitened", "kepmodel", "true covariance"
BAND = {"maximum_frequency": 0.5}


@cache
def _root():
    t = sampling("alpha-cen-b").t
    return root(RED**2 * exponential(t, TAU) + WHITE**2 * np.eye(len(t)))


def _periodogram(y):
    """The error bars state a third of the white noise; the jitter must be fitted."""
    return sampling("alpha-cen-b").periodogram(y, np.full(len(y), WHITE / 3))


def _ordinary(y, frequency):
    ls = _periodogram(y)
    ratio = ls.power(frequency, "psd") / ls.fit_noise(**BAND).expected(frequency)
    return [ls.power(frequency).max(), ratio.max()]


def _whitened(y, frequency):
    ls, white = (
        _periodogram(y),
        White(WHITE * np.sqrt(8 / 9), fixed={"amplitude": True}),
    )
    true = AR1(RED, TAU, fixed={"amplitude": True, "tau": True}) + white
    ours, limit = (ls.whitened(n, **BAND).power(frequency).max() for n in ("ar1", true))
    return [ours, kepmodel_power(kepmodel_fit(ls.t, y, ls.dy), frequency).max(), limit]


def trial(period, index):
    """Return each method's highest statistic, or that at an injected period."""
    rng, t = rng_for("sensitivity", period, index), sampling("alpha-cen-b").t
    y = _root() @ rng.standard_normal(len(t))
    if not period:
        frequency = _periodogram(y).autofrequency(**BAND)
        return _ordinary(y, frequency) + _whitened(y, frequency)
    wave = PERIODS[period] * np.sin(2 * np.pi * (t / period + rng.random()))
    frequency = 1 / period + np.array([-0.2, 0, 0.2]) / np.ptp(t)
    far = np.transpose([_ordinary(y + k * wave, frequency) for k in FAR])
    near = np.transpose([_whitened(y + k * wave, frequency) for k in NEAR])
    return np.r_[far.ravel(), near.ravel()]


def searched(period, index):
    """Return whether the search, at a stated 1%, finds each of a few amplitudes."""
    rng, t = rng_for("sensitivity", period, index), sampling("alpha-cen-b").t
    y = _root() @ rng.standard_normal(len(t))
    wave = PERIODS[period] * np.sin(2 * np.pi * (t / period + rng.random()))
    rows = (_periodogram(y + k * wave).find_peaks(noise="ar1", **BAND) for k in WIDE)
    return [np.any(abs(r["frequency"] - 1 / period) < 1 / np.ptp(t)) for r in rows]


def main():
    settings = ledger.arguments(__doc__, series=1000)
    row, cells = ["search"], [(p,) for p in PERIODS]
    for (period,), flags in ledger.run(
        "sensitivity-search", searched, cells, settings, 10, 10
    ).items():
        half = np.interp(0.5, flags.mean(axis=0), WIDE, np.nan, np.nan)
        row.append(f"{PERIODS[period] * half:.3f}")
    print(*row)
    noise = ledger.run("sensitivity", trial, [(0,)], settings, chunk=10)[0,]
    found = ledger.run("sensitivity", trial, [(p,) for p in PERIODS], settings, 5, 10)
    ladders = [FAR] * 2 + [NEAR] * 3
    ends = np.cumsum([len(ladder) for ladder in ladders])
    rows = [[method] for method in METHODS]
    for (period,), values in found.items():
        medians = np.split(np.median(values, axis=0), ends[:-1])
        levels = np.quantile(noise, 0.99, axis=0)
        for row, level, ladder, median in zip(
            rows, levels, ladders, medians, strict=True
        ):
            factor = np.interp(level**0.5, median**0.5, ladder, np.nan, np.nan)
            row.append(f"{PERIODS[period] * factor:.3f}")
    ledger.table(["method", *(f"{period} d" for period in PERIODS)], rows)


if __name__ == "__main__":
    main()
