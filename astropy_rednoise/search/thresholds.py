"""The scales by which all parts of the search tell small from large."""

import numpy as np

#: Gains in ln L or in the score. Another fit could undo a notable one, and so a move is
#: fitted only if its start loses less. A clear one is about the price of a frequency,
#: and a strong one is clear even after that is paid.
NOTABLE_GAIN, CLEAR_GAIN, STRONG_GAIN = 5.0, 10.0, 20.0

#: ln of numbers of false alarms. A marginal verdict rests on the form of the noise, and
#: an obvious one does not. No choice of the noise brings a certain one to a threshold.
MARGINAL, OBVIOUS, CERTAIN = np.log([1e-3, 1e-5, 1e-15])
#: A model is rejected if its residuals are less likely than this.
POOR_FIT = 0.001
#: ln of the prior odds against a signal outside the band, or beside a known period.
UNEXPECTED = np.log(100)

#: A curve of free shape shows its period only by repeating itself.
FEWEST_CYCLES = 1.5
#: In these numbers of cycles a signal is slow, and the formula is too harsh on it.
SLOW_CYCLES = 1.0, 6.0
#: Up to so many cycles, slow noise can imitate a signal or hide it.
FEW_CYCLES = 20
#: Signals closer than this many cycles per span only cancel each other.
RESOLVED = 0.5
#: A line that changes is spread by at most this share of its frequency.
WIDEST_LINE = 0.15

#: A signal with this share of the variance changes the noise, and can hide in it.
LARGE_SHARE = 0.07
#: So many points can measure a scatter or an amplitude.
FEWEST_POINTS = 10
#: So many points may be wild, with no signal to explain them.
FEW_OUTLIERS = 4
#: A point is wild beyond so many robust standard deviations.
WILD = 8


def affordable(most: int, cost: int) -> int:
    """Return how many starts are tried, if each has the ``cost`` of so many points."""
    return int(np.clip(8000 / cost, most // 4, most))
