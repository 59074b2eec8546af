"""Where eclipses lie: the periods and phases at which boxes fit a fold best.

This is box least squares (Kovács, Zucker & Mazeh 2002, A&A 391, 369), but only near
the fractions of a periodogram's peaks, any of which may be a harmonic.
"""

from typing import NamedTuple

import numpy as np

from ..._blocks import chunks
from ..._typing import Array
from ..thresholds import WILD, affordable
from ..view import View
from .base import PEAKS

_BINS = 256
_ORDERS = 24  # of the harmonics that a peak may be
#: Each start is tried at these offsets, in cycles per span.
_OFFSETS = np.linspace(-0.12, 0.12, 13)
_STARTS = 8  # that are folded


class Box(NamedTuple):
    """A box in phase, and its Δ ln L."""

    gain: float
    frequency: float
    centre: float
    half_width: float


def _best_combs(view: View, count: int) -> list[float]:
    """Return the frequencies whose first harmonics hold most of the periodogram."""
    grid, step = view.band.grid, view.band.wide.band.step
    orders = np.arange(1, _ORDERS + 1)
    starts = np.outer(view.rough_peaks(PEAKS), 1 / orders).ravel()
    starts = starts[starts > view.band.limits[0]]
    places = np.rint((np.outer(starts, orders) - grid[0]) / step).astype(int)
    is_inside = (places >= 0) & (places < len(grid))
    excess = np.where(is_inside, view.rough_gains.take(places, mode="clip") - 1, 0)
    # Each length against its own scatter, or half of a frequency would tie with it.
    sums = np.cumsum(excess, axis=1) / np.sqrt(orders)
    found: list[float] = []
    for start in starts[np.argsort(-sums[:, 3:].max(axis=1))]:
        if len(found) == count:
            break
        if all(abs(start - other) > step for other in found):
            found.append(start)
    return found


def best_boxes(view: View, frequency: Array) -> list[Box]:
    """Return the best box at any of some frequencies, and a second in its fold."""
    left, factor = view.residuals, view.regression.factor
    sigma = 1.48 * np.median(np.abs(left - np.median(left))) + 1e-300
    # Or one wild point would make a box.
    left = np.clip(left, np.median(left) - WILD * sigma, np.median(left) + WILD * sigma)
    left = left - view.regression.basis @ (view.regression.basis.T @ left)
    weighted = factor.whiten_transposed(left[:, None] / (left.std() + 1e-300))[:, 0]

    lengths = 2 ** np.arange(int(np.log2(_BINS / 2)))  # in bins, to a quarter turn
    bins = np.floor(np.outer(_BINS * frequency, view.series.t)).astype(int) % _BINS
    bins += _BINS * np.arange(len(frequency))[:, None]

    def box_sums(values: Array) -> Array:
        """Sum over each box: (frequencies, lengths, first bins)."""
        binned = np.bincount(
            bins.ravel(), np.tile(values, len(frequency)), _BINS * len(frequency)
        )
        sums = [binned.reshape(-1, _BINS).astype(np.float32)]
        for length in lengths[:-1]:
            sums.append(sums[-1] + np.roll(sums[-1], -length, axis=1))
        return np.stack(sums, axis=1)

    weights = factor.diagonal**-2.0
    total = float(weights.sum())
    share = box_sums(weights / total)
    depths = box_sums(weighted / np.sqrt(total))
    gains = depths**2 / (2 * share * (1 - share) + 1e-6)

    if cadence := view.band.cadence:  # a briefer box would pick every nth point
        gains *= (frequency[:, None] / cadence / 2 <= lengths / _BINS)[:, :, None]

    row = int(gains.max(axis=(1, 2)).argmax())
    gains, depths = gains[row], depths[row]
    centres = (np.arange(_BINS) + lengths[:, None] / 2) / _BINS
    half_widths = np.broadcast_to(lengths[:, None] / 2 / _BINS, centres.shape)
    found = []
    for _ in range(2):
        top = np.unravel_index(gains.argmax(), gains.shape)
        found.append(
            Box(
                gains[top], frequency[row], float(centres[top]), float(half_widths[top])
            )
        )
        distance = np.abs((centres - centres[top] + 0.5) % 1 - 0.5)
        is_apart = distance > 2 * (half_widths + half_widths[top])
        # Both eclipses dim the star, and they last about as long.
        excess = depths - share[row] * depths[top] / (share[row][top] - 1 - 1e-6)
        is_alike = (excess * depths[top] > 0) & (half_widths <= 2 * half_widths[top])
        gains = excess**2 / (2 * share[row] + 1e-6) * is_apart * is_alike
    return found


def search_boxes(view: View, also: list[float]) -> list[Box]:
    """Return `best_boxes` near the likeliest frequencies, and near those ``also``."""
    size, span = len(view.series), view.series.scales.span
    starts = also + _best_combs(view, affordable(_STARTS, size))
    # A few starts at a time in a long series, which bounds the memory.
    frequency = np.add.outer(starts, _OFFSETS / span)
    parts = chunks(len(starts), 100_000 / size)
    found = (best_boxes(view, frequency[part].ravel()) for part in parts)
    return max(found, key=lambda boxes: boxes[0].gain, default=[])
