"""Fitting a solution, and its score.

The score is ln of the marginal likelihood times the prior:

    score = -½ χ² - ½ ln det C - ½ ln det(Xᵀ C⁻¹ X) + ln(Occam factor) + ln(prior)

C is the covariance, and X holds the offsets and the user's own regressors.
"""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..._typing import Array
from ...fitting.exact import ExactLikelihood
from ...fitting.optimise import descend
from ...fitting.parametric import ParametricNoise
from ...models import Rotation
from ...series import Series
from ...spectral.factor import DiagonalFactor, Factor
from ...spectral.regression import Regression
from ..band import SearchBand
from ..signals.base import Signal, near_line
from ..signals.least_squares import SignalErrors, fit_signals, signal_errors
from ..thresholds import FEW_CYCLES, LARGE_SHARE, affordable
from ..view import View
from .joint import JointCovariance
from .noise import NoiseModels, Terms
from .solution import Solution

_STARTS = 16  # that are scanned for another noise
_CONVERGED = 1.0  # in chi-square, for turns between the noise and the signals
#: A fit stops once its steps gain this share of what it lacks to matter, or of what it
#: has gained already. So far below another score, a second turn cannot save it.
_ROUGH, _SETTLED, _FAR = 0.03, 0.003, 50.0
#: The noise is fitted with so many of the slowest signals integrated out.
_SLOWEST = 4
_KEPT = 4  # factors, designs and errors

T = TypeVar("T")


def _recent(kept: dict[Hashable, T], key: Hashable, make: Callable[[], T]) -> T:
    """Return a value from among the latest few, or make it and keep it with those."""
    kept[key] = kept.pop(key) if key in kept else make()
    if len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return kept[key]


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
    """Fits and scores solutions of one series."""

    noises: NoiseModels
    band: SearchBand
    #: Columns that a solution may choose. A later ``drift`` term needs the earlier.
    optional: dict[str, Array] = field(default_factory=dict)
    drift: tuple[str, ...] = ()
    #: In ln L, for a fit of the covariance.
    tolerance: float = 0.02
    #: By the terms of the noise, the share of the trials that these times tell apart.
    distinct_shares: dict[Terms, float] = field(default_factory=dict)
    # Signals and factors stay as they are through many fits.
    _factors: dict[Hashable, Factor] = field(default_factory=dict)
    _curves: WeakKeyDictionary[Signal, Array] = field(default_factory=WeakKeyDictionary)
    _designs: dict[Hashable, Array] = field(default_factory=dict)
    _covariances: dict[Hashable, Array] = field(default_factory=dict)
    _errors: dict[Hashable, SignalErrors] = field(default_factory=dict)

    @property
    def series(self) -> Series:
        return self.noises[()].series

    def noise(self, solution: Solution) -> ParametricNoise:
        return self.noises[solution.terms]

    def with_values(self, y: Array) -> "Solver":
        """Return the solver of other values at the same times."""
        series = replace(self.series, y=y)

        def build(terms: Terms) -> ParametricNoise:
            noise = copy(self.noises[terms])
            noise.series = series
            return noise

        noises = replace(self.noises, build=build, _built={})
        same = self.band, self.optional, self.drift, self.tolerance
        return Solver(noises, *same, self.distinct_shares)

    # What a solution leaves

    def factor(self, solution: Solution) -> Factor:
        """Return the Cholesky factor of its covariance."""
        joint = self._joint(solution)
        x = np.r_[joint.start, solution.x]

        def make() -> Factor:
            (factor,) = joint.factors(x[None], solution.extra)
            if factor is None:
                raise ValueError(
                    "The noise model gives no valid covariance for these data."
                )
            return factor

        key: Hashable = str(solution.terms), x.tobytes(), solution.extra.tobytes()
        return _recent(self._factors, key, make)

    def curve(self, signal: Signal) -> Array:
        if signal not in self._curves:
            self._curves[signal] = signal.curve(self.series)
        return self._curves[signal]

    def residuals(self, solution: Solution) -> Array:
        """Return the data less its steady signals."""
        return self.series.y - sum(map(self.curve, solution.steady))

    def left_by(self, solution: Solution) -> Array:
        """Return the data less all its signals."""
        return self.series.y - sum(map(self.curve, solution.signals))

    def is_large(self, signal: Signal, solution: Solution) -> bool:
        """Tell whether a signal changes the noise that a solution's others leave."""
        # A slow one has few others near its frequency.
        is_slow = signal.frequency * self.series.scales.span < FEW_CYCLES
        if is_slow or signal.in_covariance:
            return True
        left = self.left_by(solution.less(signal))
        return bool(self.curve(signal).var() > LARGE_SHARE * left.var())

    def could_follow(self, signal: Signal, solution: Solution) -> bool:
        """Tell whether the noise could take up much of even a small signal.

        Spread over n frequencies, it gains about z²/2n from a Δ ln L of z.
        """
        span = self.series.scales.span
        count = min(signal.frequency * span, len(self.series) / 2)
        lines = solution.quasiperiodic
        return count < 400 or any(near_line(s, signal.frequency, span) for s in lines)

    def is_red(self, solution: Solution) -> bool:
        return not isinstance(self.factor(solution), DiagonalFactor)

    def other_regressors(self, solution: Solution) -> list[frozenset[str]]:
        """Return its sets of columns with one indicator, or the drift, changed."""
        chosen, drift = solution.chosen, frozenset(self.drift)
        choices = [chosen ^ {name} for name in self.optional if name not in drift]
        for degree in range(len(drift) + 1):
            choices.append((chosen - drift) | {*self.drift[:degree]})
        return [choice for choice in choices if choice != chosen]

    def spare_freedom(self, solution: Solution) -> int:
        """Return how many more sinusoids the data have the degrees of freedom for."""
        spare = self.series.degrees_of_freedom - len(solution.x)
        if not solution.signals:
            return int(spare >= 3) + max(int(spare / 4.5) - 1, 0)
        used = len(solution.chosen) + sum(signal.freedom for signal in solution.steady)
        return int(np.ceil((spare / 1.5 - used) / 3)) - 1

    def regressors(self, solution: Solution) -> list[Array]:
        return [self.optional[name] for name in sorted(solution.chosen)]

    def design(self, solution: Solution, most: int | None = None) -> Array:
        """Return a basis of the directions in which a fit can move its curve.

        Of the modes and events it takes at ``most`` so many, the slowest.
        """
        modes = sorted([*solution.modes, *solution.events], key=lambda s: s.frequency)
        modes = modes[:most]

        def make() -> Array:
            tangents = [mode.tangent(self.series) for mode in modes]
            columns = [self.series.design, *tangents, *self.regressors(solution)]
            return independent(np.column_stack(columns))

        return _recent(self._designs, (*modes, solution.chosen), make)

    def regression(self, solution: Solution) -> Regression:
        """Return the regression on its `design`, under its covariance."""
        return Regression(self.series.t, self.factor(solution), self.design(solution))

    def view(self, solution: Solution, without: Signal | None = None) -> View:
        """Return what it leaves ``without`` a signal, whose combinations stay in."""
        others = tuple(signal for signal in solution.signals if signal is not without)
        rest = replace(solution, signals=others)
        return View(
            replace(self.series, y=self.residuals(rest)),
            self.regression(rest),
            self.band,
            tuple(rest.free),
        )

    def white_view(self, solution: Solution) -> View:
        """Return what it leaves, as if that were white and had no outliers."""
        series, design, left = (
            self.series,
            self.design(solution),
            self.left_by(solution),
        )
        scatter = np.var(left - design @ (design.T @ left))
        errors = np.zeros(len(series)) if series.errors is None else series.errors
        white = DiagonalFactor(np.sqrt(scatter / 2 + errors**2 + 1e-300))
        return View(
            replace(series, y=left),
            Regression(series.t, white, design),
            self.band,
            tuple(solution.free),
            assumed_white=True,
        )

    # The score

    def scored(self, solution: Solution, steps: int = 0) -> Solution:
        """Fit the steady signals under the covariance as it is, and give the score.

        With no ``steps``, only their linear coefficients move.
        """
        series, factor = self.series, self.factor(solution)
        regression = Regression(series.t, factor, series.design)
        fit = fit_signals(
            regression,
            series,
            solution.steady,
            self.band,
            regressors=self.regressors(solution),
            steps=steps,
        )
        score = fit.log_occam - fit.chi2 / 2 - regression.half_log_determinant
        score += solution.log_prior(self.band.visits)

        signals = fit.signals
        for signal in solution.quasiperiodic:
            score += signal.prior(self.band).log_density
            weights = factor.whiten_transposed(fit.residuals[:, None])[:, 0]
            signals.append(replace(signal, times=series.t, weights=weights))
        return replace(solution.updated(*signals), score=float(score))

    def fit(
        self, solution: Solution, wide: bool = False, against: Solution | None = None
    ) -> Solution:
        """Fit the noise and the signals in turn, and give the score.

        If ``wide``, the fit of the noise tries other starts too. A fit that is only to
        be held ``against`` another solution is rough while it stays far below that.
        """
        for turn in range(4):
            deficit = 0.0
            if against and solution.score > -np.inf:
                deficit = against.score - solution.score - _FAR / 2
            before = self.fit_noise(solution, wide and not turn, deficit)
            solution = self.scored(before, steps=1 if deficit > _FAR else 20)
            if against and solution.score < against.score - _FAR:
                break
            if not solution.steady or self._change(before, solution) < _CONVERGED:
                break
        return solution

    def _change(self, before: Solution, after: Solution) -> float:
        """Return chi-square of a change of curve that the noise fit missed."""
        change = self.residuals(after) - self.residuals(before)
        design = self.design(before, _SLOWEST)
        regression = Regression(self.series.t, self.factor(after), design)
        return float(regression.chi2(change[:, None])[0])

    # The fit of the covariance

    def _joint(self, solution: Solution) -> JointCovariance:
        return JointCovariance(self.noise(solution), solution.quasiperiodic)

    def _likelihood(
        self, solution: Solution, more: Array | None = None
    ) -> ExactLikelihood:
        """Return the restricted likelihood of its residuals, with any ``more`` columns.

        So a few slow signals cannot make the slow noise look small. The other
        parameters that were fitted count as lost degrees of freedom.
        """
        series, design = self.series, self.design(solution, _SLOWEST)
        used = series.design.shape[1] + len(solution.chosen)
        used += sum(signal.freedom for signal in solution.steady)
        freedom = len(series) - design.shape[1]
        lost = np.clip(used - design.shape[1], 0, 0.75 * freedom)
        y = self.residuals(solution) * np.sqrt(
            freedom / (freedom - lost) if lost else 1
        )
        if more is not None:
            design = independent(more, design)
        noise = cast("ParametricNoise", self._joint(solution))
        series = replace(series, y=y, design=design)
        return ExactLikelihood(noise, np.zeros(0), series, solution.extra)

    def _bounds(self, solution: Solution) -> tuple[Array, Array]:
        """Return those of all coordinates, with the error bars as a floor."""
        noise = self.noise(solution)
        lower, upper = noise.lower.copy(), self.noises.upper(solution.terms, solution.x)
        for group, (position, given) in enumerate(noise.floors.items()):
            if group not in solution.shrunk:
                lower[position] = max(given, lower[position])
        if self.noises.held is not None:
            lower = upper = self.noises.held
        own = [signal.bounds(self.band) for signal in solution.quasiperiodic]
        return (
            np.hstack([*(low for low, _ in own), lower]),
            np.hstack([*(high for _, high in own), upper]),
        )

    def _wide_starts(self, solution: Solution) -> Array:
        """Return the present noise, the same but less red, and unrelated ones."""
        noise = self.noise(solution)
        starts = np.tile(solution.x, (3, 1))
        starts[:, list(noise.space.amplitudes)] -= np.array([[0], [3], [8]])
        if Rotation in solution.terms:  # the rest may have to follow a slow signal
            starts[1:] = solution.x
            starts[1:, min(noise.space.amplitudes)] += [3, 5]
        cost = len(self.series) * (1 + len(noise.space.amplitudes))
        count = affordable(_STARTS, cost)
        return np.vstack([starts, self.unrelated_starts(solution, count)])

    def unrelated_starts(self, solution: Solution, count: int = _STARTS) -> Array:
        """Return coordinates from all over their ranges, but for any rotation's.

        No such start would hit its period.
        """
        starts = self.noise(solution).candidates(count).copy()
        if own := self.noises.places(solution.terms).get(Rotation):
            kept = [*own, *self.noise(solution).floors]
            starts[:, kept] = solution.x[kept]
        return starts

    def fit_from(
        self,
        solution: Solution,
        starts: Array | None = None,
        *,
        count: int = 1,
        below: float = np.inf,
        more: Array | None = None,
        deficit: float = 0.0,
    ) -> tuple[Solution, float]:
        """Fit the covariance, and return it with its negative log-likelihood.

        Parameters
        ----------
        solution : Solution
            Its steady signals stay as they are.
        starts : array, optional
            Rows of coordinates of the noise, each of which is tried at its best scale.
            By default the fit starts from the solution's own.
        count : int
            The number of the best starts from which to fit.
        below : float
            No fit is made from a start whose negative log-likelihood is higher.
        more : array, optional
            Further columns to integrate out.
        deficit : float
            How much the fit must gain before its precision matters.
        """
        likelihood, joint = self._likelihood(solution, more), self._joint(solution)
        data, (lower, upper) = likelihood.series.y[None], self._bounds(solution)
        x = np.r_[joint.start, solution.x][None]
        if starts is not None:
            x = np.hstack([np.tile(joint.start, (len(starts), 1)), starts])
            x = np.clip(x, lower, upper)
            nll, scales = (row[0] for row in likelihood.compare(x, data))
            scaled = np.clip(x + np.outer(scales, joint.scaling), lower, upper)
            # The bounds can spoil a start's best scale.
            x = np.vstack([x[:1], scaled[np.argsort(nll)[: count + 2]]])
            nll = likelihood.nll(x, data)
            if not nll.min() < below:
                return solution, np.inf
            deficit -= nll[0] - nll.min()
            x = x[np.argsort(nll)[: min(count, np.sum(nll < below))]]

        def value_at(point: Array) -> float:
            return float(likelihood.nll(point[None], data)[0])

        def slopes_at(point: Array) -> tuple[float, Array, Array]:
            nll, gradient, information = likelihood.objective(
                data, point[None], np.zeros(1, int)
            )
            return float(nll[0]), gradient[0], information[0]

        def tolerance(gained: float) -> float:
            return max(self.tolerance, _ROUGH * (deficit - gained), _SETTLED * gained)

        fits = []
        for row in x:
            box = self._bounds(replace(solution, x=joint.split(row)[-1]))
            fits.append(descend(value_at, slopes_at, row, *box, tolerance))
        best, lowest = min(fits, key=lambda fit: fit[1])
        *own, noise = joint.split(best)
        pairs = zip(solution.quasiperiodic, own, strict=True)
        fitted = solution.updated(*(signal.at(part) for signal, part in pairs))
        return replace(fitted, x=noise), lowest

    def fit_noise(
        self, solution: Solution, wide: bool = False, deficit: float = 0.0
    ) -> Solution:
        if self.noises.held is not None and not solution.quasiperiodic:
            return solution
        starts = self._wide_starts(solution) if wide else None
        return self.fit_from(solution, starts, deficit=deficit)[0]

    def nll(self, solution: Solution) -> float:
        """Return the negative log-likelihood that `fit_from` minimises."""
        likelihood = self._likelihood(solution)
        x = np.r_[self._joint(solution).start, solution.x]
        return float(likelihood.nll(x[None], likelihood.series.y[None])[0])

    def noise_alone(self) -> Solution:
        """Fit the simplest noise from scratch, with no signal."""
        noise, extra = self.noises[()], np.zeros(len(self.series))
        if self.noises.held is not None:
            return self.scored(Solution(x=self.noises.held, extra=extra))
        shapes = len(noise.space.ranges) - len(noise.space.amplitudes)
        starts = noise.candidates(min(8 * 2**shapes, 48))
        start = Solution(x=starts[0], extra=extra)
        return self.scored(self.fit_from(start, starts, count=1 + (shapes > 1))[0])

    def column_gain(self, solution: Solution, columns: Array) -> float:
        """Return the Δ ln L of more columns, with the noise fitted again.

        Were the scale of the noise its only unknown, this would be the statistic of
        the F test.
        """
        view = self.view(solution)
        basis = independent(view.regression.residuals(columns))
        likelihood = self._likelihood(solution, columns)
        x = np.r_[self._joint(solution).start, solution.x]
        before = likelihood.nll(x[None], likelihood.series.y[None])[0]
        fitted, after = self.fit_from(solution, more=columns)
        # They get no credit for leading the fit to a better noise.
        luck = max(self.nll(solution) - self.nll(fitted), 0)
        return float(np.sum((view.residuals @ basis) ** 2) / 2 + before - after - luck)

    def covariance(self, solution: Solution) -> Array:
        """Return that of the fitted coordinates: any signals', and then the noise's."""

        def make() -> Array:
            likelihood, joint = self._likelihood(solution), self._joint(solution)
            x, data = np.r_[joint.start, solution.x], likelihood.series.y[None]
            information = likelihood.objective(data, x[None], np.zeros(1, int))[2][0]
            # A coordinate that the data leave free has about the spread of its range.
            return np.linalg.inv(information + 0.1 * np.eye(len(x)))

        return _recent(self._covariances, solution, make)

    def errors(self, solution: Solution) -> SignalErrors:
        """Return the errors of its steady signals, under its noise."""

        def make() -> SignalErrors:
            series, regressors = self.series, self.regressors(solution)
            regression = Regression(series.t, self.factor(solution), series.design)
            signals = solution.steady
            return signal_errors(regression, series, signals, self.band, regressors)

        return _recent(self._errors, solution, make)

    def covariances(self, solution: Solution) -> dict[int, Array]:
        """Return by label the covariance of each quasi-periodic signal's fit."""
        if not solution.quasiperiodic:
            return {}
        whole, joint = self.covariance(solution), self._joint(solution)
        places = zip(
            solution.quasiperiodic, joint.split(np.arange(len(whole))), strict=False
        )
        return {signal.label: whole[np.ix_(own, own)] for signal, own in places}
