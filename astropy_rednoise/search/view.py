"""What a kind of signal is shown when it proposes or fits itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.periodogram import precise_periodogram
from ..spectral.regression import Regression
from .band import SearchBand
from .polish import polish
from .signals.base import Signal, resolved

_EFFORT = 0.02  # the grid only nominates peaks; each is then fitted exactly
_POLISH_STEPS = 8


class Candidate(NamedTuple):
    """A signal under a known covariance, with its Δ ln L."""

    log_false_alarms: float
    gain: float
    signal: Signal


def best(candidates: list[Candidate]) -> Candidate | None:
    """Return the most significant one, unless all repeat other signals."""
    found = min(candidates, key=lambda one: one.log_false_alarms, default=None)
    return found if found and found.log_false_alarms < np.inf else None


def log_gain(regression: Regression, chi2: Array | float, y: Array) -> Array:
    """Return the Δ ln L of a fit that leaves ``chi2``, with the noise's scale free."""
    freedom = len(y) - regression.design.shape[1] - 3
    share = np.maximum(chi2 / regression.chi2(y[:, None])[0], 1e-14)
    return -0.5 * max(freedom, 1) * np.log(share)


def sinusoid_gains(regression: Regression, y: Array, grid: Array) -> Array:
    """Return the Δ ln L of a sinusoid at each frequency."""
    power = precise_periodogram(regression, grid, _EFFORT)(y[:, None])[0]
    return log_gain(regression, regression.chi2(y[:, None])[0] - 2 * power, y)


def highest(score: Array, count: int) -> Array:
    """Return the indices of the highest local maxima."""
    padded = np.r_[-np.inf, score, -np.inf]
    tops = np.flatnonzero((score > padded[:-2]) & (score >= padded[2:]))
    return tops[np.argsort(-score[tops], kind="stable")[:count]]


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

    def is_free(self, frequency: Array | float) -> Array:
        """Tell which frequencies belong to none of the other signals."""
        return resolved(frequency, self.others, self.series.scales.span)

    def fit(self, start: Signal) -> Candidate:
        """Fit a signal by least squares."""
        series, limits = self.series, self.band.limits
        (signal,), chi2 = polish(
            self.regression, series, [start], limits, _POLISH_STEPS
        )
        gain = float(log_gain(self.regression, chi2, series.y))
        if not (signal.known or self.is_free(signal.frequency)):
            return Candidate(np.inf, gain, signal)
        return Candidate(signal.log_false_alarms(self.band.wide, gain), gain, signal)
