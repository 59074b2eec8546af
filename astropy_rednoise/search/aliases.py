"""Daily and yearly aliases, and harmonics."""

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.fourier import FourierSum, phasors

#: The calendar's periods in days. A day and a month are solar or sidereal.
RHYTHMS = {
    "a day": (1, 1 / 1.0027379),
    "a month": (29.5306, 27.3217),
    "a year": (365.25,),
}
_STRONG = 0.35  # window amplitude, where 1 is a perfect alias
_MOST = 8  # peaks of the window that are tried
_HARMONICS = np.arange(2, 6)


def window_peaks(series: Series, day: float | None) -> Array:
    """Return the daily and yearly frequencies at which the window is strong."""
    found = []
    if not day or series.scales.spacing > 200 * day:  # such times keep no calendar
        return np.zeros(0)
    for rhythm in ("a day", "a year"):
        frequency = 1 / np.array(RHYTHMS[rhythm]) / day
        strength = np.abs(phasors(series.t, frequency).mean(axis=0))
        if strength.max() > _STRONG and frequency[0] * series.scales.span > 1.2:
            found.append(frequency[strength.argmax()])
    return np.array(found)


def _strength(series: Series, frequency: Array) -> Array:
    """Return the amplitude of the window, where 1 is a perfect alias."""
    ones = np.full((1, len(series)), 1 / len(series))
    return np.abs(FourierSum(series.t, frequency, 1e-4)(ones)[0])


def strongest_shifts(series: Series, transform: FourierSum) -> Array:
    """Return the frequencies of the window's highest peaks, up to the top of a grid."""
    grid, step = transform.frequency, 0.2 / series.scales.span
    strength = np.abs(transform(np.ones((1, len(series))))[0]) / len(series)
    # Two distant campaigns have a peak at one cycle between them, below the grid.
    slow = np.arange(0, min(grid[0], 50 * step), step)
    grid, strength = np.r_[slow, grid], np.r_[_strength(series, slow), strength]
    tops = 1 + np.flatnonzero(strength[1:-1] > _STRONG)
    tops = tops[strength[tops] > np.maximum(strength[tops - 1], strength[tops + 1])]
    tops = tops[np.argsort(-strength[tops])[:_MOST]]
    if not len(tops):
        return np.zeros(0)
    near = np.add.outer(grid[tops], np.linspace(-step, step, 21) / 2)
    heights = np.abs(
        phasors(series.t[:: 1 + len(series) // 2000], near.ravel()).sum(axis=0)
    )
    return near[np.arange(len(tops)), heights.reshape(near.shape).argmax(axis=1)]


def cadence_frequency(series: Series) -> float | None:
    """Return the frequency of a steady cadence, however its gaps shift it."""
    spacing, span = series.scales.spacing, series.scales.span
    if np.mean(np.abs(np.diff(series.t) / spacing - 1) < 0.05) < 0.5:
        return None
    reach = min(0.002 / spacing, 2000 / span) + 1 / span
    grid = 1 / spacing + np.arange(-reach, reach, 0.1 / span)
    return float(grid[_strength(series, grid).argmax()])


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
