"""A sinusoid."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..harmonics import harmonic_columns
from ..trials import Trials
from ..view import Candidate, View, best, highest, sinusoid_gains
from .base import Points, Signal, resolved

_PEAKS = 3  # that are fitted, of a periodogram


@dataclass(frozen=True, eq=False)
class Sinusoid(Signal):
    """Its coefficients are those of the cosine and the sine."""

    shape = "sinusoid"
    share = 0.7  # the rest is for the simulation of slow signals

    def columns(self, at: Points) -> Array:
        return harmonic_columns(at.t, np.array([self.frequency]), self.harmonics)[0]

    def linearised(self, at: Points) -> tuple[Array, Array]:
        columns, (a, b) = self.columns(at), self.coefficients.reshape(-1, 2).T
        order = np.arange(1, self.harmonics + 1)
        slope = columns[:, ::2] @ (b * order) - columns[:, 1::2] @ (a * order)
        return columns, (slope * 2 * np.pi * at.t)[:, None][:, self.held :]

    @classmethod
    def highest_peaks(cls, view: View) -> list[Signal]:
        grid = view.band.grid
        score = -view.band.log_false_alarms(view.gains)
        tops = highest(np.where(view.is_free(grid), score, -np.inf), _PEAKS)
        return [cls(frequency) for frequency in grid[tops]]

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        return best([view.fit(start) for start in cls.highest_peaks(view)])

    def rival(self, view: View) -> tuple[Signal, float] | None:
        if (frequency := best_alias(self, view)) is None:
            return None
        return compared(view.fit(self), view.fit(type(self)(frequency)), view)

    def grid_curves(self, t: Array, frequency: Array) -> list[tuple[Array, float]]:
        waves = harmonic_columns(t, frequency, 1).transpose(1, 2, 0)[..., None]
        return [(waves, 1.0)] * (self.harmonics == 1)

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        if self.known:
            return -max(gain, 0) + (0 if self.held else 0.5 * np.log(max(gain, 1)))
        return float(trials.log_false_alarms(self.frequency, gain) - np.log(self.share))


def best_alias(signal: Signal, view: View) -> float | None:
    """Return the frequency of the highest peak among a signal's aliases."""
    span = view.series.scales.span
    across = np.linspace(-0.4, 0.4, 5) / span
    grid = np.add.outer(view.band.aliases(signal.frequency), across).ravel()
    free = resolved(grid, [*view.others, signal], span / 2)
    grid = grid[free & (grid >= view.band.limits[0])]
    if not len(grid):
        return None
    gains = sinusoid_gains(view.regression, view.series.y, grid)
    return float(grid[view.band.wide.log_false_alarms(grid, gains).argmin()])


def compared(
    own: Candidate, alias: Candidate, view: View
) -> tuple[Signal, float] | None:
    """Return an alias and ln of the odds against it, unless it is the same signal."""
    odds = alias.log_false_alarms - own.log_false_alarms
    same = own.signal.covers(alias.signal.frequency, view.series.scales.span)
    return None if same or not np.isfinite(odds) else (alias.signal, odds)
