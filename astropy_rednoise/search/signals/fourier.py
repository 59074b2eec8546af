"""A Fourier series of many harmonics, as a transit needs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import percentile_filter
from scipy.special import gammaln

from ..._typing import Array
from ...series import Series
from ..notes import Note
from ..trials import Trials
from ..view import View
from .base import Candidate, Points, best
from .least_squares import fit_in
from .sinusoid import Sinusoid

_SHARE = 0.01  # of the false alarm probability
_POINTS_PER_HARMONIC = 12
#: A harmonic is clear from the first Δ ln L, and counts up to the second, so that one
#: strong sinusoid makes no comb.
_CLEAR, _STRONGEST = 4, 15
#: With fewer clear harmonics than this, each gets a row of its own.
_FEWEST = 5
#: The background is this percentile of so many peaks, each four steps of the grid.
_PERCENTILE, _NEIGHBOURS = 40, 101


def _log_false_alarms(
    trials: Trials, frequency: Array | float, harmonics: int, gain: Array | float
) -> Array:
    """Use the tail of the gamma distribution (Baluev 2009, MNRAS 395, 1541)."""
    gain = np.maximum(gain, harmonics)
    tail = harmonics * np.log(gain) - gain - gammaln(harmonics)
    return np.log(harmonics * trials.at(frequency) / np.sqrt(gain) / _SHARE) + tail


def best_comb(
    grid: Array, gain: Array, size: int, trials: Trials
) -> tuple[float, int] | None:
    """Return the frequency and length of the best comb of harmonics, if it passes."""
    step, found, lowest = grid[1] - grid[0], None, 0.0
    if len(grid) < 4 * _NEIGHBOURS:
        return None
    # Against its surroundings, lest a hump in the noise pass for a comb.
    background = percentile_filter(gain[::4], _PERCENTILE, _NEIGHBOURS, mode="reflect")
    background /= -np.log1p(-_PERCENTILE / 100)
    gain = gain / np.maximum(np.repeat(background, 4)[: len(gain)], 1)
    for harmonics in (h for h in (8, 16, 32, 64) if h <= size / _POINTS_PER_HARMONIC):
        slowest = max(grid[0], 15 * step)  # three cycles
        frequency = np.arange(slowest, grid[-1] / harmonics, step / harmonics)
        total, clear = np.zeros(len(frequency)), np.zeros(len(frequency), int)
        for order in range(1, harmonics + 1):
            own = gain[np.rint((order * frequency - grid[0]) / step).astype(int)]
            total += np.minimum(own, _STRONGEST)
            clear += own > _CLEAR
        enough = clear >= max(_FEWEST, min(0.6 * harmonics, 16))
        counts = enough * _log_false_alarms(trials, frequency, harmonics, total)
        if counts.min(initial=0) < lowest:
            lowest, found = counts.min(), (frequency[counts.argmin()], harmonics)
    return found


@dataclass(frozen=True, eq=False)
class FourierSeries(Sinusoid):
    """Each of its ``harmonics`` has a free cosine and sine."""

    shape, share, flexible = "fourier", _SHARE, True

    def tangent(self, at: Points) -> Array:
        """Move the harmonics as one, or they would be too many for the noise fit."""
        return np.column_stack([self.curve(at), self.slopes(at)])

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        comb = best_comb(view.band.grid, view.gains, len(view.series), view.band.wide)
        return best([fit_in(view, cls(comb[0], harmonics=comb[1]))]) if comb else []

    def rivals(self, view: View) -> list[Candidate]:
        return []

    def lines(self) -> tuple[Array, Array]:
        orders = np.arange(1, self.harmonics + 1)
        return orders * self.frequency, np.hypot(*self.coefficients.reshape(-1, 2).T)

    def notes(self, series: Series) -> list[Note]:
        note = Note("fitted with {count} harmonics, as a transit needs")
        return [note(count=self.harmonics)]
