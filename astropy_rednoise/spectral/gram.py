"""The 2 x 2 products of the whitened cosine c and sine s at each frequency.

They are kept as ``total`` = cc + ss and ``twist`` = cc - ss + 2i cs.
"""

import numpy as np

from .._blocks import chunks
from .._cache import digest, shared
from .._threads import parallel_map
from .._typing import Array
from .covariance import is_long
from .factor import DiagonalFactor
from .fourier import PairSum, transform_for
from .regression import Regression

# On a long series, points times frequencies that may be evaluated one by one.
_BUDGET = 20_000_000
_TOLERANCE = 0.002


def accuracy_for(effort: float) -> float:
    return 1e-13 if effort >= 1 else 1e-8


def gram(
    regression: Regression, frequency: Array, effort: float = 1
) -> tuple[Array, Array]:
    """Return ``total`` and ``twist``, with the design projected out.

    Less ``effort`` keeps fewer digits, and on a long series evaluates fewer exactly.
    """
    t, factor = regression.t, regression.factor
    diagonal, accuracy = isinstance(factor, DiagonalFactor), accuracy_for(effort)
    if not diagonal and not is_long(t):
        key = "pairs", digest(t, frequency), accuracy
        pairs = shared(key, lambda: PairSum(t, frequency, accuracy))
        total, twist = pairs([regression.precision(np.eye(len(t)))])
        return total[0], twist[0]

    transform = transform_for(t, frequency, accuracy)
    lost, lost_twist = np.zeros(len(frequency)), np.zeros(len(frequency), complex)
    for column in (
        factor.whiten_transposed(regression.basis).T if regression.floating else ()
    ):
        overlap = transform(column[None])[0]
        lost += np.abs(overlap) ** 2
        lost_twist += overlap**2
    weights = factor.diagonal[None] ** -2.0 / regression.norm
    window = transform_for(2 * t, frequency, accuracy)(weights)[0]
    if diagonal:
        return regression.norm - lost, regression.norm * window - lost_twist

    budget = max(int(effort * max(_BUDGET // len(t), 400)), 60)
    if len(frequency) <= 3 * budget:
        return _direct(regression, frequency)
    # Away from the peaks of the window, total is smooth and twist is small.
    rough = np.abs(window) + np.abs(transform(weights)[0]) ** 2
    total = _interpolate(regression, frequency, lost, rough, budget)
    rough += lost / total
    total, twist = total - lost, total * window - lost_twist
    worst = np.argsort(-rough)[: 2 * budget]
    worst = worst[rough[worst] > 0.02]
    if len(worst):
        total[worst], twist[worst] = _direct(regression, frequency[worst])
    return total, twist


def _direct(regression: Regression, frequency: Array) -> tuple[Array, Array]:
    def some(part: slice) -> Array:
        cos, sin = regression.waves(frequency[part])
        pairs = (cos, cos), (sin, sin), (cos, sin)
        return np.array([np.einsum("ij,ij->j", *pair) for pair in pairs])

    parts = chunks(len(frequency), 1_000_000 / len(regression.t))
    cc, ss, cs = np.hstack(list(parallel_map(some, parts)))
    return cc + ss, cc - ss + 2j * cs


def _interpolate(
    regression: Regression, frequency: Array, lost: Array, rough: Array, budget: int
) -> Array:
    """Return ``total`` before projection, from knots added where it bends."""
    order = np.argsort(frequency)
    grid, size = frequency[order], len(order)

    def exact(index: Array) -> Array:
        return np.log(_direct(regression, grid[index])[0] + lost[order[index]])

    spread = np.r_[np.geomspace(1, size, 24) - 1, np.linspace(0, size - 1, 16)]
    knots = np.unique(np.r_[spread.astype(int), np.argsort(-rough[order])[:16]])
    values = exact(knots)
    todo = np.setdiff1d((knots[1:] + knots[:-1]) // 2, knots)
    while len(todo) and len(knots) < 2 * budget:
        found = exact(todo)
        miss = np.abs(found - np.interp(grid[todo], grid[knots], values))
        merged = np.argsort(np.r_[knots, todo])
        knots, values = np.r_[knots, todo][merged], np.r_[values, found][merged]
        at = np.searchsorted(knots, todo[miss > _TOLERANCE])
        halves = np.r_[knots[at - 1] + knots[at], knots[at] + knots[at + 1]] // 2
        todo = np.setdiff1d(halves, knots)
    return np.exp(np.interp(frequency, grid[knots], values))
