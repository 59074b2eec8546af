"""The distribution of a simulated maximum, continued beyond the highest draws."""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..spectral.normalization import from_standard, to_standard

#: Simulates the far tail on request: falling probabilities, and their levels.
Rarer = Callable[[], tuple[Array, Array]]

#: Beyond this many of the highest draws, a fitted tail takes over.
TRUSTED = 10
TINY = float(np.finfo(float).tiny)
_FITTED_SHARE = 0.1
_SHAPE_PRIOR = 0.015
# Rare poor refits make the tail of P/E heavier than Gumbel's. Over _FAR they take
# over, where the draws are too few to show it, and the shape gains _FAR_SHAPE.
_REFIT_SHAPE, _FAR_SHAPE = 0.035, 0.05
# That, and a lighter-than-exponential tail, are followed only as far as checked.
_FAR = np.array([1e-3, 1e-5])


def _reduced(probability: Array) -> Array:
    """Return Gumbel's reduced variate, in which maxima are nearly linear."""
    return -np.log(-np.log1p(-probability))


def _probability(reduced: Array) -> Array:
    return np.maximum(-np.expm1(-np.exp(-reduced)), TINY)


def _line(x: Array, known_x: Array, known_y: Array) -> Array:
    """Interpolate, and continue the first and last segments."""
    at = np.clip(np.searchsorted(known_x, x), 1, len(known_x) - 1)
    slope = (known_y[at] - known_y[at - 1]) / (known_x[at] - known_x[at - 1])
    return known_y[at - 1] + slope * (x - known_x[at - 1])


class MaximumDistribution:
    """Probability against level: strictly falling, never 0, and invertible.

    The tail is a generalised extreme-value one (Süveges 2014, MNRAS 440, 2099),
    fitted to the gaps between the highest draws. Its shape is drawn towards
    Gumbel's 0, the limit for the maximum of a periodogram, or towards a heavier one
    if each draw was ``refitted``. A question that reaches the tail and comes with
    ``rarer`` has it simulated instead; answers within the draws stay as they were.
    """

    def __init__(self, draws: Array, refitted: bool = False) -> None:
        size, usual_shape = len(draws), _REFIT_SHAPE * refitted
        level = np.sort(draws)[::-1].astype(float)
        reduced = _reduced(np.arange(1, size + 1) / (size + 1))

        fitted = max(int(_FITTED_SHARE * size), min(size // 2, 300))
        gaps = np.diff(level[: fitted + 1]) / np.diff(reduced[: fitted + 1])
        where = reduced[:fitted] - reduced[TRUSTED - 1]
        shapes = np.linspace(-0.15, 0.15, 121)
        scales = np.array([np.mean(gaps * np.exp(-s * where)) for s in shapes]) + 1e-12
        cost = fitted * np.log(scales) + shapes * where.sum()
        best = np.argmin(cost + 0.5 * ((shapes - usual_shape) / _SHAPE_PRIOR) ** 2)
        near, far = np.maximum(_reduced(_FAR) - reduced[TRUSTED - 1], 0)
        steps = np.linspace(0, max(far, 1) + (0 if shapes[best] < 0 else 30), 200)
        middle = (steps[1:] + steps[:-1]) / 2
        gain = _FAR_SHAPE * refitted * (np.clip(middle, near, far) - near)
        slopes = scales[best] * np.exp(shapes[best] * middle + gain)
        beyond = level[TRUSTED - 1] + np.cumsum(slopes * np.diff(steps))

        kept = (
            np.unique(np.geomspace(TRUSTED, size, 1500).round().astype(int))[::-1] - 1
        )
        self._counted = np.array([np.r_[-4.0, reduced[kept]], np.r_[0.0, level[kept]]])
        # Draws can tie in float32; a level must still name one probability.
        self._counted[1] += 1e-12 * np.arange(len(kept) + 1)
        beyond += 1e-12 * (len(kept) + np.arange(1, len(steps)))
        tail = np.array([reduced[TRUSTED - 1] + steps[1:], beyond])
        self._curve = np.hstack([self._counted, tail])
        self._usual_shape, self._simulated = usual_shape, False

    def _simulate_tail(self, rarer: Rarer) -> None:
        probability, level = rarer()
        knots = [self._counted[:, -1]]
        for knot in np.transpose([_reduced(probability), level]):
            # Near the last counted draw, the two estimates may cross.
            if knot[0] > knots[-1][0] + 0.5 and knot[1] > knots[-1][1] * (1 + 1e-6):
                knots.append(knot)
        if len(knots) > 1:
            run, rise = knots[-1] - knots[max(len(knots) - 5, 0)]
            steps = np.arange(1.0, 31.0)
            slopes = rise / run * np.exp(self._usual_shape * (steps + run / 2))
            onward = knots[-1][:, None] + [steps, np.cumsum(slopes)]
            self._curve = np.hstack([self._counted, np.transpose(knots[1:]), onward])
        self._simulated = True

    def _read(self, known: int, x: Array, rarer: Rarer | None) -> Array:
        """Given one row of the curve (reduced variate, level), return the other."""
        if rarer and not self._simulated and np.any(x > self._counted[known, -1]):
            self._simulate_tail(rarer)
        return _line(x, self._curve[known], self._curve[1 - known])

    def level(self, probability: Array, rarer: Rarer | None = None) -> Array:
        return self._read(0, _reduced(probability), rarer)

    def probability(self, level: Array, rarer: Rarer | None = None) -> Array:
        return _probability(self._read(1, np.clip(level, 0, 1e100), rarer))


class KnownTail:
    """The highest P/E of a long series, whose form is known.

    It exceeds z with a probability of 1 - exp(-W √z e^(-z)) (Baluev 2008, MNRAS 385,
    1279), and a few draws give W (Gross & Vitells 2010, EPJC 70, 525).
    """

    def __init__(self, draws: Array) -> None:
        # By that form, each draw's √z e^(-z) is exponential with a mean of 1/W. Only
        # the higher half of the draws is taken at its value.
        rates = np.sort(np.exp(-self._height(draws.astype(float))))
        half = len(rates) // 2
        self._log_trials = -np.log(np.minimum(rates, rates[half - 1]).sum() / half)
        # Above the median, the reduced variates are exponential with a mean of 1.
        chances = -np.expm1(-np.exp(self._log_trials) * rates[: half + 1])
        excess = np.mean(np.log(chances[-1] / (chances[:-1] + TINY)))
        #: Whether the draws follow the form.
        self.holds = bool(
            abs(excess - 1) < 2.5 / np.sqrt(half) and np.median(draws) > 4
        )

    @staticmethod
    def _height(z: Array) -> Array:
        """Return -ln(√z e^(-z)), continued below z = 1 so that it keeps rising."""
        return z - np.log(np.maximum(z, 1)) / 2

    def probability(self, level: Array, rarer: Rarer | None = None) -> Array:
        return _probability(self._height(np.clip(level, 0, 1e100)) - self._log_trials)

    def level(self, probability: Array, rarer: Rarer | None = None) -> Array:
        z = height = _reduced(probability) + self._log_trials
        for _ in range(40):
            z = height + np.log(np.maximum(z, 1)) / 2
        return z


def log_ratio(power: Array, yardstick: Array | float) -> Array:
    """Return the statistic of `SimulatedLaw` for simulated 'standard' powers."""
    return from_standard(np.minimum(power, 1 - 1e-9), "log", 1) / yardstick


class SimulatedLaw:
    """The highest 'standard' power, from draws of it.

    Each draw may come with a ``yardstick`` that its own noise fit sets; ``own`` is
    that of the data. Working in 'log' power keeps every level below 1.
    """

    def __init__(
        self, draws: Array, yardstick: Array | float = 1, own: float = 1
    ) -> None:
        self._law, self._own = MaximumDistribution(log_ratio(draws, yardstick)), own

    def level(self, probability: Array, rarer: Rarer | None = None) -> Array:
        return to_standard(self._law.level(probability, rarer) * self._own, "log", 1)

    def probability(self, power: Array, rarer: Rarer | None = None) -> Array:
        return self._law.probability(from_standard(power, "log", 1) / self._own, rarer)


class SmallerOfTwo:
    """The true probability of the smaller of two statistics' tail probabilities.

    The two count as between one and two independent tests. That number is measured
    on the draws, and held at its last value where they run out.
    """

    def __init__(self, first: Array, second: Array) -> None:
        size = len(first)
        ranks = np.minimum(*(np.argsort(np.argsort(-x)) for x in (first, second)))
        # Knots a factor of 4 apart keep the curve rising whatever the counts.
        kept = size // 2 // 4 ** np.arange(12)
        kept = kept[kept >= 3 * TRUSTED]
        either = np.searchsorted(np.sort(ranks), kept)
        self._single = _reduced(kept / (size + 1))
        self._shift = np.clip(
            self._single - _reduced(either / (size + 1)), 0, np.log(2)
        )

    def probability(self, smaller: Array) -> Array:
        reduced = _reduced(np.minimum(smaller, 1 - 1e-16))
        return _probability(reduced - np.interp(reduced, self._single, self._shift))

    def each(self, probability: Array) -> Array:
        """Return what each statistic may spend of a probability."""
        reduced, joint = _reduced(probability), self._single - self._shift
        return _probability(reduced + np.interp(reduced, joint, self._shift))
