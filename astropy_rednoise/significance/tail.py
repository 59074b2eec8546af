"""The distribution of a simulated maximum, continued beyond the highest draws."""

import numpy as np

from .._typing import Array
from ..spectral.normalization import from_standard, to_standard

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


def _line(x: Array, known_x: Array, known_y: Array) -> Array:
    """Interpolate, and continue the first and last segments."""
    at = np.clip(np.searchsorted(known_x, x), 1, len(known_x) - 1)
    slope = (known_y[at] - known_y[at - 1]) / (known_x[at] - known_x[at - 1])
    return known_y[at - 1] + slope * (x - known_x[at - 1])


class MaximumDistribution:
    """Probability against level: strictly falling, never 0, and invertible.

    The tail is a generalised extreme-value law (Süveges 2014, MNRAS 440, 2099),
    fitted to the gaps between the highest draws. Its shape is drawn towards
    Gumbel's 0, the limit for the maximum of a periodogram, or towards a heavier one
    if each draw was ``refitted``.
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
        self._reduced = np.r_[-4.0, reduced[kept], reduced[TRUSTED - 1] + steps[1:]]
        self._level = np.r_[0.0, level[kept], beyond]
        # Draws can tie in float32; a level must still name one probability.
        self._level += 1e-12 * np.arange(len(self._level))

    def level(self, probability: Array) -> Array:
        return _line(_reduced(probability), self._reduced, self._level)

    def probability(self, level: Array) -> Array:
        reduced = _line(np.clip(level, 0, 1e100), self._level, self._reduced)
        return np.maximum(-np.expm1(-np.exp(-reduced)), TINY)


class SimulatedLaw:
    """The highest 'standard' power, from draws of it.

    Each draw may come with a ``yardstick`` that its own noise fit sets; ``own`` is
    that of the data. Working in 'log' power keeps every level below 1.
    """

    def __init__(
        self, draws: Array, yardstick: Array | float = 1, own: float = 1
    ) -> None:
        logs = from_standard(np.minimum(draws, 1 - 1e-9), "log", 1)
        self._law, self._own = MaximumDistribution(logs / yardstick), own

    def level(self, probability: Array) -> Array:
        return to_standard(self._law.level(probability) * self._own, "log", 1)

    def probability(self, power: Array) -> Array:
        return self._law.probability(from_standard(power, "log", 1) / self._own)
