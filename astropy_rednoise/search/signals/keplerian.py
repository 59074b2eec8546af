"""A Keplerian orbit, circular or eccentric."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import betainc

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression
from ..events import gain_over_events
from ..judging import Verdict
from ..kepler import MAX_ECCENTRICITY, orbit_columns, orbit_grid, rough_anomaly
from ..polish import polish
from ..solution import Solution
from ..solver import COLUMN_PENALTY, Solver
from ..trials import Trials
from ..view import Candidate, View, best
from .base import Points, Signal, covariance_of, resolved
from .sinusoid import Sinusoid, best_alias, compared

#: Below this ln of the number of false alarms, only a signal's shape is in question.
_CERTAIN = -10
#: A fit gains at most this share of chi-square, and this Δ ln L, over the grid.
_GRID_LOSS = 0.15, 2.0
#: With fewer cycles in the span, a signal may be what a drift leaves of a long orbit.
_FEW_CYCLES = 2.5
#: Eccentricities for a simulation, each with its number of phases.
_GRID = {0.2: 6, 0.4: 10, 0.6: 14, 0.75: 20}
#: The beta distribution of planets' eccentricities (Kipping 2013, MNRAS 434, L51).
_ECCENTRICITIES = 0.867, 3.03


@lru_cache(16)
def _columns(t: bytes, frequency: float, k: float, h: float) -> tuple[Array, Array]:
    """A fit asks for an orbit's curves, and then for their slopes."""
    return orbit_columns(2 * np.pi * frequency * np.frombuffer(t), k, h)


class Orbit(Signal):
    """What circular and eccentric orbits share.

    ``omega`` is the star's argument of periastron, as in RadVel. A circular orbit has
    90 degrees, so that its periastron is its conjunction.
    """

    shape = "keplerian"

    @property
    def eccentric(self) -> "EccentricOrbit":
        """The same curve, with its eccentricity set free."""
        return EccentricOrbit(**vars(self))

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        return best([_best_orbit(view, CircularOrbit.highest_peaks(view))])

    def refitted(self, view: View) -> Candidate:
        return _best_orbit(view, [self])

    def absorbing(
        self, solver: Solver, solution: Solution, other: Signal
    ) -> tuple[Solution, float]:
        """An eccentricity accounts for a signal at one of the first harmonics."""
        order, series = round(other.frequency / self.frequency), solver.series
        miss = abs(order * self.frequency - other.frequency) * series.scales.span
        if not (2 <= order <= 4 and miss < 1):
            return solution, 0.0
        index = int(
            np.argmin([abs(s.frequency - self.frequency) for s in solution.signals])
        )
        centres = [self.frequency] + [other.frequency / order] * (not self.held)
        regression = solver.regression(solution.less(index))
        starts = [
            *self._starts(regression, series, np.array(centres), 4),
            self.eccentric,
        ]
        trials = [solver.polished(solution.swap(index, start))[0] for start in starts]
        chosen = min(trials, key=lambda s: solver.regression(s).chi2(series.y[:, None]))
        return solver.converge(chosen), EccentricOrbit.penalty - self.penalty

    @classmethod
    def simplified(cls, solver: Solver, solution: Solution, view: View) -> Solution:
        """Let one long orbit replace a drift and a slow signal, if it fits as well.

        A parabola follows a distant companion only roughly, and what it leaves looks
        like a signal of a cycle or two.
        """
        series, span = solver.series, solver.series.scales.span
        drift = solution.chosen & {*solver.drift}
        cycles = [np.inf if s.known else s.frequency * span for s in solution.signals]
        if not (drift and min(cycles, default=np.inf) < _FEW_CYCLES):
            return solution
        index = int(np.argmin(cycles))
        signal = solution.signals[index]
        solution_without_drift = replace(solution, chosen=solution.chosen - drift)
        rest = solution_without_drift.less(index)
        regression = solver.regression(rest)
        centres = np.geomspace(solver.limits[0], 1 / span, 5)
        starts = CircularOrbit(0)._starts(regression, series, centres, 3)
        fits = [polish(regression, series, [s], solver.limits, 40) for s in starts]
        (orbit,) = min(fits, key=lambda fit: fit.chi2).signals
        if not resolved(orbit.frequency, rest.signals, span):
            return solution
        trial = solver.converge(solution_without_drift.swap(index, orbit))
        neither = solver.refit(rest, wide=True)[0]
        both = np.column_stack([signal.tangent(series), solver.columns(drift)])
        old = solver.column_gain(neither, both, solution.x)[0] - signal.penalty
        new = trial.signals[index].gain(solver, neither, trial.x) - orbit.penalty
        return trial if new > old - COLUMN_PENALTY * len(drift) else solution

    def grid_curves(self, t: Array, frequency: Array) -> list[tuple[Array, float]]:
        edges = np.r_[0, np.convolve([0, *_GRID], [0.5, 0.5], "valid"), 1]
        circular, *shares = np.diff(betainc(*_ECCENTRICITIES, edges))
        found = [(Sinusoid(0).grid_curves(t, frequency)[0][0], circular)]
        for (e, phases), share in zip(_GRID.items(), shares, strict=True):
            turns = np.outer(t, frequency)[:, :, None] - np.arange(phases) / phases
            found.append((rough_anomaly(turns, e).swapaxes(0, 1), share / phases))
        return found

    def _starts(
        self, regression: Regression, series: Series, frequency: Array, count: int
    ) -> dict[Signal, float]:
        """Return the best few of a grid of orbits, with the chi-square taken."""
        best = list(orbit_grid(regression, series.y, frequency).items())[:count]
        return {
            EccentricOrbit(*found, known=self.known, held=self.held): taken
            for found, taken in best
        }

    def _angles(self, periastron: float) -> dict[str, float]:
        """Return ``omega`` and the time of periastron, given its true longitude."""
        fastest = np.arctan2(self.coefficients[1], self.coefficients[0])
        return {
            "omega": (periastron - fastest) % (2 * np.pi),
            "periastron": ((periastron / (2 * np.pi) + 0.5) % 1 - 0.5) / self.frequency,
        }


@dataclass(frozen=True, eq=False)
class CircularOrbit(Orbit, Sinusoid):
    """A sinusoid that may become eccentric."""

    share = 0.62

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        # How far from 0 the data would allow: their estimate, and its error.
        tangent = self.eccentric.tangent(series)
        covariance = covariance_of(rest, tangent)
        products = tangent.T @ rest.precision(series.y[:, None])[:, 0]
        estimate = (covariance @ products)[-2:]
        spread = np.sqrt(estimate @ estimate + covariance[-2:, -2:].trace() / 4)
        a, b = self.coefficients
        return (
            super().elements(rest, series)
            | self._angles(np.arctan2(b, a) + np.pi / 2)
            | {"eccentricity": 0.0, "eccentricity_error": min(spread, 1)}
        )


@dataclass(frozen=True, eq=False)
class EccentricOrbit(Orbit):
    """``k`` and ``h`` are those of `orbit_columns`."""

    share, penalty = 0.08, 4.5

    k: float = 0.0
    h: float = 0.0

    @property
    def eccentricity(self) -> float:
        return float(np.hypot(self.k, self.h))

    def columns(self, at: Points) -> Array:
        t = np.asarray(at.t, float).tobytes()
        return _columns(t, self.frequency, self.k, self.h)[0]

    def linearised(self, at: Points) -> tuple[Array, Array]:
        k, h, (a, b) = self.k, self.h, self.coefficients
        t = np.asarray(at.t, float).tobytes()
        columns, slopes = _columns(t, self.frequency, k, h)
        slopes = slopes * (b * (columns[:, 0] - k) - a * (columns[:, 1] - h))[:, None]
        slopes[:, 1:] += a, b
        slopes[:, 0] *= 2 * np.pi * at.t
        return columns, slopes[:, self.held :]

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        k, h = self.k + step[-2], self.h + step[-1]
        # No step covers more than half the way to a parabola.
        most = min(MAX_ECCENTRICITY, (1 + self.eccentricity) / 2)
        shrink = most / max(np.hypot(k, h), most)
        moved = super().moved(step, limits)
        return replace(moved, k=float(k * shrink), h=float(h * shrink))

    def prior(self) -> tuple[float, Array, Array]:
        """It is (1 - e^2)^2, lest a periastron that was not seen hide a spike."""
        room, free = 1 - self.k**2 - self.h**2, slice(int(self.held), None)
        slope = np.array([0, self.k, self.h]) * (4 / room)
        curvature = np.diag([0, 4 / room, 4 / room]) + slope[:, None] * slope / 2
        return -4 * float(np.log(room)), slope[free], curvature[free, free]

    def rival(self, view: View) -> tuple[Signal, float] | None:
        if (frequency := best_alias(self, view)) is None:
            return None
        alias = CircularOrbit(frequency).refitted(view)
        return compared(view.refitted(self), alias, view)

    def confirmed_gain(
        self, solver: Solver, verdict: Verdict, fitted: Solution, needed: float
    ) -> float:
        """Any one visit may be bad; several in a row are a periastron."""
        series = solver.series
        tangent, height = self.tangent(series), self.height(series)

        def weigh(noise: Solution) -> float:
            return (solver.chi2(noise) - solver.chi2(noise, tangent)) / 2

        noise = replace(verdict.without, x=fitted.x, extra=fitted.extra)
        events = np.arange(len(series))
        return gain_over_events(verdict.gain, weigh, noise, events, height, len(series))

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        """Use a simplified form of Baluev (2015, MNRAS 446, 1478)."""
        gain = max(gain, 1.5)
        count = 1 if self.known else 1 + trials.at(self.frequency) * np.sqrt(gain)
        shapes = gain / (1 - self.eccentricity) ** 2
        return float(np.log(count * shapes / self.share) - gain)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        covariance = covariance_of(rest, self.tangent(series))[-2:, -2:]
        angle = float(np.arctan2(self.h, self.k))
        along = np.array([np.cos(angle), np.sin(angle)])
        return (
            super().elements(rest, series)
            | self._angles(angle)
            | {"eccentricity": self.eccentricity}
            | {"eccentricity_error": np.sqrt(along @ covariance @ along)}
        )


def _best_orbit(view: View, starts: list[Signal]) -> Candidate:
    """Return the likeliest orbit near some starts."""
    span, (low, high) = view.series.scales.span, view.band.limits
    circles = [CircularOrbit(s.frequency, known=s.known, held=s.held) for s in starts]
    fits = [view.fit(start) for start in circles]
    circle = min(fits, key=lambda one: one.log_false_alarms)
    centres = np.array([one.signal.frequency for one in fits])
    if not circle.signal.held:  # an eccentric orbit's highest peak may be a harmonic
        near = np.add.outer(centres, np.array([-0.2, 0.2]) / span).ravel()
        centres = np.r_[centres, near, centres / 2, centres[0] / 3]
        centres = centres[(centres >= low) & (centres <= high)]
    trials = [start for start in starts if start.penalty]
    grid = circles[0]._starts(view.regression, view.series, centres, 2)
    for start, taken in grid.items():
        most = view.gain(taken * (1 + _GRID_LOSS[0])) + _GRID_LOSS[1]
        hope = start.log_false_alarms(view.band.wide, most)
        trials += [start] * (hope < max(circle.log_false_alarms, _CERTAIN))
    if not trials:
        return circle
    orbit = min(map(view.fit, trials), key=lambda one: one.log_false_alarms)
    lowest = min(circle.log_false_alarms, orbit.log_false_alarms)
    better = orbit.gain > circle.gain + EccentricOrbit.penalty
    if orbit.log_false_alarms < max(
        circle.log_false_alarms, _CERTAIN if better else -np.inf
    ):
        return orbit._replace(log_false_alarms=lowest)
    return circle
