"""The number of false alarms that gain as much as a signal does.

Noise reaches a Bayes factor B exactly 1/B times as often as signals from the prior do.
Their prior is flat in ln of their variance over a range R, and ln B rises with that
logarithm at a slope s; so they reach each ln B about 1/(R s) of the time. The expected
number of false alarms is then

    N = exp(-gain) / (R s),

where the gain is the difference of the scores. In a known noise s is the signal's
Δ ln L, z, and for a sinusoid this is the formula of Baluev (2008, MNRAS 385, 1279). But
red noise can grow to follow a slow signal, so s is at most about its number of cycles.
"""

import numpy as np

from ..band import SearchBand
from ..signals.base import LOG_RANGE, Signal


def _slope(z: float, cycles: float) -> float:
    """Return s for a signal of some cycles, whose Δ ln L is z."""
    return min(1 + z, 1.5 * max(cycles, 1))


def log_false_alarms(band: SearchBand, signal: Signal, gain: float) -> float:
    """Return ln N for a signal that adds ``gain`` to the score."""
    trials = 1 if signal.known else band.wide.at(signal.frequency)
    # The gain is z, less the Occam factors of the amplitude and of the frequency.
    target, power = gain + np.log(LOG_RANGE * trials), 1 if signal.held else 1.5
    z = 1.0
    for _ in range(4):
        z = max(target + power * np.log1p(z), 0)
    if signal.known:
        return float(-gain - np.log(LOG_RANGE * (1 + z)))
    slope = _slope(z, signal.frequency * band.series.scales.span)
    return float(-gain - np.log(LOG_RANGE * slope))
