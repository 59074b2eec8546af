"""The test of a periodic signal against a few unrelated events.

Some period lines up any few bad nights, flares or outbursts into an eclipse, or into
the periastron of an eccentric orbit. Such events need not pass for single outliers.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._typing import Array
from .solution import Solution

#: More events than this rarely line up. Together they hold at most a share of the data.
_MOST, _SHARE = 5, 0.25
_NO_WEIGHT = 1e6  # the variance of a point that is left out, on the scale of the series


def _largest(events: Array, height: Array) -> Array:
    sizes = np.bincount(events + 1, height**2)[1:]
    return np.argsort(-sizes, kind="stable")[: min(_MOST, np.count_nonzero(sizes))]


def features(t: Array, frequency: float, height: Array, sigma: Array) -> Array:
    """Number the runs of points in which a curve's ``height`` shows; others get -1.

    Of those that are seen from start to end only the largest counts, since a second
    of the same shape is a repetition.
    """
    shows = height > np.minimum(2 * sigma, height.max() / 4)
    goes_on = np.r_[False, shows[:-1] & (np.diff(t) * frequency < 0.5)]
    runs = np.where(shows, np.cumsum(shows & ~goes_on) - 1, -1)
    first = np.flatnonzero(shows & ~goes_on)
    last = first + np.bincount(runs[shows]) - 1
    gaps = np.diff(t, prepend=-np.inf, append=np.inf)
    whole = np.maximum(gaps[first], gaps[last + 1]) < 1.5 * (t[last] - t[first])
    repeats = np.setdiff1d(np.flatnonzero(whole), _largest(runs, height)[:1])
    return np.where(np.isin(runs, repeats), -1, runs)


def gain_over_events(
    gain: float,
    weigh: Callable[[Solution], float],
    noise: Solution,
    events: Array,
    height: Array,
    visits: int,
) -> float:
    """Return what is left of a Δ ln L if a signal's largest features are unrelated.

    ``weigh`` gives its Δ ln L under a fixed ``noise``. ``events`` numbers the points,
    and the prior probability of each event is one in the number of ``visits``.
    """
    largest = _largest(events, height)
    for count in range(len(largest), 0, -1):
        omitted = np.isin(events, largest[:count])
        if omitted.mean() <= _SHARE:
            left = weigh(replace(noise, extra=noise.extra + _NO_WEIGHT * omitted))
            if left > gain:
                break  # more points would only add to it
            gain = min(gain, left + count * np.log(visits))
    return gain
