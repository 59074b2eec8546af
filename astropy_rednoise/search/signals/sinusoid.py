"""A sinusoid."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..view import View, highest, resolved, sinusoid_gains
from .base import FINALISTS, Candidate, Points, Signal, best
from .harmonics import harmonic_columns, rate_of
from .least_squares import fit_in


@dataclass(frozen=True, eq=False)
class Sinusoid(Signal):
    """Its coefficients are those of the cosine and the sine."""

    shape = "sinusoid"
    share = 0.7  # the rest is for the simulation of slow signals

    def columns(self, at: Points) -> Array:
        return harmonic_columns(at.t, np.array([self.frequency]), self.harmonics)[0]

    def slopes(self, at: Points) -> Array:
        slope = 2 * np.pi * at.t * (self.columns(at) @ rate_of(self.coefficients))
        return slope[:, None][:, self.held :]

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        return best([fit_in(view, cls(peak)) for peak in highest_peaks(view)])

    def refitted(self, view: View) -> Candidate:
        return fit_in(view, self)

    def rivals(self, view: View) -> list[Candidate]:
        return [fit_in(view, type(self)(alias)) for alias in best_alias(self, view)]


def highest_peaks(view: View) -> list[float]:
    """Return the frequencies of the most significant peaks of the exact periodogram."""
    grid = view.band.grid
    score = -view.band.log_false_alarms(view.gains)
    return list(grid[highest(np.where(view.resolves(grid), score, -np.inf), FINALISTS)])


def best_alias(signal: Signal, view: View) -> list[float]:
    """Return the frequency of the highest peak among a signal's aliases, if any."""
    span = view.series.scales.span
    across = np.linspace(-0.4, 0.4, 5) / span
    grid = np.add.outer(view.band.aliases(signal.frequency), across).ravel()
    distinct = view.resolves(grid) & resolved(grid, [signal.frequency], span)
    grid = grid[distinct & (grid >= view.band.limits[0])]
    if not len(grid):
        return []
    gains = sinusoid_gains(view.regression, view.series.y, grid)
    return [float(grid[view.band.wide.log_false_alarms(grid, gains).argmin()])]
