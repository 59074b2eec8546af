"""One whole model of the data, and its prior."""

from dataclasses import dataclass, replace
from math import lgamma

import numpy as np

from ..._typing import Array
from ...models import Rotation
from ..signals.base import Points, Signal, near_line
from ..signals.combination import Combination, tied
from ..signals.event import Event
from ..signals.quasiperiodic import QuasiPeriodicSignal
from ..view import resolved
from .noise import Term, Terms

# ln of the prior odds against each part of a model. A signal's are its own.
#: A red term of the noise. This includes the Occam factor of its two parameters.
NOISE_TERM = 3.0
#: A rotation pays this much more, for the choice of its period.
ROTATION_PERIOD = 5.0
#: A term of the drift, or an indicator; and about what that costs with its Occam
#: factor.
REGRESSOR, COLUMN = 1.0, 4.0
#: Error bars that are too large. It is high, since signals can fit the scatter.
SMALL_ERRORS = 6.0
#: The size of an outlier.
OUTLIER = 1.5


def price_of(term: Term) -> float:
    """Return ln of the prior odds against a term of the noise."""
    return NOISE_TERM + ROTATION_PERIOD * (term is Rotation)


def log_outlier_prior(count: int, size: int) -> float:
    """Return ln of the probability that a given ``count`` of ``size`` are outliers.

    Their rate is not known, so each further one costs less: about ln(size / count).
    """
    ways = lgamma(size + 1) - lgamma(count + 1) - lgamma(size - count + 1)
    return -ways - OUTLIER * count


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Signals and noise, with the drift, regressors and outliers that they need."""

    signals: tuple[Signal, ...] = ()
    #: The optional terms of the noise, and the coordinates of the whole noise.
    terms: Terms = ()
    x: Array
    #: The further variance of each outlier, and 0 for the other points.
    extra: Array
    #: The optional columns that are fitted.
    chosen: frozenset[str] = frozenset()
    #: The instruments whose white noise may fall below their error bars.
    shrunk: frozenset[int] = frozenset()
    #: ln of its marginal likelihood times its prior, as `Solver.scored` last found it.
    score: float = -np.inf

    @property
    def steady(self) -> list[Signal]:
        """The signals that have columns."""
        return [s for s in self.signals if not s.in_covariance]

    @property
    def quasiperiodic(self) -> list[QuasiPeriodicSignal]:
        """The signals that are terms of the covariance."""
        return [s for s in self.signals if isinstance(s, QuasiPeriodicSignal)]

    @property
    def combinations(self) -> list[Combination]:
        return [s for s in self.signals if isinstance(s, Combination)]

    @property
    def events(self) -> list[Event]:
        return [s for s in self.signals if isinstance(s, Event)]

    @property
    def free(self) -> list[Signal]:
        """The signals that have a frequency of their own."""
        return [s for s in self.signals if s.is_free]

    @property
    def modes(self) -> list[Signal]:
        """The steady signals among those."""
        return [s for s in self.steady if s.is_free]

    @property
    def parents(self) -> list[Signal]:
        """The modes whose frequencies may combine."""
        return [s for s in self.signals if s.combines]

    @property
    def labels(self) -> set[int]:
        return {signal.label for signal in self.signals}

    def signal(self, label: int) -> Signal:
        return next(signal for signal in self.signals if signal.label == label)

    def plus(self, *signals: Signal) -> "Solution":
        """Return it with more signals, which come last and get new labels."""
        first = 1 + max((signal.label for signal in self.signals), default=0)
        new = [replace(signal, label=k) for k, signal in enumerate(signals, first)]
        return replace(self, signals=(*self.signals, *new), score=-np.inf)

    def less(self, *signals: Signal) -> "Solution":
        """Return it without some signals and their combinations."""
        gone = {signal.label for signal in signals}
        for line in self.combinations:
            if any(line.multiple_of(signal) for signal in signals):
                gone.add(line.label)
        kept = tuple(other for other in self.signals if other.label not in gone)
        return replace(self, signals=kept, score=-np.inf)

    def swapped(self, new: Signal, span: float) -> "Solution":
        """Put a signal in its label's place. Its combinations go if it has moved.

        A term of the covariance takes the place of any others on its lines too.
        """
        old = self.signal(new.label)
        if new.combines and not resolved(new.frequency, [old.frequency], span):
            return self.updated(new)
        lines = [line for line in self.combinations if line.multiple_of(old)]
        covered = [
            other
            for other in self.less(old).free
            if new.in_covariance and not other.known
            if near_line(new, other.frequency, span)
        ]
        return self.less(*lines, *covered).updated(new)

    def updated(self, *signals: Signal) -> "Solution":
        """Return it with signals in the place of those that have their labels."""
        new = {signal.label: signal for signal in signals}
        found = tied([new.get(signal.label, signal) for signal in self.signals])
        return replace(self, signals=tuple(found), score=-np.inf)

    def with_noise_of(self, other: "Solution") -> "Solution":
        """Return its signals, with all else as in another solution."""
        return replace(other, signals=self.signals, score=-np.inf)

    def curve(self, at: Points) -> Array:
        return sum((signal.curve(at) for signal in self.signals), np.zeros(len(at.t)))

    def log_prior(self, visits: Array | None) -> float:
        """Return ln of the prior probability of all but its signals.

        Where ``visits`` numbers the points, those of one visit count as one outlier.
        """
        is_outlier = self.extra > 0
        if visits is not None:
            is_outlier = np.bincount(visits, is_outlier) > 0
        return (
            log_outlier_prior(int(is_outlier.sum()), len(is_outlier))
            + lgamma(len(self.events) + 1)  # they could have come in any order
            - sum(map(price_of, self.terms))
            - REGRESSOR * len(self.chosen)
            - SMALL_ERRORS * len(self.shrunk) ** 0.5
        )


def better(*solutions: Solution) -> Solution:
    """Return the one of the highest score; of equals, the first."""
    return max(solutions, key=lambda solution: solution.score)
