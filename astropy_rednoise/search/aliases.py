"""Daily and yearly aliases, and harmonics."""

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.fourier import FourierSum, phasors

# Cycles per day: the solar and the sidereal day, then the year.
_RHYTHMS = ((1.0, 1.0027379), (1 / 365.25,))
_STRONG = 0.35  # window amplitude, where 1 is a perfect alias
_HARMONICS = np.arange(2, 6)


def window_peaks(series: Series, day: float | None) -> Array:
    """Return the daily and yearly frequencies at which the window is strong."""
    found = []
    if not day or series.scales.spacing > 200 * day:  # such times keep no calendar
        return np.zeros(0)
    for rhythm in _RHYTHMS:
        frequency = np.array(rhythm) / day
        strength = np.abs(phasors(series.t, frequency).mean(axis=0))
        if strength.max() > _STRONG and frequency[0] * series.scales.span > 1.2:
            found.append(frequency[strength.argmax()])
    return np.array(found)


def alias_shifts(series: Series, day: float | None, transform: FourierSum) -> Array:
    """Return the shifts in frequency that the sampling nearly hides."""
    strength, grid = (
        np.abs(transform(np.ones((1, len(series))))[0]),
        transform.frequency,
    )
    tops = 1 + np.flatnonzero(strength[1:-1] > _STRONG * len(series))
    tops = tops[strength[tops] > np.maximum(strength[tops - 1], strength[tops + 1])]
    calendar = np.outer(window_peaks(series, day), [1, 2]).ravel()
    return np.r_[calendar, grid[tops[np.argsort(-strength[tops])[:8]]]]


def nyquist(series: Series) -> float:
    """Return the Nyquist frequency if the times lie on an even grid, else infinity."""
    steps = np.r_[0, np.cumsum(np.rint(np.diff(series.t) / series.scales.spacing))]
    line = np.polynomial.Polynomial.fit(steps, series.t, 1)
    spacing = line(1) - line(0)
    return 0.5 / spacing if np.std(series.t - line(steps)) < 0.03 * spacing else np.inf


def alias_periods(frequency: Array, window: Array) -> Array:
    """Return, for each frequency, the periods that the window confuses with it."""
    aliases = np.abs(frequency[:, None] + np.outer(window, [-1, 1]).ravel())
    return 1 / np.maximum(aliases, 1e-12 * frequency[:, None])


def fundamental(frequency: float, earlier: Array, span: float) -> float | None:
    """Return the first earlier frequency of which this one is a multiple."""
    # Of a frequency that the span does not resolve, every slow one would be a multiple.
    earlier = earlier[earlier * span > 1]
    match = np.abs(frequency - np.outer(earlier, _HARMONICS)) < 0.5 / span
    return float(earlier[match.any(axis=1)][0]) if match.any() else None
