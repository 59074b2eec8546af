"""Rotation: waves at a period and its harmonics, which lose their phase together."""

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
from ..view import View
from .base import Signal
from .term import VARIANCES, CovarianceTerm, gain_beside_more_noise

if TYPE_CHECKING:
    from ..judging import Verdict
    from ..solution import Solution
    from ..solver import Solver

#: A coordinate is this times ln of the frequency, so that a step stays on a peak.
_STRETCH = 20.0
#: Spots grow and fade smoothly, so the first harmonics have the envelope
#: exp(-x) (cos x/2 + 2 sin x/2), which falls by a factor e at this x.
_SMOOTH_HARMONICS, _E_FOLD = 2, 1.77
#: Harmonic k is left to the noise, and may be this many times 1/k^2 of the amplitude.
_HIGHER = 2.0
_WIDEST = 0.15  # of the frequency: the most by which one line is spread
#: No star has more such periods, and each slows every later fit.
_MOST = 3
_FEW_CYCLES, _MANY_CYCLES = 4, 20

#: A slow peak is tried if ln of its number of false alarms, as a sinusoid, is below the
#: first. For any other, that of a broad line must be below the second.
_PROMISING, _SHOWS = 2.0, 3.0
#: The Δ ln L of a broad line that is asked of the largest signal, if that is slow.
_TRACE = 1.0
#: The Δ ln L that a period must gain if its first harmonic is not its strongest.
_WEAK_FIRST = 5.0
#: The same if it keeps its phase for longer than the data last, as a steady curve does.
_STEADY = 6.0
#: Noise gains Δ ln L in this many times the trials over exp(Δ ln L), by simulation.
_TAIL = 1.5
#: A curve is not steady if its changes have this Δ ln L and share of its variance.
#: They are fitted if a broad line in its residuals has the last Δ ln L.
_CLEAR, _CHANGE, _SIDEBANDS = 8.0, 0.005, 2.0


def _follows_cycles(t: Array, frequency: float) -> bool:
    """Tell whether the times see most quarters of neighbouring cycles."""
    quarters = np.unique(np.floor(4 * frequency * t))
    near = np.searchsorted(quarters, quarters + 6) - np.searchsorted(
        quarters, quarters - 6
    )
    return bool(np.median(near) >= 6)


@dataclass(frozen=True, eq=False)
class QuasiPeriodicSignal(CovarianceTerm):
    """Its correlation falls by a factor e in ``coherence`` cycles.

    ``variances`` are those of the harmonics; and ``level`` is that of the mean, which
    follows the spots too.
    """

    shape, share, origin = "quasiperiodic", 0.3, "activity"

    coherence: float = 3.0
    variances: Array = field(default_factory=lambda: np.ones(3))
    level: float = 1e-3
    harmonics: int = field(default=3, kw_only=True)

    @property
    def strongest(self) -> int:
        return 1 + int(self.variances.argmax())

    @property
    def coordinates(self) -> Array:
        logs = np.log([self.frequency, self.coherence, self.level, *self.variances])
        return np.r_[_STRETCH * logs[0], logs[1:]]

    def bounds(
        self, series: Series, limits: tuple[float, float]
    ) -> tuple[Array, Array]:
        span = series.scales.span
        frequency = _STRETCH * np.log([max(limits[0], FEWEST_CYCLES / span), limits[1]])
        coherence = 0, np.log(30 * self.frequency * span)
        lower, upper = np.column_stack(
            [frequency, coherence, *[VARIANCES] * (1 + self.harmonics)]
        )
        return lower, upper

    def terms(self, coordinates: Array) -> Array:
        frequency, variance = (
            np.exp(coordinates[:, :1] / _STRETCH),
            np.exp(coordinates[:, 3:]),
        )
        order, rate = (
            np.arange(1, self.harmonics + 1),
            frequency * np.exp(-coordinates[:, 1:2]),
        )
        first, rest = np.s_[:, :_SMOOTH_HARMONICS], np.s_[:, _SMOOTH_HARMONICS:]
        wave, fast = 2 * np.pi * frequency * order, _E_FOLD * rate
        parts = [
            (
                variance[first] / 2,
                side * variance[first],
                fast,
                wave[first] + side * fast / 2,
            )
            for side in (-1, 1)
        ]
        parts.append(
            (variance[rest], variance[rest] * rate / wave[rest], rate, wave[rest])
        )
        level = np.exp(coordinates[:, 2:3])
        parts.append((level, 2 * level, fast, fast / 2))
        return np.hstack(
            [np.stack(np.broadcast_arrays(*part), axis=-1) for part in parts]
        )

    def conditioned(self, coordinates: Array, t: Array, weights: Array) -> Self:
        return replace(
            self,
            frequency=float(np.exp(coordinates[0] / _STRETCH)),
            coherence=float(np.exp(coordinates[1])),
            level=float(np.exp(coordinates[2])),
            variances=np.exp(coordinates[3:]),
            times=t,
            weights=weights,
        )

    def line_width(self, span: float) -> float:
        return max(
            1.5 / span, self.frequency * np.clip(0.5 / self.coherence, 0.03, _WIDEST)
        )

    def covers(self, frequency: Array | float, span: float) -> Array:
        return self.near_harmonic(frequency, span, self.harmonics)

    def leak(self, frequency: Array | float) -> Array:
        order = np.maximum(np.rint(frequency / self.frequency), 1)
        near = np.abs(frequency / self.frequency - order) < 2 * _WIDEST
        return (
            near * (order > 2) * _HIGHER * np.sqrt(2 * self.variances.sum()) / order**2
        )

    @classmethod
    def _start(cls, frequency: float, variances: Array) -> Self:
        return cls(
            frequency, variances=variances + 1e-9, level=0.1 * variances.sum() + 1e-9
        )

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        """Start from the highest peak, and from twice its period."""
        series, span = view.series, view.series.scales.span
        if sum(bool(len(other.coordinates)) for other in view.others) >= _MOST:
            return []
        starts: list[Signal] = []
        slowest = (FEWEST_CYCLES + 0.5) / span
        peaks = view.rough_peaks(30)
        # Slow peaks may be a drift's, or the spots' mean, so faster ones are tried too.
        faster = [] if view.others else [_FEW_CYCLES / span, _MANY_CYCLES / span]
        groups = [peaks > limit for limit in (slowest, *faster)]
        for peak in dict.fromkeys(f for group in groups for f in peaks[group][:1]):
            faint = view.rough_false_alarms(peak) > _PROMISING * (not view.others)
            slow = peak * span < _MANY_CYCLES
            if (faint and slow) or not _follows_cycles(series.t, peak):
                continue
            fit = view.regression.fit(series.y, sinusoids(series.t, np.array([peak])))
            power = np.sum(fit[-2:] ** 2)
            starts.append(cls._start(peak, power * np.array([1, 0.1, 0.01])))
            if peak / 2 > slowest and not view.others:
                starts.append(cls._start(peak / 2, power * np.array([0.1, 1, 0.03])))
        return [start for start in starts if start.shows_in(view)]

    def shows_in(self, view: View) -> bool:
        """The noise may hold nearly all of the largest signal, if that is slow."""
        series, gain = view.series, view.line_gain(self.frequency, _WIDEST)
        if self.frequency * series.scales.span < _MANY_CYCLES and all(
            other.curve(series).var() < self.variances.sum() for other in view.others
        ):
            return gain > _TRACE
        return self.log_false_alarms(view.band.wide, gain) < _SHOWS

    @classmethod
    def simplified(
        cls, solver: "Solver", solution: "Solution", view: View
    ) -> "Solution":
        """Let it replace the latest signal, if that changes from cycle to cycle.

        With its many harmonics, a steady curve can win though it does not repeat.
        """
        if not solution.signals:
            return solution
        series, steady = solver.series, solution.signals[-1]
        if isinstance(steady, cls):
            return steady._with_its_overtones(solver, solution)
        variance = steady.curve(series).var()
        frequency = steady.frequency * (2 if steady.strongest == 2 else 1)
        if (
            steady.known
            or not steady.smooth
            or not _follows_cycles(series.t, frequency)
            or view.line_gain(frequency, _WIDEST) < _SIDEBANDS
        ):
            return solution
        start = cls._start(frequency, variance * np.array([1, 0.2, 0.03]))
        both = solver.refit(
            solution.plus(cls._start(frequency, 0.1 * start.variances))
        )[0]
        changes = both.signals[-1]
        if (
            abs(changes.frequency / frequency - 1) < _WIDEST
            and changes.curve(series).var() > _CHANGE * variance
            and solver.nll(solution) - solver.nll(both) > _CLEAR
        ):
            return solver.converge(both.less(-1).swap(-1, start))
        return solution

    def _with_its_overtones(self, solver: "Solver", solution: "Solution") -> "Solution":
        """Take the place of earlier, smaller signals at its harmonics."""
        series, kept = solver.series, []
        for other in solution.signals[:-1]:
            line, curve = other.strongest * other.frequency, other.curve(series)
            own = (
                self.covers(line, series.scales.span)
                and curve.var() < self.variances.sum()
            )
            own = own or np.sqrt(2 * curve.var()) < self.leak(line)
            kept += [other] * (other.known or not other.smooth or not own)
        if len(kept) == len(solution.signals) - 1:
            return solution
        variances = np.maximum(self.variances, 0.01 * self.variances.max())
        start = replace(self, variances=variances)
        return solver.converge(replace(solution, signals=[*kept, start]))

    def confirmed_gain(
        self, solver: "Solver", verdict: "Verdict", fitted: "Solution", needed: float
    ) -> float:
        return gain_beside_more_noise(solver, verdict, fitted.x, needed)

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        gain -= _WEAK_FIRST * (self.strongest > 1)
        gain -= _STEADY * (self.coherence / self.frequency > 2 * trials.duration)
        return float(np.log(_TAIL * trials.at(self.frequency) / self.share) - gain)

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
        order, t = self.strongest, series.t
        terms, wave = (
            self.terms(self.coordinates[None])[0],
            2 * np.pi * self.frequency * order,
        )
        own = terms[np.abs(terms[:, 3] - wave) < np.pi * self.frequency]
        early, late = (
            covariance_product(
                own, t + shift * np.pi / 4 / wave, self.times, self.weights
            )
            for shift in (-1, 1)
        )
        phase = np.unwrap(np.angle((early - 1j * late) * np.exp(-1j * wave * t)))
        line, parabola = (np.polynomial.Polynomial.fit(t, phase, n) for n in (1, 2))
        straight, bent = np.std(phase - line(t)), np.std(phase - parabola(t))
        gapless = np.diff(t).max() < self.coherence / self.frequency / 2
        if not (gapless and straight > max(6 * bent, 0.2)):
            return []
        first, last = 2 * np.pi * order / (wave + parabola.deriv()(t[[0, -1]]))
        return [
            Note("the period drifts from {first:.5g} to {last:.5g}")(
                first=first, last=last
            )
        ]
