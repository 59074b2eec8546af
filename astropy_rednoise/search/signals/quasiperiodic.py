"""Waves at a period and its harmonics, which lose their phase together.

It is a term of the covariance, so it has no columns.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.factor import DiagonalFactor, covariance_product
from ...spectral.regression import Regression
from ..band import SearchBand
from ..notes import Note
from ..thresholds import FEW_CYCLES, FEWEST_CYCLES, SLOW_CYCLES, WIDEST_LINE
from ..view import View
from .base import (
    LOG_RANGE,
    OVERTONE,
    WEAK_FIRST,
    Candidate,
    Points,
    Prior,
    Sampling,
    Signal,
    near_line,
    strongest_order,
)
from .fourier import FourierSeries
from .least_squares import fit_in
from .periodic import PeriodicCurve

#: A coordinate is this times ln of the frequency, so that a step stays on a peak.
_STRETCH = 20.0
#: The range of ln of a variance, on the scale of the series.
_VARIANCES = -25.0, 5.0
#: Spots grow and fade smoothly, so the first harmonics have the envelope
#: exp(-x) (cos x/2 + 2 sin x/2), which falls by a factor e at this x.
_SMOOTH_HARMONICS, _E_FOLD = 2, 1.77
#: The Δ ln L of the broad lines that a steady curve must leave, for a fit to be tried.
_UNSTEADY = 1.5
_LEVEL = 10  # times the variance of the waves, that the mean may have
_SMOOTH_SHARE = 0.95  # of a steady curve, that three harmonics must hold
#: Each slows every later fit, and no star has more such periods.
_MOST = 2
#: Spots last for turns. A lower Q is a hump, such as the oscillations of a giant make.
_LOWEST_QUALITY = 9
#: ln of the share of the prior that a fit leaves to the coherence and the harmonics.
_LOG_OCCAM = -3.0


def _follows_cycles(t: Array, frequency: float) -> bool:
    """Tell whether the times see most quarters of neighbouring cycles."""
    quarters = np.unique(np.floor(4 * frequency * t))
    near = np.searchsorted(quarters, quarters + 6) - np.searchsorted(
        quarters, quarters - 6
    )
    return bool(np.median(near) >= 6)


@dataclass(frozen=True, eq=False)
class QuasiPeriodicSignal(Signal):
    """Its correlation falls by a factor e in ``coherence`` cycles.

    ``variances`` are those of the harmonics; and ``level`` is that of the mean, which
    follows the spots too. Its curve is the mean of the process, given the data.
    """

    shape, share, flexible = "quasiperiodic", 0.2, True
    in_covariance, may_modulate = True, True
    coherence: float = 3.0
    variances: Array = field(default_factory=lambda: np.ones(3))
    level: float = 1e-3
    harmonics: int = field(default=3, kw_only=True)
    #: The data's times, and what multiplies the covariance with each to give the curve.
    times: Array = field(default_factory=lambda: np.zeros(0), kw_only=True)
    weights: Array = field(default_factory=lambda: np.zeros(0), kw_only=True)

    def columns(self, at: Points) -> Array:
        return np.zeros((len(at.t), 0))

    def slopes(self, at: Points) -> Array:
        return self.columns(at)

    def curve(self, at: Points) -> Array:
        terms = self.terms(self.coordinates[None])[0]
        return covariance_product(terms, at.t, self.times, self.weights)

    @property
    def coordinates(self) -> Array:
        """Its parameters, which are fitted with the noise: the variances come last."""
        logs = np.log([self.frequency, self.coherence, self.level, *self.variances])
        return np.r_[_STRETCH * logs[0], logs[1:]]

    def bounds(self, band: SearchBand) -> tuple[Array, Array]:
        """Return the lowest and the highest coordinates."""
        span, (low, high) = band.series.scales.span, band.limits
        frequency = _STRETCH * np.log([max(low, FEWEST_CYCLES / span), high])
        coherence = 0, np.log(30 * self.frequency * span)
        # A mean that varied far more than the waves would be noise, or another signal.
        level = _VARIANCES[0], np.log(_LEVEL * self.variances.sum() + 1e-10)
        lower, upper = np.column_stack(
            [frequency, coherence, level, *[_VARIANCES] * self.harmonics]
        )
        return lower, upper

    def terms(self, coordinates: Array) -> Array:
        """Return the damped waves of `SemiseparableFactor` for rows of coordinates."""
        frequency = np.exp(coordinates[:, :1] / _STRETCH)
        variance = np.exp(coordinates[:, 3:])
        rate = frequency * np.exp(-coordinates[:, 1:2])
        order = np.arange(1, self.harmonics + 1)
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

    def at(self, coordinates: Array) -> Self:
        return replace(
            self,
            frequency=float(np.exp(coordinates[0] / _STRETCH)),
            coherence=float(np.exp(coordinates[1])),
            level=float(np.exp(coordinates[2])),
            variances=np.exp(coordinates[3:]),
        )

    @property
    def quality(self) -> float:
        """The Q of the damped oscillator that loses its phase as fast."""
        return np.pi * self.coherence

    @property
    def origin(self) -> str | None:
        return "activity" if self.quality >= _LOWEST_QUALITY else None

    def prior(self, band: SearchBand) -> Prior:
        """Include the Occam factors, since its parameters are fitted with the noise.

        The frequency is known to 1/√(span * coherence time). A coherence time beyond
        the span is improbable: such a signal is a steady one.
        """
        span = band.series.scales.span
        spans = self.coherence / self.frequency / span
        log_density = band.log_density(self.frequency) - np.log(span * np.sqrt(spans))
        log_density += np.log(self.share / LOG_RANGE) + _LOG_OCCAM
        log_density -= np.log1p(spans**2)
        if strongest_order(self) > 1:
            log_density += WEAK_FIRST
        return Prior(float(log_density), np.zeros(0), np.zeros((0, 0)))

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        """Start from the highest peaks, where a steady curve leaves a broad line."""
        series, span = view.series, view.series.scales.span
        others = [other for other in view.signals if other.in_covariance]
        if len(others) >= _MOST:
            return []
        peaks = view.rough_peaks(100)
        # The best of the slow peaks, of those of few cycles, and of the others.
        bands = np.digitize(peaks * span, [FEWEST_CYCLES, SLOW_CYCLES[1], FEW_CYCLES])
        starts = [peaks[bands == band][0] for band in dict.fromkeys(bands) if band]
        found: list[Candidate] = []
        for peak in starts:
            # Two terms so close would only share one line, whose period drifts.
            lines = (PeriodicCurve(other.frequency) for other in others)
            is_taken = any(near_line(line, peak, span) for line in lines)
            if is_taken or not _follows_cycles(series.t, peak):
                continue
            steady = fit_in(view, FourierSeries(peak, harmonics=3), steps=1).signal
            rest = view.less(steady)
            # Slow waves set the level of white noise, which then hides their width.
            is_slow = view.assumed_white and peak * span < FEW_CYCLES
            if not is_slow and rest.broad_line(peak, WIDEST_LINE)[0] < _UNSTEADY:
                continue
            power = np.sum(steady.coefficients[:2] ** 2)
            variances = power * np.array([1, 0.1, 0.01]) + 1e-9
            gain, half_width = view.broad_line(peak, WIDEST_LINE)
            start = cls(peak, peak / half_width / 2, variances, 0.1 * variances.sum())
            # A slight change of a steady curve is left to side peaks.
            if any(
                near_line(other, peak, span) and start.rms < 0.03 * other.rms
                for other in view.signals
                if not other.in_covariance
            ):
                continue
            found.append(Candidate(gain + start.prior(view.band).log_density, start))
        return found

    @classmethod
    def in_place_of(cls, other: Signal, view: View) -> list[Signal]:
        """Return starts for a curve with side peaks, or for a slow one in red noise.

        A slow curve may be only a higher harmonic, if red noise has hidden the lower.
        And spots on opposite sides give two waves a turn.
        """
        series, span = view.series, view.series.scales.span
        if isinstance(other, QuasiPeriodicSignal):
            start = other.with_line_as(2 if strongest_order(other) == 1 else 1)
            return [start] if start.frequency * span > FEWEST_CYCLES else []
        is_red = not isinstance(view.regression.factor, DiagonalFactor)
        may_change = any(near_line(other, peak, span) for peak in view.fitted) or (
            is_red and other.frequency * span < FEW_CYCLES
        )
        is_full = sum(signal.in_covariance for signal in view.signals) >= _MOST
        if is_full or not (other.may_modulate and may_change):
            return []
        return list(cls._like(other, series))

    @classmethod
    def _like(cls, steady: Signal, series: Series) -> list[Self]:
        amplitudes = np.r_[steady.lines()[1], 0, 0]
        variances = amplitudes[:3] ** 2 / 2
        is_smooth = variances.sum() > _SMOOTH_SHARE * np.sum(amplitudes**2) / 2
        if not (is_smooth and _follows_cycles(series.t, steady.frequency)):
            return []
        cycles = steady.frequency * series.scales.span
        shapes = {1: np.maximum(variances, 1e-3 * variances.max())}
        for order in (2, 3) if cycles < FEW_CYCLES else ():
            if cycles / order > FEWEST_CYCLES:
                shapes[order] = variances[0] * (order / np.arange(1, 4)) ** 4
        return [
            cls(
                steady.frequency / order,
                max(cycles / order / 2, 2),
                own,
                0.1 * own.sum(),
            )
            for order, own in shapes.items()
        ]

    def refitted(self, view: View) -> Candidate:
        """Only a fit of the whole covariance can move it."""
        return Candidate(0.0, self)

    def with_line_as(self, order: int) -> Self:
        """Return a start in which its strongest line is the harmonic of some order."""
        ratio = strongest_order(self) / order
        variances = np.full(self.harmonics, 0.1 * self.variances.max())
        variances[order - 1] = self.variances.max()
        return replace(
            self,
            frequency=self.frequency * ratio,
            coherence=max(self.coherence * ratio, 1.5),
            variances=variances,
        )

    def lines(self) -> tuple[Array, Array]:
        orders = np.arange(1, self.harmonics + 1)
        return orders * self.frequency, np.sqrt(2 * self.variances)

    def line_width(self, span: float) -> float:
        return max(
            1.5 / span,
            self.frequency * np.clip(0.5 / self.coherence, 0.03, WIDEST_LINE),
        )

    def is_steady(self, span: float) -> bool:
        return self.coherence / self.frequency > 2 * span

    def side_peak_width(self, span: float) -> float:
        """A mode that is resolved within a broad hump has a row of its own."""
        return min(self.line_width(span), max(3 / span, 0.03 * self.frequency))

    def repeats(self, other: Signal, span: float) -> bool:
        is_near = abs(self.frequency - other.frequency) < other.line_width(span)
        return other.in_covariance and is_near

    def has_overtone(self, frequency: float, amplitude: float, span: float) -> bool:
        """Those of a spot's light curve fall as the square of their order."""
        turns = frequency / self.frequency
        order = max(round(turns), 1)
        lower = np.linalg.norm(self.lines()[1][: order - 1])
        is_small = amplitude * order**2 < OVERTONE * lower
        # Spots at other latitudes turn a few percent faster or slower.
        is_near = abs(turns - order) < max(0.2, 0.07 * order)
        return bool(order > 1 and is_near and is_small)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        """The amplitude is half the range of a typical cycle."""
        cycle = np.floor(self.frequency * series.t)
        cycles, sizes = np.unique(cycle, return_counts=True)
        seen = cycles[sizes >= 0.7 * np.median(sizes)]
        # The points of a cycle may be too few to show its range.
        turns = np.add.outer(seen, np.arange(32) / 32)
        curve = self.curve(Sampling(turns.ravel() / self.frequency))
        halves = np.ptp(curve.reshape(turns.shape), axis=1) / 2
        independent = max(len(halves) / self.coherence, 1)
        return {
            "amplitude": float(np.median(halves)),
            "amplitude_error": float(np.std(halves) / np.sqrt(independent)),
            "coherence_time": self.coherence / self.frequency,
            "quality": self.quality,
        }

    def period_error(self, covariance: Array) -> float:
        """Return the error that a covariance of the coordinates gives the period."""
        return float(covariance[0, 0] ** 0.5 / _STRETCH / self.frequency)

    def notes(self, series: Series) -> list[Note]:
        """Say if it is a hump, or if its strongest wave's phase follows a parabola."""
        if not self.origin:
            return [
                Note("a broad hump, which keeps its phase too briefly for a rotation")
            ]
        order, t = strongest_order(self), series.t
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
