"""One or two eclipses, or a transit, on a smooth curve.

A Fourier series would spend as many coefficients between the eclipses as in them, and
so lose to a model that takes their points for outliers. Here only a window of phase
about each eclipse has fine detail.
"""

from dataclasses import dataclass, field, replace
from typing import Self, cast

import numpy as np

from ..._typing import Array
from ...series import Series
from ...series.filters import best_measured
from ...spectral.regression import Regression
from ..band import SearchBand
from ..notes import Note
from ..thresholds import CLEAR_GAIN, NOTABLE_GAIN, STRONG_GAIN
from ..view import View
from .base import Candidate, Points, Prior, Sampling, Signal, best, curve_elements
from .boxes import Box, best_boxes, search_boxes
from .evidence import group_widths
from .harmonics import harmonic_columns, rate_of
from .least_squares import fit_in
from .periodic import DIFFERING, MANY_FILTERS, PeriodicCurve, is_overtone

#: The numbers of harmonics of the smooth curve. A window has twice as many terms.
_DETAILS = 2, 4, 8, 16
#: Term k of the smooth curve or of a window has a prior width of k to this power.
_SLOPE = -1.5
_ASYMMETRY = 0.3  # the relative width of the terms that make an eclipse lopsided
_HALF_WIDTHS = 0.002, 0.15  # of a window, in phase
_SMALLEST = 0.25  # the variance in the windows, over that of the smooth curve
#: ln of the Occam factor of each fitted prior width.
_LOG_OCCAM = -1.5


@dataclass(frozen=True, eq=False)
class Eclipses(Signal):
    """Each window has the terms sin θ sin kθ, where θ goes from 0 to π across it.

    ``coefficients`` has a row that the filters share, and then one for each filter's
    difference from that. Each row is the smooth curve's, then each window's.
    """

    shape, share, flexible, normal_prior = "fourier", 0.1, True, True

    #: Of each window, in phase.
    centres: Array = field(default_factory=lambda: np.zeros(1))
    half_widths: Array = field(default_factory=lambda: np.full(1, 0.1))
    detail: int = _DETAILS[0]
    #: The prior widths of the smooth curve and of each window: the shared, and any own.
    widths: Array = field(default_factory=lambda: np.ones((1, 2)))
    #: The effective number of its coefficients, and the best measured filter.
    determined: float = 4.0
    reference: int = 0

    # The curve

    def _angles(self, t: Array) -> Array:
        """Return θ in each window; it is beyond 0 or π outside."""
        offsets = (self.frequency * t - self.centres[:, None] + 0.5) % 1 - 0.5
        return np.pi / 2 * (1 + offsets / self.half_widths[:, None])

    def _terms(self, t: Array, derivative: bool = False) -> list[Array]:
        """Return the smooth curve's terms and each window's, or slopes by phase."""
        smooth = harmonic_columns(t, np.array([self.frequency]), self.detail)[0]
        found = [-2 * np.pi * rate_of(smooth) if derivative else smooth]
        orders = np.arange(1, 2 * self.detail + 1)
        for angles, half_width in zip(self._angles(t), self.half_widths, strict=True):
            is_inside = (angles > 0) & (angles < np.pi)
            angle = angles[is_inside, None]
            terms = np.zeros((len(t), len(orders)))
            if derivative:
                slopes = np.cos(angle) * np.sin(orders * angle)
                slopes += orders * np.sin(angle) * np.cos(orders * angle)
                terms[is_inside] = slopes * np.pi / 2 / half_width
            else:
                terms[is_inside] = np.sin(angle) * np.sin(orders * angle)
            found.append(terms)
        return found

    def _prior_widths(self) -> Array:
        """Return the prior width of each of ``coefficients``."""
        orders = np.arange(1.0, 2 * self.detail + 1)
        window = orders**_SLOPE * np.where(orders % 2 == 1, 1, _ASYMMETRY)
        smooth = np.repeat(orders[: self.detail] ** _SLOPE, 2)
        relative = np.array([smooth, *[window] * len(self.centres)])
        rows = np.minimum(np.arange(len(self.coefficients)), 1)
        return (self.widths[rows, :, None] * relative).reshape(len(rows), -1)

    def _is_fitted(self) -> Array:
        """Tell which of ``coefficients`` have a column. The others are 0."""
        rows, columns = np.indices(self.coefficients.shape)
        return np.asarray((rows == 0) | (columns % (2 * self.detail) < DIFFERING))

    def _parts(self, at: Points, derivative: bool = False) -> Array:
        """Return the smooth curve and each window's, in each point's filter."""
        shared, *own = self.coefficients
        profiles = shared + np.array(own) if own else shared[None]
        groups = self.reference if at.groups is None else at.groups
        rows = np.broadcast_to(groups if own else 0, len(at.t))
        pairs = zip(
            self._terms(at.t, derivative),
            np.split(profiles, 1 + len(self.centres), axis=1),
            strict=True,
        )
        points = np.arange(len(at.t))
        return np.array([(terms @ part.T)[points, rows] for terms, part in pairs])

    def curve(self, at: Points) -> Array:
        return self._parts(at).sum(axis=0)

    def columns(self, at: Points) -> Array:
        terms, (shared, *own) = np.hstack(self._terms(at.t)), self._prior_widths()
        groups = np.full(len(at.t), self.reference) if at.groups is None else at.groups
        columns = [terms * shared]
        if own:
            differing = (terms * own[0])[:, self._is_fitted()[1]]
            columns += [differing * (groups == k)[:, None] for k in range(len(own))]
        return np.hstack(columns)

    def slopes(self, at: Points) -> Array:
        """They are by the frequency, each centre, and ln of each half-width."""
        rates = self._parts(at, derivative=True)
        offsets = (2 * self._angles(at.t) / np.pi - 1) * self.half_widths[:, None]
        slopes = [at.t * rates.sum(axis=0), *-rates[1:], *(-offsets * rates[1:])]
        return np.column_stack(slopes[self.held :])

    def tangent(self, at: Points) -> Array:
        rate = self._parts(at, derivative=True).sum(axis=0)
        columns = np.column_stack([self.curve(at), rate, at.t * rate])
        return columns[:, : 2 if self.held else 3]

    @property
    def freedom(self) -> float:
        return self.determined + 1 + 2 * len(self.centres)

    def fitted(self, coefficients: Array) -> Self:
        found = np.zeros(self.coefficients.shape)
        found[self._is_fitted()] = coefficients
        return replace(self, coefficients=found * self._prior_widths())

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        shifts, stretches = np.clip(step[int(not self.held) :], -0.4, 0.4).reshape(
            2, -1
        )
        half_widths = np.clip(self.half_widths * np.exp(stretches), *_HALF_WIDTHS)
        return replace(
            super().moved(step, limits),
            centres=self.centres + np.clip(shifts, -half_widths / 2, half_widths / 2),
            half_widths=half_widths,
            harmonics=_harmonics(half_widths),
        )

    def prior(self, band: SearchBand) -> Prior:
        """It is flat in each centre, and in ln of each half-width."""
        period, count = super().prior(band), len(self.centres)
        log_range = np.log(_HALF_WIDTHS[1] / _HALF_WIDTHS[0])
        densities = np.repeat([1, 1 / log_range], count)
        curvature = np.r_[period.curvature.ravel(), 2 * np.pi * densities**2]
        log_density = period.log_density + np.log(densities).sum()
        log_density += _LOG_OCCAM * self.widths.shape[1] + _LOG_OCCAM * len(self.widths)
        depths = self.coefficients[0, 2 * self.detail :: 2 * self.detail]
        if band.dimming * depths[np.abs(depths).argmax()] < 0:
            log_density += np.log(0.03)  # few stars flare in time with a clock
        return Prior(float(log_density), np.zeros(len(curvature)), np.diag(curvature))

    # Proposals

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        smooth = PeriodicCurve.propose(view)
        boxes = search_boxes(view, [one.signal.frequency for one in smooth])
        if not boxes or boxes[0].gain < STRONG_GAIN:
            return []
        if boxes[0].half_width > _HALF_WIDTHS[1] / 2:  # a wave, and no eclipse
            return []
        found = [cls._from_boxes(view, boxes)._fitted_in(view, _DETAILS[0])]
        if found[0].gain > max([0, *(one.gain / 2 for one in smooth)]):
            found += found[0].signal.rivals(view)
        return best(found)

    @classmethod
    def _from_boxes(cls, view: View, boxes: list[Box]) -> Self:
        boxes = boxes[: 2 if boxes[1].gain > NOTABLE_GAIN else 1]
        half_widths = np.clip([2 * box.half_width for box in boxes], *_HALF_WIDTHS)
        return cls(
            boxes[0].frequency,
            centres=np.array([box.centre for box in boxes]),
            half_widths=half_widths,
            harmonics=_harmonics(half_widths),
            reference=best_measured(
                view.series, np.ones(len(view.series.nuisance.labels))
            ),
        )

    def _fitted_in(self, view: View, detail: int) -> Candidate:
        """Fit the prior widths for some detail, then the windows and frequency."""
        filters, parts = len(view.series.nuisance.labels), 1 + len(self.centres)
        # In filters that are observed together, noise can have colours too.
        has_colour = len(self.widths) > 1 or view.band.visits is None
        rows = 1 + filters if has_colour and 1 < filters <= MANY_FILTERS else 1
        signal = replace(
            self,
            detail=detail,
            widths=np.ones((min(rows, 2), parts)),
            coefficients=np.zeros((rows, 2 * detail * parts)),
        )
        white = view.regression.residuals(signal.columns(view.series))
        groups = np.arange(signal.widths.size).reshape(-1, parts)
        groups = np.repeat(groups[np.minimum(np.arange(rows), 1)], 2 * detail, axis=1)
        groups = groups[signal._is_fitted()]
        fit = group_widths(white, view.residuals, groups, view.freedom)
        widths = fit.widths.reshape(signal.widths.shape)
        signal = replace(signal, widths=widths, determined=fit.freedom)
        gain, fitted = fit_in(view, signal, 4, noise_variance=fit.noise_variance)
        smooth, *windows = cast("Eclipses", fitted)._parts(view.series)
        # A wave with a small blemish is a curve of the smooth kind.
        is_eclipse = np.sum(windows, axis=0).var() > _SMALLEST * smooth.var()
        # Any two events that lie far enough apart have such a period.
        repeats = fitted.frequency * view.series.scales.span >= 2
        return Candidate(gain if is_eclipse and repeats else -np.inf, fitted)

    def in_colour(self, view: View) -> Candidate:
        if len(view.series.nuisance.labels) == 1:
            return Candidate(-np.inf, self)
        return replace(self, widths=self.widths[[0, -1]])._fitted_in(view, self.detail)

    def refitted(self, view: View) -> Candidate:
        """Add detail for as long as it gains, and a second eclipse if one shows."""
        found = self._fitted_in(view, self.detail)
        if len(self.centres) == 1:
            rest = replace(
                view.series, y=view.series.y - found.signal.curve(view.series)
            )
            box = best_boxes(replace(view, series=rest), np.array([self.frequency]))[0]
            if box.gain > CLEAR_GAIN:
                start = replace(
                    self,
                    centres=np.r_[self.centres, box.centre],
                    half_widths=np.tile(self.half_widths, 2),
                )
                other = start._fitted_in(view, self.detail)
                found = max(found, other, key=lambda one: one.gain)
        for detail in (count for count in _DETAILS if count > self.detail):
            finer = found.signal._fitted_in(view, detail)  # type: ignore[attr-defined]
            if finer.gain <= found.gain:
                break
            found = finer
        return found

    def rivals(self, view: View) -> list[Candidate]:
        """Try twice its period, half of it, and the best of its other fractions."""
        (low, high), found = view.band.limits, []
        for ratios in ([1 / 2], [2], [3, 3 / 2, 2 / 3, 1 / 3]):
            frequency = self.frequency * np.array(ratios)
            frequency = frequency[(frequency > low) & (frequency < high)]
            if len(frequency):
                start = self._from_boxes(view, best_boxes(view, frequency))
                start = replace(start, widths=self.widths)
                found.append(start._fitted_in(view, self.detail))
        # Two eclipses may be one, whose window is then known better than from a box.
        if len(self.centres) == 2 and 2 * self.frequency < high:
            half_widths = np.clip(2 * self.half_widths.min()[None], *_HALF_WIDTHS)
            start = replace(
                self,
                frequency=2 * self.frequency,
                centres=2 * self.centres[:1],
                half_widths=half_widths,
                harmonics=_harmonics(half_widths),
            )
            found.append(start._fitted_in(view, self.detail))
        return [one.signal.refitted(view) for one in best(found)]

    # What is quoted

    def lines(self) -> tuple[Array, Array]:
        size = 8 * max(self.harmonics, self.detail)
        curve = self.curve(Sampling(np.arange(size) / size / self.frequency))
        amplitudes = 2 * np.abs(np.fft.rfft(curve))[1 : self.harmonics + 1] / size
        return self.frequency * np.arange(1, self.harmonics + 1), amplitudes

    def line_width(self, span: float) -> float:
        return PeriodicCurve(self.frequency).line_width(span)

    def has_overtone(self, frequency: float, amplitude: float, span: float) -> bool:
        return is_overtone(self, frequency, amplitude, span)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        return curve_elements(self, rest, series, self.reference)

    def notes(self, series: Series) -> list[Note]:
        if self.half_widths.min() > _HALF_WIDTHS[1] / 2:
            return []
        # A second window is no detection of a second eclipse: it may hold only noise.
        note = Note("eclipses or transits, with power in {count} harmonics")
        return [note(count=self.harmonics)]


def _harmonics(half_widths: Array) -> int:
    """Return the number of harmonics that hold nearly all of some windows' power."""
    return int(np.ceil(1 / half_widths.min()))
