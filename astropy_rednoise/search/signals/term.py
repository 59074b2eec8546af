"""Signals that are terms of the covariance, and such a term with no period."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.factor import covariance_product
from ..trials import Trials
from ..view import Candidate, View
from .base import Points, Signal

if TYPE_CHECKING:
    from ..judging import Verdict
    from ..solution import Solution
    from ..solver import Solver

#: The range of ln of a variance, on the scale of the series.
VARIANCES = -25.0, 5.0
_PENALTY = 1.0  # the Δ ln L of a further term in the noise


@dataclass(frozen=True, eq=False)
class CovarianceTerm(Signal):
    """It has no columns, and its curve is the mean of the process given the data."""

    #: The data's times, and what multiplies the covariance with each to give the curve.
    times: Array = field(default_factory=lambda: np.zeros(0), kw_only=True)
    weights: Array = field(default_factory=lambda: np.zeros(0), kw_only=True)

    @property
    def smooth(self) -> bool:
        return True

    def columns(self, at: Points) -> Array:
        return np.zeros((len(at.t), 0))

    def linearised(self, at: Points) -> tuple[Array, Array]:
        return self.columns(at), self.columns(at)

    def curve(self, at: Points) -> Array:
        terms = self.terms(self.coordinates[None])[0]
        return covariance_product(terms, at.t, self.times, self.weights)

    def first_harmonic(self, at: Points) -> Array:
        return self.curve(at)

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        return self

    def prior(self) -> tuple[float, Array, Array]:
        return 0.0, np.zeros(0), np.zeros((0, 0))

    def refitted(self, view: View) -> Candidate:
        """Only a fit of the whole covariance can move it."""
        return Candidate(0.0, 0.0, self)

    def gain(self, solver: "Solver", without: "Solution", near: Array) -> float:
        fitted = solver.refit(replace(without.plus(self), x=near))[0]
        return solver.nll(without) - solver.nll(fitted)


@dataclass(frozen=True, eq=False)
class _Aperiodic(CovarianceTerm):
    """An oscillator that is damped until its spectrum has no peak."""

    variance: float = 1.0

    @property
    def coordinates(self) -> Array:
        return np.log([self.frequency, self.variance])

    def bounds(
        self, series: Series, limits: tuple[float, float]
    ) -> tuple[Array, Array]:
        lower, upper = np.column_stack([np.log([limits[0] / 10, limits[1]]), VARIANCES])
        return lower, upper

    def terms(self, coordinates: Array) -> Array:
        rate, variance = np.exp(coordinates.T) * [[np.sqrt(2) * np.pi], [1]]
        return np.column_stack([variance, variance, rate, rate])[:, None]

    def conditioned(self, coordinates: Array, t: Array, weights: Array) -> Self:
        frequency, variance = np.exp(coordinates).tolist()
        return replace(self, frequency=frequency, variance=variance)

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        return []

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        return np.inf


def gain_beside_more_noise(
    solver: "Solver", verdict: "Verdict", near: Array, needed: float
) -> float:
    """Return a signal's Δ ln L if the noise may have another smooth term.

    Such a term may be all that the signal is. Above ``needed``, a lower limit will do.
    """
    signal, without = verdict.signal, verdict.without
    term = _Aperiodic(
        1.5 * signal.frequency, float(signal.curve(solver.series).var()) + 1e-9
    )
    start = replace(without.plus(term), x=near, earlier=(without.x,))
    more = solver.refit(start, wide=True)[0]
    lost = max(solver.nll(without) - solver.nll(more) - _PENALTY, 0)
    if not lost or verdict.gain - lost > needed:
        return verdict.gain - lost
    return float(
        np.clip(signal.gain(solver, more, more.x), verdict.gain - lost, verdict.gain)
    )
