"""Rotation: waves at a period and its harmonics, which lose their phase together.

It is a term of the covariance, so it has no columns, and its curve is the mean of the
process given the data.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.factor import covariance_product
from ...spectral.regression import Regression, sinusoids
from ..band import FEWEST_CYCLES
from ..notes import Note
from ..trials import Trials
from ..view import Candidate, View
from .base import Points, Signal

if TYPE_CHECKING:
    from ..solution import Solution
    from ..solver import Solver

_ORDERS = np.arange(1, 4)
#: The Δ ln L that a period must gain if its first harmonic is not its strongest.
_WEAK_FIRST = 5.0
#: A peak is tried if ln of its number of false alarms, as a sinusoid, is below this.
_PROMISING = 2.0
#: Under the fitted noise, which may have absorbed it, it must still gain this Δ ln L.
_SHOWS = 3.0
#: Higher harmonics than it fits are still its own, up to this one.
_LAST_HARMONIC = 6
#: Of the period: the most by which one line can be spread.
_WIDEST = 0.15
#: A coordinate is this times ln of the frequency, so that a step stays on a peak.
_STRETCH = 20.0
#: Up to this Δ ln L, near the threshold, each free parameter lengthens the tail.
_FITTED_TO = 15.0
_APERIODIC_PENALTY = 1.0  # of a further term in the noise
#: A curve is not steady if its changes have this Δ ln L, and this share of its variance.
_CHANGES, _CHANGE = 8.0, 0.005
_DRIFTS = Note("the period drifts from {first:.5g} to {last:.5g}")


def _follows_cycles(t: Array, frequency: float) -> bool:
    """Tell whether the times see most quarters of neighbouring cycles."""
    quarters = np.unique(np.floor(4 * frequency * t))
    near = np.searchsorted(quarters, quarters + 6) - np.searchsorted(
        quarters, quarters - 6
    )
    return bool(np.median(near) >= 6)


@dataclass(frozen=True, eq=False)
class QuasiPeriodicSignal(Signal):
    """Its correlation falls by a factor e in ``coherence`` cycles."""

    shape, share, origin = "quasiperiodic", 0.3, "activity"

    coherence: float = 3.0
    variances: Array = field(default_factory=lambda: np.ones(len(_ORDERS)))
    #: The data's times, and what multiplies the covariance with each to give the curve.
    times: Array = field(default_factory=lambda: np.zeros(0))
    weights: Array = field(default_factory=lambda: np.zeros(0))
    harmonics: int = field(default=len(_ORDERS), kw_only=True)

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

    @property
    def coordinates(self) -> Array:
        return np.r_[
            _STRETCH * np.log(self.frequency), np.log([self.coherence, *self.variances])
        ]

    def bounds(
        self, series: Series, limits: tuple[float, float]
    ) -> tuple[Array, Array]:
        span = series.scales.span
        ends = _STRETCH * np.log([max(limits[0], FEWEST_CYCLES / span), limits[1]])
        longest = np.log(100 * self.frequency * span)
        return np.r_[ends[0], 0, 0 * _ORDERS - 20], np.r_[
            ends[1], longest, 0 * _ORDERS + 5
        ]

    def terms(self, coordinates: Array) -> Array:
        frequency, variance = (
            np.exp(coordinates[:, :1] / _STRETCH),
            np.exp(coordinates[:, 2:]),
        )
        rate, wave = (
            frequency * np.exp(-coordinates[:, 1:2]),
            2 * np.pi * frequency * _ORDERS,
        )
        return np.stack(
            [variance, variance * rate / wave, rate + 0 * wave, wave], axis=-1
        )

    def conditioned(self, coordinates: Array, t: Array, weights: Array) -> Self:
        coherence, *variances = np.exp(coordinates[1:])
        return replace(
            self,
            frequency=float(np.exp(coordinates[0] / _STRETCH)),
            coherence=float(coherence),
            variances=np.array(variances),
            times=t,
            weights=weights,
        )

    def line_width(self, span: float) -> float:
        return max(
            1.5 / span, self.frequency * np.clip(0.5 / self.coherence, 0.03, _WIDEST)
        )

    def covers(self, frequency: Array | float, span: float) -> Array:
        return self.near_harmonic(frequency, span, _LAST_HARMONIC)

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        """Start from the highest peak, and from twice its period."""
        series, regression = view.series, view.regression
        slowest = (FEWEST_CYCLES + 0.5) / series.scales.span
        peaks = view.rough_peaks(4)
        peaks = peaks[peaks > slowest][:1]
        if not len(peaks) or not _follows_cycles(series.t, peaks[0]):
            return []
        if view.rough_false_alarms(peaks[0]) > _PROMISING:
            return []
        power = np.sum(regression.fit(series.y, sinusoids(series.t, peaks))[-2:] ** 2)
        starts = [cls(peaks[0], variances=power * np.array([1, 0.1, 0.01]))]
        if peaks[0] / 2 > slowest and not view.others:
            starts.append(cls(peaks[0] / 2, variances=power * np.array([0.1, 1, 0.03])))
        return [*starts]

    def shows_in(self, view: View) -> bool:
        strongest = self.frequency * _ORDERS[self.variances.argmax()]
        return bool(np.interp(strongest, view.band.grid, view.rough_gains) > _SHOWS)

    def refitted(self, view: View) -> Candidate:
        """Only a fit of the whole covariance can move it."""
        return Candidate(0.0, 0.0, self)

    def gain(self, solver: "Solver", without: "Solution", near: Array) -> float:
        fitted = solver.refit(replace(without.plus(self), x=near))[0]
        return solver.nll(without) - solver.nll(fitted)

    def gain_of_substitute(self, solver: "Solver", without: "Solution") -> float:
        """The noise may only have lacked a term, and not a period."""
        variance = self.variances.sum(keepdims=True)
        plain = without.plus(_Aperiodic(1.5 * self.frequency, variances=variance))
        gain = solver.nll(without) - solver.nll(solver.refit(plain)[0])
        return max(gain - _APERIODIC_PENALTY, 0)

    @classmethod
    def simplified(cls, solver: "Solver", solution: "Solution") -> "Solution":
        """Let it replace the latest signal, if that changes from cycle to cycle.

        With its further harmonics, a steady curve can be the better of the two even so.
        """
        series, last = solver.series, solution.signals[-1:]
        if not last or len(last[0].coordinates) or last[0].known or not last[0].smooth:
            return solution
        steady, curve = last[0], last[0].curve(series)
        frequency = steady.frequency * (1 + (steady.first_harmonic(series).var() < curve.var() / 2))
        if not _follows_cycles(series.t, frequency):
            return solution
        start = cls(frequency, coherence=5, variances=curve.var() * np.array([1, 0.2, 0.03]))
        both = solver.refit(solution.plus(replace(start, variances=0.1 * start.variances)))[0]
        change = both.signals[-1].curve(series).var() / curve.var()
        near = abs(both.signals[-1].frequency / frequency - 1) < _WIDEST
        if not near or change < _CHANGE or solver.nll(solution) - solver.nll(both) < _CHANGES:
            return solution
        return solver.converge(both.less(-1).swap(-1, start))

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        gain = max(gain - _WEAK_FIRST * (self.variances.argmax() > 0), 1.5)
        count = float(trials.at(self.frequency)) / self.share
        return float(np.log(count * min(gain, _FITTED_TO) ** 1.5) - gain)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        """The amplitude is half the range of a typical cycle."""
        cycle = np.floor(self.frequency * series.t)
        parts = np.split(self.curve(series), 1 + np.flatnonzero(np.diff(cycle)))
        full = 0.7 * np.median([len(part) for part in parts])
        halves = [np.ptp(part) / 2 for part in parts if len(part) >= full]
        independent = max(len(halves) / self.coherence, 1)
        return {
            "amplitude": float(np.median(halves)),
            "amplitude_error": float(np.std(halves) / np.sqrt(independent)),
            "coherence_time": self.coherence / self.frequency,
        }

    def period_error(self, covariance: Array) -> float:
        return float(covariance[0, 0] ** 0.5 / _STRETCH / self.frequency)

    def notes(self, series: Series) -> list[Note]:
        """Say if the phase of the strongest wave follows a parabola."""
        order, t = self.variances.argmax(), series.t
        a, b, c, d = self.terms(self.coordinates[None])[0, order]
        quadrature = np.array([[a, b, c, d]])
        now, later = (
            covariance_product(quadrature, t + shift, self.times, self.weights)
            for shift in (0, np.pi / 2 / d)
        )
        phase = np.unwrap(np.angle((now - 1j * later) * np.exp(-1j * d * t)))
        line, parabola = (np.polynomial.Polynomial.fit(t, phase, n) for n in (1, 2))
        straight, bent = np.std(phase - line(t)), np.std(phase - parabola(t))
        gapless = np.diff(t).max() < self.coherence / self.frequency / 2
        if not (gapless and straight > max(4 * bent, 0.2)):
            return []
        first, last = 2 * np.pi * (order + 1) / (d + parabola.deriv()(t[[0, -1]]))
        return [_DRIFTS(first=first, last=last)]


class _Aperiodic(QuasiPeriodicSignal):
    """One oscillator, damped until its spectrum has no peak."""

    @property
    def coordinates(self) -> Array:
        return np.log([self.frequency, *self.variances])

    def bounds(self, series: Series, limits: tuple[float, float]) -> tuple[Array, Array]:
        return np.array([np.log(limits[0] / 10), -20]), np.array([np.log(limits[1]), 5])

    def terms(self, coordinates: Array) -> Array:
        rate, variance = np.exp(coordinates.T) * [[np.sqrt(2) * np.pi], [1]]
        return np.column_stack([variance, variance, rate, rate])[:, None]

    def conditioned(self, coordinates: Array, t: Array, weights: Array) -> Self:
        values = np.exp(coordinates)
        return replace(self, frequency=float(values[0]), variances=values[1:])
