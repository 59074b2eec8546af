"""One account of the data, and the fits that compare such accounts."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._typing import Array
from ..fitting.exact import ExactLikelihood
from ..fitting.optimise import minimise
from ..fitting.parametric import ParametricNoise
from ..spectral.regression import Regression
from . import outliers
from .signal import Signal, polish

#: The gain in log likelihood for which a drift term or an indicator is taken in.
COLUMN_PRICE = 4.0
# Error bars count as too large only on this gain, since signals can eat the scatter.
_SHRINK_PRICE = 6.0


@dataclass(frozen=True, eq=False)
class Solution:
    """Signals, noise coordinates ``x``, optional columns and outliers' variances."""

    signals: list[Signal]
    x: Array
    chosen: frozenset[str]
    extra: Array

    def less(self, index: int) -> "Solution":
        return replace(self, signals=self.signals[:index] + self.signals[index + 1 :])


def independent(columns: Array) -> Array:
    """Return an orthonormal basis of the columns, however degenerate they are."""
    norms = np.linalg.norm(columns, axis=0)
    basis, values, _ = np.linalg.svd(columns[:, norms > 0] / norms[norms > 0], False)
    return basis[:, values > 1e-8]


def _price(shrunk: Array) -> float:
    """Return the gain that shows some instruments' error bars to be too large."""
    return _SHRINK_PRICE * float(shrunk.sum()) ** 0.5


class Solver:
    """Fits solutions to a series. The noise is fitted by restricted likelihood.

    Every fitted direction, the signals' frequencies among them, is integrated out.
    So a few slow signals cannot make the slow noise look small.

    ``optional`` columns enter a solution if they earn it; a later one of ``drift``
    needs the earlier ones. With ``held`` coordinates the noise is known.
    """

    def __init__(
        self,
        noise: ParametricNoise,
        limits: tuple[float, float],
        optional: dict[str, Array] | None = None,
        drift: tuple[str, ...] = (),
        held: Array | None = None,
    ) -> None:
        self.noise, self.series, self.limits = noise, noise.series, limits
        self.optional, self.drift, self._held = optional or {}, drift, held
        shapes = len(noise.space.ranges) - len(noise.space.amplitudes)
        self._starts = noise.candidates(min(8 * 2**shapes, 48))
        self._trusted = noise.lower.copy()  # the bounds, with error bars as given
        for position, given in noise.floors.items():
            self._trusted[position] = max(given, noise.lower[position])
        self._lower = self._trusted

    def design(self, solution: Solution, more: Array | None = None) -> Array:
        t = self.series.t
        columns = [self.series.design, *(s.tangent(t) for s in solution.signals)]
        columns += [self.optional[name] for name in sorted(solution.chosen)]
        return independent(np.column_stack(columns + ([] if more is None else [more])))

    def regression(self, solution: Solution, more: Array | None = None) -> Regression:
        """Return the regression on everything in a solution, under its noise."""
        (factor,) = self.noise.factors(solution.x[None], solution.extra)
        if factor is None:
            raise ValueError(
                "The noise model gives no valid covariance for these data."
            )
        return Regression(self.series.t, factor, self.design(solution, more))

    def _likelihood(self, solution: Solution, more: Array | None) -> ExactLikelihood:
        series = replace(self.series, design=self.design(solution, more))
        return ExactLikelihood(self.noise, np.zeros(0), series, solution.extra)

    def without_waves(self, solution: Solution) -> list[Solution]:
        """Return the solution less each part of its noise that has a period."""
        found = []
        for position, part in self.noise.space.amplitudes.items():
            if "period" in part.ranges and self._held is None:
                found.append(replace(solution, x=solution.x.copy()))
                found[-1].x[position] = self._lower[position]
        return found

    def nll(self, solution: Solution) -> float:
        return float(
            self._likelihood(solution, None).nll(solution.x[None], self.series.y[None])[
                0
            ]
        )

    def _scanned(
        self, likelihood: ExactLikelihood, starts: Array
    ) -> tuple[Array, Array]:
        """Return starts at their best scale, and their NLLs, the likeliest first."""
        nll, scale = likelihood.compare(self.noise.clip(starts), self.series.y[None])
        order = np.argsort(nll[0], kind="stable")
        starts = starts + scale[0, :, None] * self.noise.scaling
        return np.clip(starts, self._lower, self.noise.upper)[order], nll[0, order]

    def _minimised(self, likelihood: ExactLikelihood, x: Array) -> tuple[Array, float]:
        objective = partial(likelihood.objective, np.tile(self.series.y, (len(x), 1)))
        x, nll = minimise(objective, x, self._lower, self.noise.upper, 0.02, 30)
        return x[nll.argmin()], float(nll.min())

    def best_of(
        self, solution: Solution, starts: Array, count: int, hope: float
    ) -> tuple[Solution, float]:
        """Fit the noise from the best few starts with an NLL under ``hope``."""
        likelihood = self._likelihood(solution, None)
        starts, nll = self._scanned(likelihood, starts)
        if not nll[0] < hope:
            return replace(solution, x=starts[0]), float(nll[0])
        x, lowest = self._minimised(likelihood, starts[nll < hope][:count])
        return replace(solution, x=x), lowest

    def refit(
        self, solution: Solution, more: Array | None = None, wide: bool = False
    ) -> tuple[Solution, float]:
        """Fit the noise again; return the gain too. ``wide`` tries other starts."""
        if self._held is not None or not len(self._lower):
            return solution, 0.0
        likelihood, starts = self._likelihood(solution, more), solution.x[None]
        if wide:
            # Many points leave the likelihood few maxima.
            few = self._starts[: max(4, 8000 // len(self.series))]
            scanned = self._scanned(likelihood, np.vstack([starts, few]))[0]
            starts = np.vstack([starts, scanned[:2]])
        nll = likelihood.nll(starts, self.series.y[None])
        x, lowest = self._minimised(likelihood, starts[[nll.argmin()]])
        return replace(solution, x=x), float(nll[0] - lowest)

    def noise_alone(self, solution: Solution) -> Solution:
        """Fit the noise from scratch, with all else as it is."""
        if self._held is not None:
            return replace(solution, x=self._held)
        solution = self.best_of(
            solution, self._starts, 1 + (len(self._starts) > 16), np.inf
        )[0]
        return self.doubt_errors(solution)

    def plain(self) -> Solution:
        """Return the solution with noise alone."""
        return self.noise_alone(
            Solution([], np.zeros(0), frozenset(), np.zeros(len(self.series)))
        )

    def first(self, signals: list[Signal]) -> Solution:
        """Return the solution with only the signals that are known."""
        solution = self.polished(replace(self.plain(), signals=signals))[0]
        return self.settle(solution) if signals else self.grown(solution)[0]

    def _trust_errors(self, solution: Solution) -> Solution:
        """Take the error bars as given again, if the reason for doubt has gone."""
        below = solution.x < self._trusted
        self._lower = self._trusted
        if below.any():
            given = replace(solution, x=np.maximum(solution.x, self._trusted))
            given = self.refit(given, wide=True)[0]
            if self.nll(given) - self.nll(solution) <= _price(below):
                return given
            self._lower = np.where(below, self.noise.lower, self._trusted)
        return solution

    def doubt_errors(self, solution: Solution) -> Solution:
        """Let the white noise fall below the error bars, if the data leave no doubt."""
        if self._held is not None:
            return solution
        solution = self._trust_errors(solution)
        pressed = (solution.x <= self._lower + 1e-6) & (self._lower > self.noise.lower)
        if not pressed.any():
            return solution
        before = self._lower
        self._lower = np.where(pressed, self.noise.lower, before)
        freed, gain = self.refit(solution, wide=True)
        if gain > _price(pressed):
            return freed
        self._lower = before
        return solution

    def polished(self, solution: Solution) -> tuple[Solution, float]:
        """Fit the signals again; return the gain too."""
        if not solution.signals:
            return solution, 0.0
        regression, y = self.regression(replace(solution, signals=[])), self.series.y
        before = polish(regression, y, solution.signals, self.limits, 0)[1]
        signals, chi2 = polish(regression, y, solution.signals, self.limits)
        return replace(solution, signals=signals), (before - chi2) / 2

    def column_gain(
        self, without: Solution, columns: Array, near: Array | None = None
    ) -> tuple[float, Array]:
        """Return the log likelihood gained by more columns, and the noise with them.

        ``without`` must hold the noise that fits best without them. Were the scale
        of the noise its only unknown, this would be the statistic of the F test.
        """
        y = self.series.y[:, None]
        gain = self.regression(without).chi2(y) - self.regression(
            without, columns
        ).chi2(y)
        if near is None or self._held is not None:
            fitted, more = self.refit(without, columns)
            return float(gain[0] / 2 + more), fitted.x
        both = np.array([without.x, near])
        nll = self._likelihood(without, columns).nll(both, y.T)
        fitted, more = self.refit(replace(without, x=both[nll.argmin()]), columns)
        return float(gain[0] / 2 + nll[0] - nll.min() + more), fitted.x

    def _additions(self, chosen: frozenset[str]) -> list[frozenset[str]]:
        sets = [frozenset(self.drift[: k + 1]) - chosen for k in range(len(self.drift))]
        sets += [frozenset([n]) - chosen for n in self.optional if n not in self.drift]
        return [names for names in sets if names]

    def _columns(self, names: frozenset[str]) -> Array:
        return np.column_stack([self.optional[name] for name in sorted(names)])

    def grown(self, solution: Solution) -> tuple[Solution, float]:
        """Take in the columns and outliers that earn it; return their price too."""
        y, paid = self.series.y, 0.0
        for _ in range(len(self.optional) + 3):
            regression = self.regression(solution)
            found = outliers.extra_variance(regression, y, solution.extra)
            fresh = (found > 0) & (solution.extra == 0)
            if fresh.any() and np.mean(fresh | (solution.extra > 0)) <= outliers.MOST:
                paid += outliers.price(len(y)) * fresh.sum()
                extra = np.where(fresh, found, solution.extra)
                solution = self.refit(
                    replace(solution, extra=extra), wide=len(y) < 1000
                )[0]
                continue
            left, best = regression.residuals(y[:, None])[:, 0], (0.0, solution)
            for names in self._additions(solution.chosen):
                columns, price = self._columns(names), COLUMN_PRICE * len(names)
                basis = independent(regression.residuals(columns))
                if np.sum((left @ basis) ** 2) / 2 > price / 3:
                    gain, x = self.column_gain(solution, columns)
                    if gain - price > best[0]:
                        best = (
                            gain - price,
                            replace(solution, x=x, chosen=solution.chosen | names),
                        )
            if best[1] is solution:
                break
            paid += COLUMN_PRICE * len(best[1].chosen - solution.chosen)
            solution = best[1]
        return solution, paid

    def _trimmed(self, solution: Solution) -> Solution:
        """Let go of the columns and outliers that are no longer needed."""
        y = self.series.y
        for name in sorted(solution.chosen, reverse=True):
            if name in self.drift[:-1] and self.drift[-1] in solution.chosen:
                continue
            without = replace(solution, chosen=solution.chosen - {name})
            chi2 = [self.regression(s).chi2(y[:, None])[0] for s in (without, solution)]
            if chi2[0] - chi2[1] < 8 * COLUMN_PRICE:
                without = self.refit(without)[0]
                gain = self.column_gain(
                    without, self.optional[name][:, None], solution.x
                )[0]
                solution = without if gain < COLUMN_PRICE else solution
        if solution.extra.any():
            found = outliers.extra_variance(
                self.regression(solution), y, solution.extra
            )
            solution = replace(solution, extra=found * (solution.extra > 0))
            solution = self.refit(solution)[0]
        return solution

    def converge(self, solution: Solution) -> Solution:
        """Fit the noise and the signals in turn."""
        for done in range(6):
            solution = self.refit(solution, wide=not done)[0]
            solution, gain = self.polished(solution)
            if gain < 0.2:
                break
        return solution

    def settle(self, solution: Solution) -> Solution:
        """Fit everything, and decide afresh on the columns and the outliers."""
        solution = self.converge(solution)
        decided = self.grown(self._trimmed(solution))[0]
        same = decided.chosen == solution.chosen
        if same and np.array_equal(decided.extra > 0, solution.extra > 0):
            return decided
        return self.converge(decided)
