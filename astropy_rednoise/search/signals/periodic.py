"""A steady variation of any shape, in any number of filters.

It is a Fourier series whose harmonics have a Gaussian prior.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...series.filters import best_measured
from ...spectral.regression import Regression
from ..band import SearchBand
from ..thresholds import CLEAR_GAIN, FEW_CYCLES, RESOLVED, WIDEST_LINE, affordable
from ..view import View, highest
from .base import (
    FINALISTS,
    OVERTONE,
    PEAKS,
    WEAK_FIRST,
    Candidate,
    Points,
    Prior,
    Signal,
    best,
    curve_elements,
    strongest_order,
)
from .evidence import Evidence
from .harmonics import (
    forms_with,
    harmonic_columns,
    prior_widths,
    ranked,
    rate_of,
    shifted,
    weigh,
)

#: Within so many cycles per span of a harmonic, a peak is a slow change of the signal.
_SIDE_PEAKS = 3.0
_RANKED = 4  # harmonics, by which peaks are ranked
#: The prior widths of the filters' differences from their shared curve, in scale and
#: in shape. Shapes differ in the first few harmonics, which is slow for many filters.
_ALIKE, _OWN_SCALES, _OWN_SHAPES = (0.0, 0.0), (0.3, 0.0), (0.3, 0.2)
DIFFERING, MANY_FILTERS = 4, 8


@dataclass(frozen=True, eq=False)
class PeriodicCurve(Signal):
    """A mode of pulsation, or any other smooth curve that repeats.

    ``profiles`` has Fourier coefficients: each filter's if they differ, and last the
    best measured one's. ``coefficients`` scale and shift them all.
    """

    share, normal_prior, combines, may_modulate = 0.8, True, True, True
    waves_per_cycle: ClassVar[int] = 1
    profiles: Array = field(default_factory=lambda: np.array([[1.0, 0.0]]))
    #: Its prior: an index into `SHAPES`, the phase of its symmetry, and the widths of
    #: the filters' differences. ``width`` multiplies the widths of the harmonics.
    form: int = 0
    centre: float = 0.0
    differences: Array = field(default_factory=lambda: np.zeros(2))
    width: float = 1.0
    #: The effective number of its coefficients, and the best measured filter.
    determined: float = 2.0
    reference: int = 0

    @property
    def shape(self) -> str:  # type: ignore[override]
        return "fourier" if self.harmonics > 1 else "sinusoid"

    # The curve

    def _waves(self, t: Array) -> Array:
        return harmonic_columns(t, np.array([self.frequency]), self.harmonics)[0]

    @property
    def _widths(self) -> Array:
        return self.width * prior_widths(self.harmonics, self.form)

    def _series(self, at: Points, derivative: int) -> Array:
        """Return the curve, or a derivative by its phase, in each point's filter."""
        scale, shift = self.coefficients
        profiles = scale * self.profiles + shift * rate_of(self.profiles)
        if derivative:
            profiles = rate_of(profiles)
        if at.groups is None or not self.differences.any():
            return self._waves(at.t) @ profiles[-1]
        return (self._waves(at.t) @ profiles.T)[np.arange(len(at.t)), at.groups]

    def curve(self, at: Points) -> Array:
        return self._series(at, 0)

    def slopes(self, at: Points) -> Array:
        return (2 * np.pi * at.t * self._series(at, 1))[:, None][:, self.held :]

    def tangent(self, at: Points) -> Array:
        rate = self._series(at, 1)
        columns = np.column_stack([self.curve(at), rate, 2 * np.pi * at.t * rate])
        return columns[:, : 2 if self.held else 3]

    def _own_series(self) -> Array:
        """Return the series that each filter may add to the shared one, as rows.

        They are a multiple of that curve; then, if shapes differ, one of its odd
        harmonics, which changes the depths of two eclipses; and the first harmonics.
        """
        scale, shape = self.differences
        shared = self.profiles[:-1].mean(axis=0)
        rows = [scale * shared]
        if shape:
            is_odd = np.repeat(np.arange(self.harmonics) % 2 == 0, 2)
            rows.append(shape * shared * is_odd)
            count = 2 * min(self.harmonics, DIFFERING)
            rows += list(shape * np.eye(count, len(shared)) * self._widths.max())
        return np.array(rows)

    def columns(self, at: Points) -> Array:
        waves = self._waves(at.t)
        columns = [shifted(waves, -self.centre) * self._widths]
        if at.groups is not None and self.differences.any():
            own = waves @ self._own_series().T
            for group in range(len(self.profiles) - 1):
                columns.append(own * (at.groups == group)[:, None])
        return np.hstack(columns)

    def fitted(self, coefficients: Array) -> Self:
        shared, own = np.split(coefficients, [2 * self.harmonics])
        profiles = shifted(shared * self._widths, self.centre)[None]
        if len(own):
            filters = len(self.profiles) - 1
            profiles = profiles + own.reshape(filters, -1) @ self._own_series()
            profiles = profiles[[*range(filters), self.reference]]
        return replace(self, profiles=profiles)

    @property
    def freedom(self) -> float:
        return self.determined + 1

    def prior(self, band: SearchBand) -> Prior:
        """The normal prior of the harmonics does not know that a weak first is rare.

        In a smooth curve of few cycles, though, red noise can hide it.
        """
        found = super().prior(band)
        is_fast = self.frequency * band.series.scales.span > FEW_CYCLES
        may_be_hidden = not is_fast and self.harmonics <= 4
        if strongest_order(self) > (2 if may_be_hidden else self.waves_per_cycle):
            return found._replace(log_density=found.log_density + WEAK_FIRST)
        return found

    # Proposals

    @classmethod
    def in_place_of(cls, other: Signal, view: View) -> list[Signal]:
        """Offer a steady curve for a quasi-periodic one whose line is not resolved."""
        span = view.series.scales.span
        if cls.flexible or not other.in_covariance:
            return []
        places, band = [other.frequency] if other.is_steady(span) else [], view.band
        # The barycentric correction splits a steady line's mirror image.
        if (
            band.cadence
            and band.nyquist == np.inf
            and other.frequency > band.cadence / 9
        ):
            places.append(abs(band.cadence - other.frequency))
        return [one.signal for one in best([cls(f).refitted(view) for f in places])]

    @classmethod
    def mode_at(cls, frequency: float, view: View) -> Candidate:
        return cls(frequency).refitted(view, longest=1)

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        if cls not in view.proposals:
            count = affordable(PEAKS, len(view.series))
            starts = [view.rough_peaks(count), _two_harmonic_peaks(view, count // 2)]
            finalists = cls._finalists(view, np.hstack(starts), FINALISTS)
            view.proposals[cls] = best(finalists)
        return view.proposals[cls]

    @classmethod
    def _finalists(
        cls, view: View, starts: Array, most: int, avoid: float = -np.inf
    ) -> list[Candidate]:
        """Rank frequencies under one prior, and give the best few their own shapes."""
        span, (low, high) = view.series.scales.span, view.band.limits
        starts = starts[(starts >= low) & (starts <= high)]
        if not len(starts):
            return []
        form = forms_with(cls.waves_per_cycle)[0]
        frequency, score = ranked(view, starts, _RANKED, form)
        score[np.abs(frequency - avoid) * span < RESOLVED] = -np.inf
        close = max(score.max() - CLEAR_GAIN, -1e300)
        found: list[Candidate] = []
        while (
            len(found) < (most if close > -CLEAR_GAIN else 1) and score.max() >= close
        ):
            top = frequency[score.argmax()]
            found.append(cls(top).refitted(view))
            score[np.abs(frequency - top) * span < 0.5] = -np.inf
        return found

    def refitted(self, view: View, longest: float = np.inf) -> Candidate:
        """Keep the filters' differences, and allow those that count in a detection."""
        series, left = view.series, view.residuals
        if self.differences.any():
            # Or what the filters do not share would hide the finer harmonics.
            own = replace(
                self, profiles=self.profiles - self.profiles[:-1].mean(axis=0)
            )
            left = left - view.regression.residuals(own.curve(series)[:, None])[:, 0]
        forms = forms_with(self.waves_per_cycle)
        found = weigh(
            view, left, self.frequency, self.harmonics, forms, self.held, longest
        )
        signal = replace(
            self,
            frequency=found.frequency,
            harmonics=len(found.coefficients) // 2,
            profiles=found.coefficients[None],
            form=found.form,
            centre=found.centre,
            differences=np.zeros(2),
            width=float(np.sqrt(found.strength.variance)),
            log_weight=found.log_factor - found.strength.log_factor,
            determined=found.strength.freedom,
        )
        most = max(tuple(self.differences), self._detectable(view.band))
        if most == _ALIKE:
            return signal._candidate(view, found.log_factor)
        return signal._with_differences(view, most)

    def _detectable(self, band: SearchBand) -> tuple[float, float]:
        """Return the differences that count in a detection: the noise has no colours.

        Scales count unless a slow change of colour could pass for them. Nor do they in
        filters that are observed together: there a curve through the shared noise would
        gain by mending the scales that the noise was given.
        """
        series = band.series
        is_fast = self.frequency * series.scales.span > FEW_CYCLES
        if len(series.nuisance.labels) > 1 and is_fast and band.visits is None:
            return _OWN_SCALES
        return _ALIKE

    def _with_differences(self, view: View, most: tuple[float, float]) -> Candidate:
        """Return it with the filters' likeliest differences, up to the ``most``."""
        series, filters = view.series, len(view.series.nuisance.labels)
        shared = self.profiles[: max(len(self.profiles) - 1, 1)].mean(axis=0)
        choices = [
            replace(
                self,
                differences=np.array(widths),
                profiles=np.tile(shared, (filters + 1 if any(widths) else 1, 1)),
                reference=best_measured(series, np.ones(filters)),
            )
            for widths in (_ALIKE, _OWN_SCALES, _OWN_SHAPES)
            if widths <= most
        ]
        grams = []
        for choice in choices:
            columns = np.column_stack([series.y, choice.columns(series)])
            white = view.regression.residuals(columns)
            grams.append(white.T @ white)
        evidence = Evidence(grams, view.freedom)
        # Its weight holds the sum over strengths, so each is taken at its likeliest.
        strengths = [evidence.strength(k) for k in range(len(choices))]
        k = int(np.argmax([strength.log_factor for strength in strengths]))
        signal = replace(
            choices[k].fitted(evidence.coefficients(k)),
            width=self.width * float(np.sqrt(strengths[k].variance)),
            determined=strengths[k].freedom,
        )
        return signal._candidate(view, strengths[k].log_factor + self.log_weight)

    def in_colour(self, view: View) -> Candidate:
        if len(view.series.nuisance.labels) == 1:
            return Candidate(-np.inf, self)
        many = len(view.series.nuisance.labels) > MANY_FILTERS
        return self._with_differences(view, _OWN_SCALES if many else _OWN_SHAPES)

    def has_colour(self, band: SearchBand) -> bool:
        """Tell whether its filters differ in ways that do not count in a detection."""
        return tuple(self.differences) > self._detectable(band)

    def as_detected(self, view: View) -> Signal:
        """Return it with only those differences that count in a detection."""
        return self._with_differences(view, self._detectable(view.band)).signal

    def _candidate(self, view: View, log_factor: float) -> Candidate:
        """Add to ln of its Bayes factor the Occam factor of its frequency.

        A peak of Δ ln L = z is 1/√z of the resolution wide, and narrower by the mean
        order of the harmonics (Baluev 2009, MNRAS 395, 1541).
        """
        if not (self.known or view.resolves(self.frequency)):
            return Candidate(-np.inf, self)
        gain = log_factor + self.prior(view.band).log_density - self.log_weight
        if not self.held:
            profile = self.profiles[-1]
            order = np.linalg.norm(rate_of(profile)) / (
                np.linalg.norm(profile) + 1e-300
            )
            z = max(log_factor, 0) + 5
            gain -= np.log(view.band.wide.duration * max(order, 1) * np.sqrt(z))
        return Candidate(float(gain), self)

    def rivals(self, view: View) -> list[Candidate]:
        """Try its aliases, and the double and the fractions of its period."""
        span, order = view.series.scales.span, strongest_order(self)
        aliases = view.band.aliases(order * self.frequency) / order
        aliases = aliases[np.abs(aliases - self.frequency) * span > RESOLVED]
        found = self._finalists(view, aliases, 1, self.frequency)
        related: list[tuple[type[PeriodicCurve], float]] = [(DoubleWave, 1 / 2)]
        if self.flexible:
            related.append((PeriodicCurve, 1))
        if order > 1:
            related.append((PeriodicCurve, order))
        for kind, ratio in related:
            frequency, harmonics = ratio * self.frequency, self.harmonics / ratio
            if view.band.limits[0] < frequency < view.band.limits[1]:
                start = kind(frequency, harmonics=int(np.ceil(harmonics / 2)))
                found.append(start.refitted(view))
        if not self.differences[1]:
            return found
        return [one.signal.in_colour(view) for one in found if one.gain > -np.inf]

    # What is quoted

    def lines(self) -> tuple[Array, Array]:
        amplitudes = np.hypot(*self.profiles[-1].reshape(-1, 2).T)
        orders = np.arange(1, self.harmonics + 1)
        return orders * self.frequency, amplitudes * np.hypot(*self.coefficients)

    def line_width(self, span: float) -> float:
        # The harmonics of a slow curve lie close, and must leave room between them.
        cycles = np.clip(WIDEST_LINE * self.frequency * span, 1, _SIDE_PEAKS)
        return float(cycles / span)

    def has_overtone(self, frequency: float, amplitude: float, span: float) -> bool:
        return is_overtone(self, frequency, amplitude, span)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        return curve_elements(self, rest, series, self.reference)


@dataclass(frozen=True, eq=False)
class DoubleWave(PeriodicCurve):
    """A curve with two like minima, as of a contact binary."""

    flexible, waves_per_cycle = True, 2

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        """Its minima may differ too little to show in a periodogram."""
        found = []
        for _, single in PeriodicCurve.propose(view):
            frequency = single.frequency * strongest_order(single) / 2
            if frequency > view.band.limits[0]:
                found.append(cls(frequency, harmonics=single.harmonics).refitted(view))
        return best(found)


def is_overtone(curve: Signal, frequency: float, amplitude: float, span: float) -> bool:
    """Tell whether a line is unresolved from a harmonic that a steady curve may have.

    Far beyond those that are fitted, a harmonic is small: a large line is there by
    chance, as one in ten is among a hundred modes.
    """
    order = round(frequency / curve.frequency)
    # Among the harmonics of a slow curve, any frequency would be near one.
    is_slow = curve.frequency * span <= FEW_CYCLES
    if is_slow or abs(frequency - order * curve.frequency) * span >= RESOLVED:
        return False
    is_small = amplitude * order**2 < OVERTONE * curve.lines()[1].max()
    return bool(order <= 2 * curve.harmonics or is_small)


def _two_harmonic_peaks(view: View, count: int) -> Array:
    """Return the peaks of the power summed over two harmonics."""
    grid, power, step = view.band.grid, view.rough_gains, view.band.wide.band.step
    offset = round(grid[0] / step)
    total = np.r_[np.zeros(offset, power.dtype), power]
    # Indexed by the second harmonic, so that it is sampled finely enough.
    total += np.repeat(total[: len(total) // 2 + 1], 2)[: len(total)]
    found = (grid[0] + (highest(total, count) - offset) * step) / 2
    return found[found > grid[0]]
