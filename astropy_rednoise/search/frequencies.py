"""Locating peaks of the whitened periodogram off the grid."""

import numpy as np

from .._typing import Array
from ..spectral.band import Band
from ..spectral.periodogram import MatrixPeriodogram, precise_periodogram
from ..spectral.regression import Regression, sinusoids

_CONTENDERS = 4  # a peak between grid points may beat the highest on the grid
_EFFORT = 0.02  # the grid only nominates peaks; each is then evaluated exactly
# Sinusoids closer than this many cycles per span only cancel each other.
_RESOLVED = 0.5


def _apart(frequency: Array, others: Array, t: Array) -> Array:
    return np.abs(frequency[:, None] - others) * (t[-1] - t[0]) >= _RESOLVED


def highest_peak(
    regression: Regression, y: Array, band: Band, others: Array
) -> tuple[float, float]:
    """Return the frequency and 'standard' power of the highest peak clear of others."""
    grid, column, t = band.grid(), y[:, None], regression.t
    power = precise_periodogram(regression, grid, _EFFORT)(column)[0]
    power *= _apart(grid, others, t).all(axis=1)
    padded = np.r_[-np.inf, power, -np.inf]
    tops = np.flatnonzero((power >= padded[:-2]) & (power >= padded[2:]))
    centres, reach = grid[tops[np.argsort(-power[tops])[:_CONTENDERS]]], band.step
    for _ in range(4):
        trials = np.add.outer(centres, reach * np.linspace(-1, 1, 9)).ravel()
        trials = np.clip(trials, band.minimum, band.maximum)
        power = MatrixPeriodogram(regression, trials, np.float64)(column)[0]
        power *= _apart(trials, others, t).all(axis=1)
        centres, reach = trials[[power.argmax()]], reach / 4
    return float(centres[0]), float(2 * power.max() / regression.chi2(column)[0])


def polish(regression: Regression, y: Array, frequency: Array, band: Band) -> Array:
    """Fit several frequencies together, by Gauss-Newton steps."""
    t, size = regression.t, len(frequency)

    def misfit(frequency: Array) -> tuple[float, Array, Array]:
        waves = sinusoids(t, frequency)
        fit = regression.fit(y, waves)[-2 * size :]
        return regression.chi2((y - waves @ fit)[:, None])[0], waves, fit

    chi2, waves, fit = misfit(frequency)
    for _ in range(5):
        slopes = waves[:, 1::2] * fit[::2] - waves[:, ::2] * fit[1::2]
        slopes *= 2 * np.pi * t[:, None] * band.step
        steps = regression.fit(y, np.hstack([waves, slopes]))[-size:]
        trial = frequency + band.step * np.clip(steps, -1, 1)
        trial = np.clip(trial, band.minimum, band.maximum)
        for _ in range(size):  # hold back those that would merge
            crowded = np.sum(~_apart(trial, trial, t), axis=1) > 1
            trial = np.where(crowded, frequency, trial)
        found = misfit(trial)
        if not found[0] < chi2 * (1 - 1e-7):
            break
        frequency, (chi2, waves, fit) = trial, found
    return frequency
