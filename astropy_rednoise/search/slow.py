"""The false alarm probability of a signal of few cycles, by simulation.

The asymptotic formula is too harsh on such signals. Here series are drawn from the
noise that fits best without the signal, and the data's likelihood ratio is ranked among
theirs. Signals and noises lie on grids, and the seed is fixed.
"""

from collections.abc import Iterator

import numpy as np

from .._typing import Array
from ..spectral.factor import DiagonalFactor, SemiseparableFactor
from ..spectral.regression import Regression
from .solution import Solution
from .solver import Solver

#: The cycles in the span that count as few, and their share of the probability.
CYCLES, SHARE = (1.0, 6.0), 0.25
_STEP = 0.125  # cycles
#: Of the red noise: its time scales in spans, and its variances over the white noise's.
_TAUS, _RATIOS = np.geomspace(0.003, 3, 8), np.geomspace(0.3, 1000, 8)
#: Draws are added in these batches, until so many have beaten the data.
_BATCHES, _ENOUGH = (250, 750, 2000), 25
RAREST = 1 / sum(_BATCHES) / SHARE  # the fewest false alarms that the draws can show
#: The cost grows with the points, and the formula is then good enough.
MOST_POINTS = 500


def _noises(solver: Solver, solution: Solution, index: int) -> list[Regression]:
    """Return the regression on the other signals, under each noise of the grid."""
    series, noise = solver.series, solver.noise
    white = (
        noise.covariance(noise.states(solution.x[None])[0]).plus(solution.extra).white
    )
    white = np.asarray(white) + 1e-9
    design, unit = solver.design(solution.less(index)), np.median(white)
    terms = [
        [r * unit, 0, 1 / (tau * series.scales.span), 0]
        for tau in _TAUS
        for r in _RATIOS
    ]
    factors = [SemiseparableFactor(series.t, np.array([term]), white) for term in terms]
    return [
        Regression(series.t, f, design) for f in [DiagonalFactor(white**0.5), *factors]
    ]


class _Ratios:
    """The likelihood ratio of the best slow signal, with the noise fitted both ways."""

    def __init__(
        self, noises: list[Regression], curves: Array, penalties: Array
    ) -> None:
        self._noises, self._penalties = noises, penalties
        self._freedom = len(curves) - noises[0].design.shape[1]
        self._halves, self._directions = [], []
        for noise in noises:
            triangle = np.asarray(np.linalg.qr(noise.factor.whiten(noise.design), "r"))
            self._halves.append(
                np.log(np.r_[noise.factor.diagonal, np.abs(triangle.diagonal())]).sum()
            )
            first, second = np.split(
                noise.residuals(curves.reshape(len(curves), -1)), 2, axis=1
            )
            first /= np.linalg.norm(first, axis=0) + 1e-150
            second -= first * np.sum(first * second, axis=0)
            second /= np.linalg.norm(second, axis=0) + 1e-150
            self._directions.append(np.hstack([first, second]).T.astype(np.float32))

    def _fits(self, y: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each noise's ln L with no signal, and the share that each signal takes."""
        for noise, half, directions in zip(
            self._noises, self._halves, self._directions, strict=True
        ):
            left = noise.residuals(y)
            chi2 = np.sum(left**2, axis=0)
            along = np.square(directions @ (left / chi2**0.5).astype(np.float32))
            yield -half - self._freedom / 2 * np.log(chi2), np.add(*np.split(along, 2))

    def __call__(self, y: Array, which: Array | slice = slice(None)) -> Array:
        without = both = np.full(y.shape[1], -np.inf)
        penalties = self._penalties[which]
        for alone, shares in self._fits(y):
            without = np.maximum(without, alone)
            for penalty in np.unique(penalties):
                share = shares[which][penalties == penalty].max(axis=0)
                gain = -self._freedom / 2 * np.log1p(-np.minimum(share, 1 - 1e-6))
                both = np.maximum(both, alone + gain - penalty)
        return both - without


def slow_probability(
    solver: Solver, solution: Solution, index: int, without: Solution
) -> float | None:
    """Return the chance that noise gives a slow signal like one of a solution's.

    It is None for a kind that has no grid.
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
    ratios = _Ratios(_noises(solver, solution, index), curves, penalties)
    own = ratios(series.y[:, None], np.abs(frequency - signal.frequency) * span < 0.5)[
        0
    ]
    source, draws = solver.factor(without), np.zeros(0)
    for batch, size in enumerate(_BATCHES):
        noise = source.simulate(size, np.random.default_rng(batch))
        draws = np.r_[draws, ratios(noise)]
        if (beaten := np.count_nonzero(draws >= own)) >= _ENOUGH:
            break
    return (beaten + 0.5) / len(draws)
