"""One model of the data."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .signals.base import Points, Signal


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Signals and noise, with the drift, regressors and outliers that they need."""

    signals: list[Signal]
    #: The coordinates of the noise.
    x: Array
    #: The further variance of each outlier, and 0 for the other points.
    extra: Array
    #: The optional columns that are fitted.
    chosen: frozenset[str] = frozenset()
    #: The coordinates of the white noise that may fall below the error bars.
    shrunk: frozenset[int] = frozenset()
    #: The noise before each signal was added, from which a fit without it can start.
    earlier: tuple[Array, ...] = ()

    def less(self, index: int) -> "Solution":
        signals = self.signals.copy()
        del signals[index]
        return replace(self, signals=signals)

    def plus(self, signal: Signal) -> "Solution":
        return replace(
            self, signals=[*self.signals, signal], earlier=(*self.earlier, self.x)
        )

    def swap(self, index: int, signal: Signal) -> "Solution":
        signals = self.signals.copy()
        signals[index] = signal
        return replace(self, signals=signals)

    def curve(self, at: Points) -> Array:
        return sum((signal.curve(at) for signal in self.signals), np.zeros(len(at.t)))
