"""Fitting the noise and the signals of a solution."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import cast

import numpy as np

from .._typing import Array
from ..fitting.exact import ExactLikelihood
from ..fitting.optimise import minimise
from ..fitting.parametric import ParametricNoise
from ..series import Series
from ..series.filters import shared_visits
from ..spectral.factor import Factor
from ..spectral.regression import Regression
from .joint import JointCovariance, Recent
from .polish import polish
from .signals.base import Signal
from .solution import Solution

#: The Δ ln L for which a drift term or an indicator is fitted.
COLUMN_PENALTY = 4.0
#: A refit scans this many starts, divided by the number of points, within limits.
_STARTS_TIMES_POINTS, _STARTS = 8000, (4, 16)
_CONVERGED = 0.2  # in ln L, for turns between the noise and the signals


def independent(columns: Array, basis: Array | None = None) -> Array:
    """Return an orthonormal basis of the columns, however degenerate they are.

    It extends any earlier ``basis``.
    """
    norms = np.linalg.norm(columns, axis=0)
    columns = columns[:, norms > 0] / norms[norms > 0]
    if basis is not None:
        columns -= basis @ (basis.T @ columns)
    new, values, _ = np.linalg.svd(columns, False)
    new = new[:, values > 1e-8]
    return new if basis is None else np.hstack([basis, new])


@dataclass(frozen=True, eq=False)
class Solver:
    """Fits solutions to a series. The noise is fitted by restricted likelihood.

    Every fitted direction, the signals' frequencies among them, is integrated out.
    So a few slow signals cannot make the slow noise look small.
    """

    noise: ParametricNoise
    #: Of the signals' frequencies.
    limits: tuple[float, float] = (0, np.inf)
    #: Columns that a solution may choose. A later ``drift`` term needs the earlier.
    optional: dict[str, Array] = field(default_factory=dict)
    drift: tuple[str, ...] = ()
    #: The coordinates of a noise that is known.
    held: Array | None = None
    #: In ln L, for a fit of the covariance.
    tolerance: float = 0.02
    #: The probabilities of slow signals that have been simulated.
    simulated: dict[Hashable, float | None] = field(default_factory=dict)
    #: The signals whose aliases have been ruled out.
    unrivalled: set[Hashable] = field(default_factory=set)
    _recent: Recent = field(default_factory=dict)

    @property
    def series(self) -> Series:
        return self.noise.series

    @cached_property
    def visits(self) -> Array | None:
        """Each point's visit, if several filters share those."""
        return shared_visits(self.series)

    @cached_property
    def starts(self) -> Array:
        space = self.noise.space
        shapes = len(space.ranges) - len(space.amplitudes)
        return self.noise.candidates(min(8 * 2**shapes, 48))

    def lower(self, solution: Solution) -> Array:
        """Return the bounds that keep the white noise above the error bars."""
        lower = self.noise.lower.copy()
        for position, given in self.noise.floors.items():
            if position not in solution.shrunk:
                lower[position] = max(given, lower[position])
        return lower

    def columns(self, names: frozenset[str]) -> Array:
        return np.column_stack([self.optional[name] for name in sorted(names)])

    @cached_property
    def _basis(self) -> Callable[[tuple[Signal, ...], frozenset[str]], Array]:
        """Signals and columns stay as they are through many fits of the noise."""
        series, optional = self.series, self.optional

        @lru_cache(8)
        def basis(signals: tuple[Signal, ...], chosen: frozenset[str]) -> Array:
            columns = [series.design, *(signal.tangent(series) for signal in signals)]
            columns += [optional[name] for name in sorted(chosen)]
            return independent(np.column_stack(columns))

        return basis

    def design(self, solution: Solution, more: Array | None = None) -> Array:
        basis = self._basis(tuple(solution.signals), solution.chosen)
        return basis if more is None else independent(more, basis)

    def _joint(self, solution: Solution) -> JointCovariance:
        return JointCovariance(self.noise, solution.signals, self.limits, self._recent)

    def factor(self, solution: Solution) -> Factor:
        joint = self._joint(solution)
        (factor,) = joint.factors(np.r_[joint.start, solution.x][None], solution.extra)
        if factor is None:
            raise ValueError(
                "The noise model gives no valid covariance for these data."
            )
        return factor

    def regression(self, solution: Solution, more: Array | None = None) -> Regression:
        """Return the regression on everything in a solution, under its covariance."""
        return Regression(
            self.series.t, self.factor(solution), self.design(solution, more)
        )

    def chi2(self, solution: Solution, more: Array | None = None) -> float:
        return float(self.regression(solution, more).chi2(self.series.y[:, None])[0])

    def _likelihood(
        self, solution: Solution, more: Array | None = None
    ) -> tuple[ExactLikelihood, JointCovariance]:
        series = replace(self.series, design=self.design(solution, more))
        joint = self._joint(solution)
        noise = cast("ParametricNoise", joint)
        return ExactLikelihood(noise, np.zeros(0), series, solution.extra), joint

    def nll(self, solution: Solution, more: Array | None = None) -> float:
        likelihood, joint = self._likelihood(solution, more)
        x = np.r_[joint.start, solution.x]
        return float(likelihood.nll(x[None], self.series.y[None])[0])

    def covariances(self, solution: Solution) -> list[Array]:
        """Return the covariance of each signal's coordinates, by Fisher's matrix."""
        likelihood, joint = self._likelihood(solution)
        x = np.r_[joint.start, solution.x]
        if not len(joint.start):
            return [np.zeros((0, 0))] * len(solution.signals)
        information = likelihood.objective(
            self.series.y[None], x[None], np.zeros(1, int)
        )
        # A coordinate that the data leave free has about the spread of its range.
        whole = np.linalg.inv(information[2][0] + 0.1 * np.eye(len(x)))
        return [whole[np.ix_(own, own)] for own in joint.split(np.arange(len(x)))[:-1]]

    def _scanned(
        self, likelihood: ExactLikelihood, starts: Array, lower: Array
    ) -> tuple[Array, Array]:
        """Return starts at their best scale, and their NLLs, the likeliest first."""
        nll, scale = likelihood.compare(self.noise.clip(starts), self.series.y[None])
        order = np.argsort(nll[0], kind="stable")
        starts = starts + scale[0, :, None] * self.noise.scaling
        return np.clip(starts, lower, self.noise.upper)[order], nll[0, order]

    def _minimised(
        self, likelihood: ExactLikelihood, x: Array, lower: Array, upper: Array
    ) -> tuple[Array, float]:
        objective = partial(likelihood.objective, np.tile(self.series.y, (len(x), 1)))
        x, nll = minimise(objective, x, lower, upper, self.tolerance, 30)
        return x[nll.argmin()], float(nll.min())

    def fit_from(
        self, solution: Solution, starts: Array, count: int, below: float = np.inf
    ) -> tuple[Solution, float]:
        """Fit the noise from the best few starts whose NLL is ``below`` a limit."""
        likelihood, lower = self._likelihood(solution)[0], self.lower(solution)
        starts, nll = self._scanned(likelihood, starts, lower)
        if not nll[0] < below:
            return replace(solution, x=starts[0]), float(nll[0])
        starts = starts[nll < below][:count]
        x, lowest = self._minimised(likelihood, starts, lower, self.noise.upper)
        return replace(solution, x=x), lowest

    def refit(
        self, solution: Solution, more: Array | None = None, wide: bool = False
    ) -> tuple[Solution, float]:
        """Fit the covariance again; return Δ ln L too. ``wide`` tries other starts."""
        likelihood, joint = self._likelihood(solution, more)
        lower, upper, starts = self.lower(solution), joint.upper, solution.x[None]
        if self.held is not None:
            lower = upper[len(joint.start) :] = self.held
        elif wide and len(lower):
            starts = np.vstack(
                [starts, *np.maximum(lower, [solution.x, *solution.earlier])[1:]]
            )
            if not len(joint.start):
                # Many points leave the likelihood few maxima.
                count = np.clip(_STARTS_TIMES_POINTS // len(self.series), *_STARTS)
                few = self.starts[:count]
                scanned = self._scanned(likelihood, np.vstack([solution.x, few]), lower)
                starts = np.vstack([starts, scanned[0][:2]])
        lower = np.r_[joint.lowest, lower]
        if np.all(lower == upper):
            return solution, 0.0
        starts = np.hstack([np.tile(joint.start, (len(starts), 1)), starts])
        nll = likelihood.nll(starts, self.series.y[None])
        x, lowest = self._minimised(likelihood, starts[[nll.argmin()]], lower, upper)
        fitted = self.conditioned(solution, x, likelihood.series.design)
        return fitted, float(nll[0] - lowest)

    def conditioned(
        self, solution: Solution, x: Array | None = None, design: Array | None = None
    ) -> Solution:
        """Give each term of the covariance the curve that the other signals leave it.

        ``x`` are new coordinates for the whole covariance.
        """
        joint, signals, t = self._joint(solution), solution.signals, self.series.t
        x = np.r_[joint.start, solution.x] if x is None else x
        *own, noise = joint.split(x)
        if len(joint.start) and (
            factor := next(iter(joint.factors(x[None], solution.extra)))
        ):
            design = self.design(solution) if design is None else design
            weights = Regression(t, factor, design).precision(self.series.y[:, None])
            signals = [
                signal.conditioned(coordinates, t, weights[:, 0])
                for signal, coordinates in zip(signals, own, strict=True)
            ]
        return replace(solution, signals=signals, x=noise)

    def polished(self, solution: Solution) -> tuple[Solution, float]:
        """Fit the signals' curves again, and return Δ ln L too."""
        if not solution.signals:
            return solution, 0.0
        design = self.design(replace(solution, signals=[]))
        regression = Regression(self.series.t, self.factor(solution), design)
        found = polish(regression, self.series, solution.signals, self.limits)
        return replace(solution, signals=found.signals), (found.start - found.chi2) / 2

    def converge(self, solution: Solution) -> Solution:
        """Fit the noise and the signals in turn."""
        for done in range(6):
            solution, gain = self.polished(self.refit(solution, wide=not done)[0])
            if gain < max(_CONVERGED, 2 * self.tolerance):
                break
        return solution

    def column_gain(
        self, without: Solution, columns: Array, near: Array | None = None
    ) -> tuple[float, Array]:
        """Return the Δ ln L of more columns, and the noise with them.

        ``without`` must hold the noise that fits best without them. Were the scale
        of the noise its only unknown, this would be the statistic of the F test.
        """
        gain = (self.chi2(without) - self.chi2(without, columns)) / 2
        if near is not None and self.held is None:
            other = replace(without, x=near)
            if (better := self.nll(without, columns) - self.nll(other, columns)) > 0:
                without, gain = other, gain + better
        fitted, more = self.refit(without, columns)
        return float(gain + more), fitted.x
