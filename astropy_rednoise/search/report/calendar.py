"""Periods of the calendar that the times of observation follow too."""

import numpy as np

from ..._typing import Array
from ...spectral.fourier import phasors
from ..aliases import RHYTHMS

PARTS = {1: "", 2: "half of ", 3: "a third of ", 4: "a quarter of "}
#: A peak of the window has this amplitude, and random nights would give it with a
#: chance of exp(-_RAYLEIGH).
_AMPLITUDE, _RAYLEIGH = 0.2, 5.0


def _in_window(days: Array, frequency: Array) -> Array:
    """Tell at which frequencies the times keep a rhythm."""
    amplitude = np.abs(phasors(days, frequency).mean(axis=0))
    nights = len(np.unique(np.floor(days)))
    return (amplitude > _AMPLITUDE) & (nights * amplitude**2 > _RAYLEIGH)


def near_calendar(frequency: float, days: Array) -> str:
    """Name the calendar period that a frequency, per day, and the window share."""
    span = np.ptp(days)
    for name, periods in RHYTHMS.items():
        for order, part in PARTS.items():
            lines = order / np.array(periods)
            lines = lines[(lines * span > 2) & (np.abs(lines - frequency) * span < 0.5)]
            if _in_window(days, lines).any():
                return f"near {part}{name}"
    # Seasons and nights together make a yearly wobble look like a daily one.
    (year,) = RHYTHMS["a year"]
    days_off, years_off = round(frequency), (frequency - round(frequency)) * year
    near = abs(years_off - round(years_off)) * span / year < 0.5 and span > 2 * year
    if near and days_off and abs(years_off) < days_off + 2.5:
        daily = _in_window(days, days_off / np.array(RHYTHMS["a day"])).any()
        if daily and _in_window(days, np.array([1 / year])).all():
            return "near a daily alias of the seasons"
    return ""
