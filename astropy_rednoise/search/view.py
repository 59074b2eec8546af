"""What a kind of signal is shown when it proposes or fits itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from ..series import Series
from ..spectral.periodogram import precise_periodogram
from ..spectral.regression import Regression, sinusoids
from .band import SearchBand
from .thresholds import FEWEST_POINTS, RESOLVED

if TYPE_CHECKING:
    from .signals.base import Candidate, Signal
_EFFORT = 0.02  # the grid only nominates peaks; each is then fitted exactly
_KNOTS, _MOST_PEAKS = 40, 200
_SAMPLE = 16  # one part in so many of a long grid shows how high its peaks are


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


def resolved(frequency: Array | float, others: Sequence[float], span: float) -> Array:
    """Tell which frequencies a span resolves from all of some others."""
    distances = np.abs(np.subtract.outer(frequency, np.array(others)))
    return np.asarray(np.all(distances * span >= RESOLVED, axis=-1))


@dataclass(frozen=True, eq=False)
class View:
    """What a model leaves of the data, under one covariance."""

    #: Its values are the residuals of the model's signals.
    series: Series
    #: On the columns of the model, so that a candidate gains nothing from those.
    regression: Regression
    band: SearchBand
    #: The model's signals that have a frequency of their own.
    signals: tuple["Signal", ...] = ()
    #: Whether the covariance is white by assumption, and not by a fit.
    assumed_white: bool = False

    @property
    def fitted(self) -> list[float]:
        """The frequencies of the model's steady signals."""
        return [s.frequency for s in self.signals if s.is_free and not s.in_covariance]

    @cached_property
    def proposals(self) -> dict[type["Signal"], list["Candidate"]]:
        """By kind, those that have been made: one kind may start from another's."""
        return {}

    @cached_property
    def gains(self) -> Array:
        """The Δ ln L of a sinusoid at each frequency of the band's grid."""
        return sinusoid_gains(self.regression, self.series.y, self.band.grid)

    @cached_property
    def residuals(self) -> Array:
        """The whitened residuals."""
        return self.regression.residuals(self.series.y[:, None])[:, 0]

    @cached_property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def whiteness(self) -> float:
        """The p-value of Ljung & Box (1978, Biometrika 65, 297).

        Under the right noise, whitened residuals are uncorrelated.
        """
        left, size = self.residuals, len(self.residuals)
        lags = np.arange(1, max(2, min(size // 5, 20) + 1))
        found = np.array([left[lag:] @ left[:-lag] for lag in lags]) / (
            self.chi2 + 1e-300
        )
        statistic = size * (size + 2) * np.sum(found**2 / (size - lags))
        return float(chdtrc(len(lags), statistic))

    def gain(self, taken: float) -> float:
        """Return the Δ ln L of a fit that takes so much of chi-square."""
        left = max(1 - taken / self.chi2, 1e-14)
        return float(-0.5 * max(self.freedom - 3, 1) * np.log(left))

    @cached_property
    def freedom(self) -> float:
        """The degrees of freedom, less any lost to a correlation that is not fitted."""
        left = self.residuals
        freedom = len(left) - self.regression.design.shape[1]
        if not self.assumed_white:
            return freedom
        correlation = max(
            left[1:] @ left[:-1] / (left @ left) - 2 / len(left) ** 0.5, 0
        )
        return max(freedom * (1 - correlation), min(freedom, FEWEST_POINTS))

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
        return found[self.resolves(found)]

    def rough_peaks(self, count: int) -> Array:
        """Return where the most significant peaks lie in `rough_gains`."""
        return self._rough_peaks[:count]

    def rough_false_alarms(self, frequency: float) -> float:
        """Return ln of their number for a peak of `rough_gains`, at this `freedom`."""
        gain = np.interp(frequency, self.band.grid, self.rough_gains)
        gain = -self.freedom / 2 * np.log1p(-min(2 * gain / len(self.series), 0.99))
        return float(self.band.wide.log_false_alarms(frequency, gain))

    def broad_line(self, frequency: float, widest: float) -> tuple[float, float]:
        """Return Whittle's Δ ln L for broad lines at the first three harmonics.

        Return too their half-width, which is at most the share ``widest`` of the
        frequency.
        """
        grid, span, found = self.band.grid, self.series.scales.span, []
        for cycles in np.geomspace(1, max(widest * frequency * span, 1), 6):
            width = cycles / span
            ends = np.add.outer(frequency * np.arange(1, 4), [-width, width])
            lines = [self.rough_gains[slice(*pair)] for pair in grid.searchsorted(ends)]
            power = np.array([max(line.mean(), 1) for line in lines if len(line)])
            gain = 2 * cycles * np.sum(power - 1 - np.log(power))
            found.append((float(gain) * self.freedom / len(self.series), float(width)))
        return max(found)

    def less(self, signal: "Signal") -> "View":
        """Return the view of what one more signal leaves, under the same covariance."""
        series = replace(self.series, y=self.series.y - signal.curve(self.series))
        view = replace(self, series=series, signals=(*self.signals, signal))
        vars(view)["_norms"] = self._norms
        return view

    def resolves(self, frequency: Array | float) -> Array:
        """Tell which frequencies the span resolves from those of the model."""
        return resolved(frequency, self.fitted, self.series.scales.span)
