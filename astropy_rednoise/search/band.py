"""The band that suits a sampling, and the limits within which a fit may move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._limits import MAX_FREQUENCIES
from .._typing import Array
from ..series import Series
from ..series.filters import shared_visits
from ..spectral.band import Band
from ..spectral.fourier import FourierSum, RepeatedSum
from .aliases import cadence_frequency, nyquist, strongest_shifts, window_peaks
from .request import Request
from .thresholds import FEWEST_CYCLES, UNEXPECTED
from .trials import Trials

_SHORTEST_DAYS = 0.5  # a shorter period is still reached from its daily alias
LONGEST_SPAN_DAYS = 50_000  # beyond it, the times are not nights
_LIGHT_CURVE_DAYS = 1 / 24
_SEASONS = 0.03  # cycles per day, about a daily peak of the window
_ROUGH = 3e-3  # the accuracy of a transform that only nominates peaks
_LONGEST = 3  # spans, to which a period may be fitted
#: Planets grow rarer from 3 d down to 1 d, by this much in the logarithm.
_RARE, _RARE_DAYS = np.log(50), (1, 3)


def nightly(series: Series, day: float | None) -> bool:
    """Tell whether the times are visits on separate nights, and no light curve."""
    span, spacing = series.scales.span, series.scales.spacing
    if not day or not 10 * day < span < LONGEST_SPAN_DAYS * day or spacing > 200 * day:
        return False
    return not (spacing < 0.1 * day and len(series) * spacing > 0.1 * span)


def highest_frequency(series: Series, day: float | None, light_curve: bool) -> float:
    """Return the top of the default band."""
    span, spacing, limit = series.scales.span, series.scales.spacing, nyquist(series)
    if day and nightly(series, day):
        top = 1 / (_SHORTEST_DAYS * day)
    elif limit < np.inf:
        return limit
    else:
        longest = span / max(LONGEST_SPAN_DAYS, len(series))
        top = 1 / max(min(2 * spacing, span / 10), longest)
        # A steady cadence is as good as even, however its gaps shift it.
        light_curve &= cadence_frequency(series) is None
    if light_curve and day and span < LONGEST_SPAN_DAYS * day:
        top = max(top, min(1 / (_LIGHT_CURVE_DAYS * day), MAX_FREQUENCIES / 5.1 / span))
    return min(top, limit)


@dataclass(frozen=True, eq=False)
class SearchBand:
    """The frequencies of a search.

    Signals in ``wide`` but outside the band itself are fitted too, lest they leak
    into it, and a fit may move on to ``limits``.
    """

    series: Series
    inner: Trials
    wide: Trials
    limits: tuple[float, float]
    #: That of even times; infinite for others.
    nyquist: float
    day: float | None
    #: Whether the signals may be planets, few of which take less than days.
    planets: bool
    #: The frequency of the sampling, if that is steady.
    cadence: float | None = None
    light_curve: bool = False
    #: As in a `Request`.
    dimming: int = 0

    @classmethod
    def of(cls, series: Series, request: Request) -> "SearchBand":
        band = cls.around(
            series,
            request.band,
            day=request.day,
            light_curve=request.light_curve,
            planets=request.velocities,
            has_longest_period=request.reported[0] > 0,
            fastest_sought=request.fastest_sought,
        )
        return replace(band, dimming=request.dimming)

    @classmethod
    def around(
        cls,
        series: Series,
        band: Band,
        *,
        day: float | None,
        light_curve: bool,
        planets: bool,
        has_longest_period: bool,
        fastest_sought: float = np.inf,
    ) -> "SearchBand":
        span = series.scales.span
        slowest = 1 / (_LONGEST * span)
        if light_curve:
            slowest = min(FEWEST_CYCLES / span, band.minimum)
        daily = window_peaks(series, day).max(initial=0)
        limit = nyquist(series)
        cadence = cadence_frequency(series)
        # Barycentric times can tell a frequency from its mirror image in the band.
        mirrored = cadence if cadence and light_curve else 0
        top = min(band.maximum, fastest_sought)
        fastest = min(max(top + 2 * daily + 2 / span, mirrored), limit)
        wide = Band(slowest, max(top, 4 / span), band.step)
        low = max(band.minimum, slowest) if has_longest_period else slowest
        inner = replace(band, minimum=min(low, band.maximum / 1.001))
        return cls(
            series=series,
            inner=Trials.of(inner, series.t),
            wide=Trials.of(wide, series.t),
            limits=(slowest, max(top, fastest)),
            nyquist=limit,
            day=day,
            planets=planets,
            cadence=cadence,
            light_curve=light_curve,
        )

    @cached_property
    def grid(self) -> Array:
        return self.wide.band.grid()

    @cached_property
    def transform(self) -> FourierSum:
        return RepeatedSum(self.series.t, self.grid, _ROUGH, single=True)

    @cached_property
    def log_trials(self) -> Array:
        return np.log(self.wide.at(self.grid), dtype=np.float32)

    @cached_property
    def _window(self) -> Array:
        return strongest_shifts(self.series, self.transform)

    @cached_property
    def shifts(self) -> Array:
        """The frequencies by which the sampling makes aliases."""
        calendar = np.outer(window_peaks(self.series, self.day), [1, 2]).ravel()
        mirror = [self.cadence] if self.cadence and self.nyquist == np.inf else []
        return np.r_[calendar, self._window, mirror]

    @cached_property
    def main_shifts(self) -> Array:
        """Those that are quoted: a day's, a year's, and the strongest other one."""
        calendar, others = window_peaks(self.series, self.day), self._window
        for rhythm in calendar:
            # The seasons split each daily peak into several.
            is_daily = rhythm * (self.day or 1) > 0.5
            reach = 0.5 / self.series.scales.span + is_daily * _SEASONS * rhythm
            nearest = np.maximum(np.rint(others / rhythm), 1) * rhythm
            others = others[np.abs(others - nearest) > reach]
        return np.r_[calendar, others[:1]]

    @cached_property
    def visits(self) -> Array | None:
        """Each point's visit, if several filters are observed together."""
        return shared_visits(self.series)

    def holds(self, frequency: Array | float) -> Array:
        band = self.inner.band
        return np.logical_and(band.minimum <= frequency, frequency <= band.maximum)

    def log_false_alarms(self, gains: Array) -> Array:
        """Return those of sinusoids on the grid, each among the trials of its band."""
        inner, wide = (
            t.log_false_alarms(self.grid, gains) for t in (self.inner, self.wide)
        )
        return np.where(self.holds(self.grid), inner, wide)

    def aliases(self, frequency: float) -> Array:
        """Return the frequencies that the window confuses with one."""
        found = np.abs(frequency + np.r_[self.shifts, -self.shifts])
        return found[(found >= self.limits[0]) & (found <= self.limits[1])]

    def log_rarity(self, frequency: float) -> float:
        """Return ln of the odds against a planet of a short period, beside others."""
        if not (self.day and self.planets):
            return 0.0
        log_days = -np.log(frequency * self.day)
        return float(np.interp(log_days, np.log(_RARE_DAYS), [_RARE, 0]))

    def log_density(self, frequency: float) -> float:
        """Return ln of the prior probability per unit of frequency."""
        if self.holds(frequency):
            log_density = np.log(self.inner.density(frequency))
        else:
            log_density = np.log(self.wide.density(frequency)) - UNEXPECTED
        return float(log_density - self.log_rarity(frequency))
