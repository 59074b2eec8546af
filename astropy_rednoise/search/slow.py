"""The false alarm probability of a signal of few cycles, by simulation.

The asymptotic formula is too harsh on such signals. Here series are drawn from the
noise that fits best without the signal, and the data's likelihood ratio is ranked among
theirs. Signals and noises lie on grids, and the seed is fixed.
"""

from itertools import product

import numpy as np

from .._blocks import chunks
from .._typing import Array
from ..spectral.factor import SemiseparableFactor
from ..spectral.regression import Regression
from .solution import Solution
from .solver import Solver

#: The cycles in the span that count as few, and their share of the probability.
#: In long surveys, a third of the known companions have so few.
CYCLES, SHARE = (1.0, 6.0), 1 / 3
_STEP = 1 / 12  # cycles
#: Red noises, by their time scale in spans and their variance over the white noise's.
#: Beside a real signal little is left, and asking for that gives the test its power.
_ANY = [(1.0, 0.0), *product(np.geomspace(0.003, 3, 10), np.geomspace(0.3, 1000, 9))]
_MILD = [(1.0, 0.0), (0.003, 1.0), (0.003, 5.0), (0.03, 1.0)]
#: Draws are added in these batches, until so many have beaten the data, or so many
#: would have at the threshold. Near it they go on, until the verdict is clear.
_BATCHES, _ENOUGH = (200, 300, 500, *[1000] * 15), 12
#: The cost grows with the points, and the formula is then good enough.
MOST_POINTS = 500


def _noises(
    solver: Solver, solution: Solution, index: int, grid: list[tuple[float, float]]
) -> list[Regression]:
    """Return the regression on the other signals, under each noise of a grid."""
    series, noise = solver.series, solver.noise
    state = noise.states(solution.x[None])[0]
    white = np.asarray(noise.covariance(state).plus(solution.extra + 1e-9).white)
    design, unit, span = (
        solver.design(solution.less(index)),
        np.median(white),
        series.scales.span,
    )
    terms = [np.array([[ratio * unit, 0, 1 / (tau * span), 0]]) for tau, ratio in grid]
    return [
        Regression(series.t, SemiseparableFactor(series.t, t, white), design)
        for t in terms
    ]


def _half_log_determinant(noise: Regression) -> float:
    triangle = np.asarray(np.linalg.qr(noise.factor.whiten(noise.design), "r"))
    return float(
        np.log(np.r_[noise.factor.diagonal, np.abs(triangle.diagonal())]).sum()
    )


def _directions(noise: Regression, curves: Array) -> Array:
    """Return two orthonormal rows for each pair of curves: (2, pairs, times)."""
    left = noise.rough_residuals(curves.reshape(len(curves), -1))
    first, second = rows = np.ascontiguousarray(left.T).reshape(2, -1, len(curves))
    first /= np.linalg.norm(first, axis=1, keepdims=True) + 1e-30
    second -= first * np.vecdot(first, second)[:, None]
    second /= np.linalg.norm(second, axis=1, keepdims=True) + 1e-30
    return rows


def _squared(columns: Array) -> Array:
    return np.einsum("ij,ij->j", columns, columns).astype(float)


class _Ratios:
    """The likelihood ratio of the best slow signal in mild noise, to noise alone.

    The curves with no penalty come first, and choose the mild noise for the others.
    """

    def __init__(
        self,
        alone: list[Regression],
        mild: list[Regression],
        curves: Array,
        penalties: Array,
    ) -> None:
        self._noises, self._mild = [*mild, *alone], len(mild)
        self._halves = np.array([[_half_log_determinant(n)] for n in self._noises])
        self._directions = [_directions(noise, curves) for noise in mild]
        self._half_freedom = (len(curves) - alone[0].design.shape[1]) / 2
        self._discounts = np.exp(penalties / self._half_freedom, dtype=np.float32)
        self._plain = np.count_nonzero(penalties == 0)

    def _gain(self, directions: Array, left: Array, which: Array) -> Array:
        """Return the highest Δ ln L among some curves, for residuals of unit norm."""
        share, discounts = np.empty(left.shape[1]), self._discounts[which, None]
        directions = directions[:, which]
        for part in chunks(len(share), 64):  # which stay in the processor's cache
            along = directions @ left[:, part]
            first, second = np.square(along, out=along)
            share[part] = ((1 - first - second) * discounts).min(axis=0)
        return -self._half_freedom * np.log(np.maximum(share, 1e-6))

    def __call__(self, y: Array, which: Array) -> Array:
        """Return the ratio of each series, for the curves at the indices ``which``."""
        y = y.astype(np.float32)
        chi2 = np.array([_squared(noise.rough_residuals(y)) for noise in self._noises])
        without = -self._halves - self._half_freedom * np.log(chi2)
        mild = list(enumerate(self._directions))
        left = [
            self._noises[k].rough_residuals(y) / np.sqrt(chi2[k], dtype=np.float32)
            for k, _ in mild
        ]
        plain = which[which < self._plain]
        scores = [without[k] + self._gain(own, left[k], plain) for k, own in mild]
        chosen, both = np.argmax(scores, axis=0), np.empty(y.shape[1])
        for k, own in mild:
            rows = chosen == k
            both[rows] = without[k, rows] + self._gain(own, left[k][:, rows], which)
        return both - without[self._mild :].max(axis=0)


def slow_probability(
    solver: Solver, solution: Solution, index: int, without: Solution, threshold: float
) -> float | None:
    """Return the chance that noise gives a slow signal like one of a solution's.

    It is most precise near ``threshold``, and None for a kind that has no grid.
    """
    signal = solution.signals[index]
    series, span = solver.series, solver.series.scales.span
    grid = np.arange(CYCLES[0], CYCLES[1] + _STEP / 2, _STEP) / span
    if not (shapes := signal.grid_curves(series.t, grid)):
        return None
    curves = np.concatenate(
        [own.reshape(len(series), 2, -1) for own, _ in shapes], axis=2
    )
    penalties = np.concatenate([np.full(own[0, 0].size, cost) for own, cost in shapes])
    frequency = np.concatenate([np.repeat(grid, own.shape[3]) for own, _ in shapes])
    alone, mild = (_noises(solver, solution, index, own) for own in (_ANY, _MILD))
    ratios = _Ratios(alone, mild, curves, penalties)
    near = np.flatnonzero(np.abs(frequency - signal.frequency) * span < 0.5)
    (own,) = ratios(series.y[:, None], near)
    source, draws = solver.factor(without), np.zeros(0)
    for batch, size in enumerate(_BATCHES):
        noise = source.simulate(size, np.random.default_rng(batch))
        draws = np.r_[draws, ratios(noise, np.arange(len(frequency)))]
        beaten, expected = int(np.sum(draws >= own)), threshold * len(draws)
        clear = abs(beaten - expected) > 2 * np.sqrt(expected)
        if clear and max(beaten, expected) >= _ENOUGH:
            break
    return (beaten + 0.5) / len(draws)
