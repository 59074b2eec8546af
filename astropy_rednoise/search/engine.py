"""The search: propose, overshoot, and prune."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from ..spectral.band import Band
from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from .outliers import needless
from .proposals import (
    ECCENTRICITY_PRICE,
    best_shape,
    fourier_series,
    gains,
    highest,
)
from .risk import Risk
from .signal import Signal, apart
from .solution import COLUMN_PRICE, Solution, Solver
from .substitutes import absorbing, with_distant_orbit

_PATIENCE = 3  # proposals that fail in a row
#: Each further member of a group must make it this much less probable, in the log.
_MEMBER = np.log(10)
#: Planets grow rarer from 3 d down to 1 d, by this much in the log.
_RARE, _RARE_DAYS = np.log(50), (1, 3)
#: A signal outside the band must be this much clearer, in the log.
_OUTSIDE = np.log(100)
_FAR = 3.5
_CERTAIN = np.log(1e-15)
_RELEASE_PRICE = 8.0  # of moving a known period


@dataclass(frozen=True, eq=False)
class Verdict:
    """A signal given the others: its gain in log likelihood, and `Risk.log_count`."""

    signal: Signal
    gain: float
    count: float
    #: The best account of the data without it.
    without: Solution


class Search:
    """Finds the signals in a solver's series.

    Signals outside the ``band`` but within ``reach`` are fitted too, lest they leak
    into it. ``shifts`` are the frequencies by which the sampling makes aliases.
    ``day`` is given where the signals may be planets, few of which are faster.
    """

    def __init__(
        self,
        solver: Solver,
        band: Band,
        reach: Band,
        shifts: Array,
        orbits: bool,
        day: float | None,
        tell: Callable[[Signal], object],
    ) -> None:
        self.solver, self._series, self._tell = solver, solver.series, tell
        self._shifts, self._orbits, self._span = (
            shifts,
            orbits,
            self._series.scales.span,
        )
        even = np.ones(len(self._series))
        self.risk, self._wide = (
            Risk.of(b, self._series.t, even, orbits) for b in (band, reach)
        )
        self._day = day
        self._grid = reach.grid()

    def inside(self, frequency: float) -> bool:
        band = self.risk.band
        return band.minimum <= frequency <= band.maximum

    def _log_count(self, solution: Solution, signal: Signal, gain: float) -> float:
        inside = self.inside(signal.frequency) or signal.known
        weights = self.solver.regression(solution).factor.diagonal ** -2.0
        band = (self.risk if inside else self._wide).band
        risk = Risk.of(band, self._series.t, weights, self._orbits)
        return risk.log_count(signal, gain) + (0 if inside else _OUTSIDE)

    def judge(self, solution: Solution, index: int) -> Verdict:
        """Test a signal, with the noise fitted both with and without it.

        Without it, a drift, an indicator, outliers or the eccentricity of another
        signal may take its place. It then gains only what is left, and their price.
        """
        solver, t, signal = self.solver, self._series.t, solution.signals[index]
        plain, tangent = (
            solver.refit(solution.less(index), wide=True)[0],
            signal.tangent(t),
        )
        gain, without, paid = (
            solver.column_gain(plain, tangent, solution.x)[0],
            plain,
            0.0,
        )
        for k, other in enumerate(plain.signals if self._orbits else ()):
            multiples = other.frequency * np.arange(2, 5)
            if np.abs(multiples - signal.frequency).min() * self._span < 1:
                without = absorbing(solver, without, k, signal)
                paid += ECCENTRICITY_PRICE * (other.eccentric is None)
        without, price = solver.grown(without)
        if signal.frequency * self._span < 1:  # it must beat a drift outright
            price -= COLUMN_PRICE * len({*solver.drift} & without.chosen - plain.chosen)
        if without is not plain:
            left = solver.column_gain(without, tangent, solution.x)[0]
            gain = min(gain, left + paid + price)
        if solution.extra.any():  # a false signal can make its own outliers
            gain -= needless(solver.regression(plain), self._series.y, plain.extra)
        return Verdict(signal, gain, self._log_count(solution, signal, gain), without)

    def _shape(
        self, regression: Regression, starts: list[Signal], others: list[Signal]
    ) -> tuple[Signal, float] | None:
        y, limits = self._series.y, self.solver.limits
        return best_shape(
            regression, y, starts, others, self._wide, limits, self._orbits
        )

    def _proposal(self, regression: Regression, others: list[Signal]) -> list[Signal]:
        """Return the best signal under one covariance, and any comb of harmonics."""
        grid, gain = self._grid, gains(regression, self._series.y, self._grid)
        inside = (grid >= self.risk.band.minimum) & (grid <= self.risk.band.maximum)
        counts = np.where(
            inside, self.risk.sinusoid(grid, gain), self._wide.sinusoid(grid, gain)
        )
        tops = highest(np.where(apart(grid, others, self._span), -counts, -np.inf), 3)
        found = self._shape(regression, [Signal(f) for f in grid[tops]], others)
        signals = [] if found is None else [found[0]]
        combs = not self._orbits and len(grid) > 400
        if combs and (
            comb := fourier_series(grid, gain, len(self._series), self._wide)
        ):
            found = self._shape(regression, [comb], others)
            signals += [] if found is None else [found[0]]
        return signals

    def _repeats(self, trial: Solution, earlier: Solution) -> bool:
        """Tell whether a proposal is an earlier one over again.

        At the same period an orbit is new beside a sinusoid, and beside a fit that has
        outliers, since those may be its periastron.
        """
        new, old = trial.signals[-1], earlier.signals[-1]
        if apart(new.frequency, [old], self._span):
            return False
        released = earlier.extra.any() and not trial.extra.any()
        return new.eccentric is None or not (old.eccentric is None or released)

    def next_signal(self, solution: Solution) -> tuple[Solution, Verdict] | None:
        """Add the best signal, as seen under the fitted noise or under white noise.

        The second sees a strong signal that the first has absorbed, and the
        periastron that it has taken for outliers. Noise with a period of its own can
        absorb a signal near it, so that part is left out of a third view.
        """
        solver, series, others = self.solver, self._series, solution.signals
        red = solver.regression(solution)
        trials = [
            replace(solution, signals=[*others, s]) for s in self._proposal(red, others)
        ]
        scatter = np.var(series.y - red.design @ (red.design.T @ series.y))
        errors = np.zeros(len(series)) if series.errors is None else series.errors
        white = DiagonalFactor(np.sqrt(scatter / 2 + errors**2))
        plain = [replace(solution, extra=0 * solution.extra)]
        if solution.chosen & {*solver.drift[-1:]}:  # a curved drift may be an orbit
            plain.append(replace(plain[0], chosen=solution.chosen - {*solver.drift}))
        views = [
            (base, Regression(series.t, white, solver.design(base))) for base in plain
        ]
        views += [
            (solution, solver.regression(calm))
            for calm in solver.without_waves(solution)
        ]
        for base, regression in views:
            for signal in self._proposal(regression, others):
                trial = replace(base, signals=[*others, signal])
                if not any(self._repeats(trial, earlier) for earlier in trials):
                    trials.append(trial)
        found = []
        for trial in trials:
            lost = (
                trial.chosen != solution.chosen
                or solution.extra.any() > trial.extra.any()
            )
            trial = solver.converge(trial)
            trial = solver.converge(solver.grown(trial)[0]) if lost else trial
            found.append((trial, self.judge(trial, len(others))))
        return min(found, key=lambda pair: pair[1].count, default=None)

    def aliases(self, frequency: float) -> Array:
        """Return the frequencies that the window confuses with one."""
        shifts = np.r_[self._shifts, -self._shifts]
        found, (low, high) = np.abs(frequency + shifts), self.solver.limits
        return found[(found >= low) & (found <= high)]

    def rival(self, solution: Solution, index: int) -> tuple[Signal, float] | None:
        """Return a signal's best alias, and the log of the odds against that."""
        signal, rest = solution.signals[index], solution.less(index)
        regression, y = self.solver.regression(rest), self._series.y
        grid = np.add.outer(
            self.aliases(signal.frequency), np.linspace(-0.4, 0.4, 5) / self._span
        ).ravel()
        grid = grid[
            apart(grid, solution.signals, self._span / 2)
            & (grid >= self.solver.limits[0])
        ]
        if signal.known or signal.harmonics > 1 or not len(grid):
            return None
        start = grid[self._wide.sinusoid(grid, gains(regression, y, grid)).argmin()]
        limits, orbits = self.solver.limits, signal.eccentric is not None
        own = best_shape(
            regression, y, [signal], rest.signals, self._wide, limits, orbits
        )
        alias = best_shape(
            regression, y, [Signal(start)], solution.signals, self._wide, limits, orbits
        )
        if own is None or alias is None:
            return None
        rarer = self._rarity(alias[0].frequency) - self._rarity(signal.frequency)
        return alias[0], alias[1] - own[1] + rarer

    def _rarity(self, frequency: float) -> float:
        """Return the log of the odds against a frequency, beside its aliases."""
        odds = 0.0 if self.inside(frequency) else _OUTSIDE
        if self._day:
            odds += np.interp(
                -np.log(frequency * self._day), np.log(_RARE_DAYS), [_RARE, 0]
            )
        return float(odds)

    def _reconsider(self, solution: Solution) -> Solution:
        """Give each signal the shape and the alias that fit best, given the others."""
        solver, changed = self.solver, False
        for index, signal in enumerate(solution.signals):
            rest = solution.less(index)
            regression, starts = solver.regression(rest), [signal]
            if signal.held:
                free = solver.column_gain(
                    solution, replace(signal, held=False).tangent(self._series.t)
                )
                starts = [replace(signal, held=free[0] < _RELEASE_PRICE)]
            if (alias := self.rival(solution, index)) and alias[1] < 0:
                starts = [alias[0]]
            if found := self._shape(regression, starts, rest.signals):
                new, signals = found[0], [*solution.signals]
                signals[index] = new
                changed |= (new.eccentric is None) != (signal.eccentric is None)
                changed |= new.held != signal.held
                changed |= abs(new.frequency - signal.frequency) * self._span > 0.05
                solution = replace(solution, signals=signals)
        solution = solver.converge(solution) if changed else solution
        return with_distant_orbit(solver, solution) if self._orbits else solution

    def _room(self, solution: Solution) -> bool:
        """Tell whether the data can spare the degrees of freedom of another signal."""
        spare = self._series.degrees_of_freedom - len(self.solver.noise.lower)
        used = self.solver.design(solution).shape[1] - self._series.design.shape[1]
        return spare >= 3 and (not solution.signals or 1.5 * (used + 3) < spare)

    def _forward(
        self, solution: Solution, passes: float, most: int
    ) -> tuple[Solution, Verdict | None]:
        """Add signals until several in a row have failed; return the best failure."""
        failed: list[Verdict] = []
        solver, sure = self.solver, solution
        while (
            len(failed) < _PATIENCE
            and len(solution.signals) < most
            and self._room(solution)
        ):
            if (found := self.next_signal(solution)) is None:
                break
            solution, verdict = found
            if verdict.count > passes:
                failed.append(verdict)
                # Signals that fail narrowly one by one can pass together.
                if len(failed) > 1 and verdict.count > passes + _FAR:
                    break
                continue
            self._tell(verdict.signal)
            solution = solver.doubt_errors(solver.settle(solution))
            sure = solution = self._reconsider(solution)
            failed = []
        hopeless = bool(failed) and min(v.count for v in failed) > passes + _FAR
        return (sure, failed[0]) if hopeless else (solution, None)

    def _prune(
        self, solution: Solution, passes: float, most: int
    ) -> tuple[Solution, list[Verdict], Verdict | None]:
        """Drop the weakest signal until all pass, each given the others and in groups.

        Noise peaks can prop each other up, so the weakest two must pass together, and
        the weakest three, until one is beyond doubt.
        The last one dropped is returned too.
        """
        kept: tuple[Solution, list[Verdict]] | None = None
        total, dropped = 0.0, None
        while True:
            verdicts = [self.judge(solution, k) for k in range(len(solution.signals))]
            open_ = [v for v in verdicts if not v.signal.known]
            if not open_:
                return *(kept or (solution, verdicts)), dropped
            weakest = max(open_, key=lambda verdict: verdict.count)
            total = total + _MEMBER + weakest.count if kept else weakest.count
            if total > passes or len(open_) > most:
                kept, dropped = None, replace(weakest, count=total)
            else:
                kept = kept or (solution, verdicts)
                if total < _CERTAIN or len(open_) == 1:
                    return *kept, dropped
            solution = self.solver.settle(weakest.without)
            if kept is None:
                solution = self._reconsider(solution)

    def run(
        self, start: Solution, probability: float, most: int
    ) -> tuple[Solution, list[Verdict], Verdict | None]:
        """Return the solution, a verdict on each signal, and the best that is left."""
        passes = float(np.log(-np.log1p(-probability)))
        known = sum(signal.known for signal in start.signals)
        start = self._reconsider(start)
        solution, rejected = self._forward(start, passes, known + most + 1)
        if rejected is None:
            solution = self._reconsider(self.solver.settle(solution))
        final, verdicts, _ = self._prune(solution, passes, most)
        if (final is solution and rejected) or not self._room(final):
            return final, verdicts, rejected
        found = self.next_signal(final)
        rejected = found and found[1]
        if found and found[1].count <= passes and len(verdicts) < known + most:
            # It had stood beside a noise peak. If it fails now, it does so in a group.
            solution = self._reconsider(self.solver.settle(found[0]))
            final, verdicts, rejected = self._prune(solution, passes, most)
            if (
                not rejected
                and self._room(final)
                and (found := self.next_signal(final))
            ):
                rejected = found[1]
        return final, verdicts, rejected
