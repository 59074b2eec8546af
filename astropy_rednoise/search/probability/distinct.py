"""How many of a light curve's trials are distinct, at its own times.

The formula counts every high peak of the noise. But on sparse times they come together:
a peak has aliases, and a few points that happen to scatter widely make many peaks. So
white noise is drawn at these very times, from a fixed seed, and its highest peaks are
held against the formula (Gross & Vitells 2010, EPJC 70, 525).
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..._typing import Array
from ..band import SearchBand

#: Of so many draws, so many of the strongest are used. They give the share to 25%.
_DRAWS, _STRONGEST = 24, 17
#: The trials are counted where the formula's ln N lies between the middle two of these.
#: The count fades out towards the ends, where it would change no verdict.
_MARGINAL = np.log([1e-7, 1e-4, 0.55, 0.8])
_SHARES: WeakKeyDictionary[SearchBand, float] = WeakKeyDictionary()


def _count_in_noise(band: SearchBand, y: Array) -> float:
    """Return the false alarms that the formula expects above the highest peak."""
    y, size = y - y.mean(), len(y)
    sums = band.transform(y[None])[0]
    power = (sums.real**2 + sums.imag**2) / size
    top = np.argmax(power - band.log_trials)
    chi2 = y @ y - np.array([0, min(2 * power[top], 0.99 * y @ y)])
    # As in a search, the noise may exceed the error bars but not fall below them.
    variance = np.maximum(chi2 / size, band.series.errors is not None)
    without, with_it = (chi2 / variance + size * np.log(variance)) / 2
    return float(np.exp(band.wide.log_false_alarms(band.grid[top], without - with_it)))


def distinct_share(band: SearchBand) -> float:
    """Return the true number of false alarms over the formula's."""
    if band not in _SHARES:
        draws = np.random.default_rng(0).standard_normal((_DRAWS, len(band.series)))
        counts = np.sort([_count_in_noise(band, y) for y in draws])
        # The counts are exponential, with the share for their rate.
        total = np.minimum(counts, counts[_STRONGEST - 1]).sum()
        _SHARES[band] = float(np.clip((_STRONGEST - 1) / total, 0.05, 1))
    return _SHARES[band]


def among_distinct_trials(band: SearchBand, count: float) -> float:
    """Return ln N, with a light curve's peak and its aliases counted as one trial."""
    weight = np.interp(count, _MARGINAL, [0, 1, 1, 0])
    if not (band.light_curve and weight):
        return count
    return float(count + weight * np.log(distinct_share(band)))
