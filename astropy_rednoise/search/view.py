"""What a kind of signal is shown when it proposes or fits itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.periodogram import precise_periodogram
from ..spectral.regression import Regression, sinusoids
from .band import SearchBand
from .polish import polish
from .signals.base import Signal, resolved

_EFFORT = 0.02  # the grid only nominates peaks; each is then fitted exactly
_POLISH_STEPS = 8
_KNOTS, _MOST_PEAKS = 40, 200
_SAMPLE = 16  # one part in so many of a long grid shows how high its peaks are
_FEWEST = 30  # degrees of freedom, however correlated the residuals are


class Candidate(NamedTuple):
    """A signal under a known covariance, with its Δ ln L."""

    log_false_alarms: float
    gain: float
    signal: Signal


def best(candidates: list[Candidate]) -> list[Signal]:
    """Return the most significant signal, or none if all repeat other signals."""
    found = sorted(candidates, key=lambda one: one.log_false_alarms)[:1]
    return [one.signal for one in found if one.log_false_alarms < np.inf]


def log_gain(regression: Regression, share: Array | float) -> Array:
    """Return the Δ ln L of taking a share of chi-square, with the scale free."""
    freedom = len(regression.t) - regression.design.shape[1] - 3
    return -0.5 * max(freedom, 1) * np.log(np.maximum(1 - share, 1e-14))


def sinusoid_gains(regression: Regression, y: Array, grid: Array) -> Array:
    """Return the Δ ln L of a sinusoid at each frequency."""
    power = precise_periodogram(regression, grid, _EFFORT)(y[:, None])[0]
    return log_gain(regression, 2 * power / regression.chi2(y[:, None])[0])


def highest(score: Array, count: int) -> Array:
    """Return the indices of the highest local maxima."""
    floor = -np.inf
    if len(score) > _SAMPLE**2 * count:
        # The peaks of a part rule out most of the rest. Its cut end may not be one.
        sample = highest(score[: len(score) // _SAMPLE], count + 1)
        floor = score[sample[-1]] if len(sample) > count else floor
    tops = np.flatnonzero(score >= floor)
    own, last = score[tops], len(score) - 1
    rises = own > np.where(tops > 0, score[tops - 1], -np.inf)
    tops = tops[rises & (own >= score[np.minimum(tops + 1, last)])]
    if len(tops) > count:
        tops = np.sort(tops[np.argpartition(-score[tops], count)[:count]])
    return tops[np.argsort(-score[tops], kind="stable")]


@dataclass(frozen=True, eq=False)
class View:
    """A series under one covariance, with the ``others`` among the signals fitted."""

    series: Series
    regression: Regression
    others: list[Signal]
    band: SearchBand

    @cached_property
    def gains(self) -> Array:
        """The Δ ln L of a sinusoid at each frequency of the band's grid."""
        return sinusoid_gains(self.regression, self.series.y, self.band.grid)

    @cached_property
    def residuals(self) -> Array:
        """The whitened residuals."""
        return self.regression.residuals(self.series.y[:, None])[:, 0]

    @cached_property
    def _chi2(self) -> float:
        return float(self.residuals @ self.residuals)

    def gain(self, taken: float) -> float:
        """Return the Δ ln L of a fit that takes so much of chi-square."""
        return float(log_gain(self.regression, taken / self._chi2))

    @cached_property
    def freedom(self) -> float:
        """The degrees of freedom, less those lost to correlation between neighbours."""
        left = self.residuals
        freedom = len(left) - self.regression.design.shape[1]
        correlation = max(
            left[1:] @ left[:-1] / (left @ left) - 2 / len(left) ** 0.5, 0
        )
        return max(freedom * (1 - correlation), min(freedom, _FEWEST))

    @cached_property
    def _norms(self) -> Array:
        """The squared norms of a whitened cosine and sine together, taken as smooth."""
        regression, grid = self.regression, self.band.grid
        knots = np.unique(np.geomspace(1, len(grid), _KNOTS).astype(int)) - 1
        waves = regression.factor.whiten(sinusoids(regression.t, grid[knots]))
        norms = np.sum(waves**2, axis=0).reshape(-1, 2).sum(axis=1)
        stride = 1 + len(grid) // 20_000
        places = np.log1p(np.arange(0, len(grid), stride))
        norms = np.exp(np.interp(places, np.log1p(knots), np.log(norms)))
        return np.repeat(norms.astype(np.float32), stride)[: len(grid)]

    @cached_property
    def rough_gains(self) -> Array:
        """Nearly `gains`, from one transform."""
        left = self.residuals / np.sqrt(np.mean(self.residuals**2))
        weighted = self.regression.factor.whiten_transposed(left[:, None])
        sums = self.band.transform(weighted.T)[0]
        parts = np.ascontiguousarray(sums, np.complex64).view(np.float32)
        np.square(parts, out=parts)
        return (parts[::2] + parts[1::2]) / self._norms

    @cached_property
    def _rough_peaks(self) -> Array:
        grid, gains = self.band.grid, self.rough_gains
        tops = highest(gains - self.band.log_trials, _MOST_PEAKS)
        tops = np.clip(tops, 1, len(grid) - 2)
        below, top, above = gains[tops - 1], gains[tops], gains[tops + 1]
        shift = (above - below) / (2 * np.maximum(2 * top - below - above, 1e-30))
        found = grid[tops] + np.clip(shift, -1, 1) * self.band.wide.band.step
        return found[self.is_free(found)]

    def rough_peaks(self, count: int) -> Array:
        """Return where the most significant free peaks lie in `rough_gains`."""
        return self._rough_peaks[:count]

    def rough_false_alarms(self, frequency: float) -> float:
        """Return ln of their number for a peak of `rough_gains`, at this `freedom`."""
        gain = np.interp(frequency, self.band.grid, self.rough_gains)
        gain = -self.freedom / 2 * np.log1p(-min(2 * gain / len(self.series), 0.99))
        return float(self.band.wide.log_false_alarms(frequency, gain))

    def line_gain(self, frequency: float, widest: float) -> float:
        """Return Whittle's Δ ln L for broad lines at the first three harmonics.

        Their half-width is at most the share ``widest`` of the frequency.
        """
        grid, span, gains = self.band.grid, self.series.scales.span, [0.0]
        for width in np.geomspace(1, max(widest * frequency * span, 1), 6):
            ends = np.add.outer(
                frequency * np.arange(1, 4), [-width / span, width / span]
            )
            lines = [self.rough_gains[slice(*pair)] for pair in grid.searchsorted(ends)]
            power = np.array([max(line.mean(), 1) for line in lines if len(line)])
            gains.append(2 * width * np.sum(power - 1 - np.log(power)))
        return float(max(gains))

    def is_free(
        self, frequency: Array | float, amplitude: float | None = None
    ) -> Array:
        """Tell which frequencies belong to none of the other signals.

        The ``amplitude`` there is by default that of a sinusoid.
        """
        free = resolved(frequency, self.others, self.series.scales.span)
        leak = sum(
            (other.leak(frequency) for other in self.others), np.zeros(free.shape)
        )
        if not leak.any():
            return free
        if amplitude is not None:
            return free & (amplitude > leak)
        squares = 4 * np.mean(self.residuals**2) * self.rough_gains / self._norms
        return free & (np.interp(frequency, self.band.grid, squares) > leak**2)

    @cached_property
    def _refits(self) -> dict[Signal, Candidate]:
        return {}

    def refitted(self, signal: Signal) -> Candidate:
        """Return the best signal near one, which its rivals are held against too."""
        if signal not in self._refits:
            self._refits[signal] = signal.refitted(self)
        return self._refits[signal]

    def fit(self, start: Signal) -> Candidate:
        """Fit a signal by least squares."""
        series, limits = self.series, self.band.limits
        found = polish(self.regression, series, [start], limits, _POLISH_STEPS)
        (signal,), gain = found.signals, self.gain(self._chi2 - found.chi2)
        if not (signal.known or self.is_free(signal.frequency)):
            return Candidate(np.inf, gain, signal)
        return Candidate(signal.log_false_alarms(self.band.wide, gain), gain, signal)
