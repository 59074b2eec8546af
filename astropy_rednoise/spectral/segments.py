"""The waves of an even grid as products of thin matrices.

Over one segment of the times, a tile of neighbouring frequencies spans few directions:
its width times the segment's length, and a few more. Every tile has the same ones, but
for the wave at its first frequency. Projecting series on those first makes the
periodogram's matrix product several times smaller.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._typing import Array
from .fourier import phasors

_ACCURACY = 1e-6  # of a wave's norm; the product is only float32
_HANDLING = 30  # the cost of storing and fetching a number, in multiplications


def _directions(points: Array | int, cycles: Array | float) -> Array:
    """Return about how many directions a tile has, in a segment of so many cycles."""
    return np.minimum(points, cycles + 4.5 + 2 * np.log1p(cycles))


def _halved(t: Array, edges: list[int]) -> list[int]:
    """Cut each segment at the widest gap that is near its middle."""
    cuts = []
    for start, stop in pairwise(edges):
        own = t[start:stop]
        if len(own) > 1:
            longer = np.maximum(own[:-1] - own[0], own[-1] - own[1:])
            cuts.append(start + 1 + int(np.argmin(longer - np.diff(own))))
    return sorted(edges + cuts)


def _layout(t: Array, step: float) -> tuple[float, int, list[int]]:
    """Return the least cost, as a share of plain columns', with its tile and edges."""
    edges, found = [0, len(t)], []
    for _ in range(4):
        points, length = np.diff(edges), t[np.subtract(edges[1:], 1)] - t[edges[:-1]]
        for tile in (64, 128, 256):
            count = _directions(points, length * abs(step) * tile)
            cost = count @ (points + 2 * tile + 2 * _HANDLING) / (tile * len(t))
            found.append((float(cost), tile, edges))
        edges = _halved(t, edges)
    return min(found)


def _basis(waves: Array, cycles: float) -> Array:
    """Return the waves' directions, the strongest first, from a sample of them."""
    count = int(1.5 * _directions(len(waves), cycles)) + 8
    # The ends of a tile are the hardest to follow, so they are sampled closely.
    places = (1 - np.cos(np.linspace(0, np.pi, count))) * (waves.shape[1] - 1) / 2
    return np.linalg.svd(waves[:, np.unique(places.round().astype(int))], False)[0]


@dataclass(frozen=True, eq=False)
class SegmentedWaves:
    """exp(2 pi i k step t), for k under ``tile``: ``basis @ mixes`` in each segment."""

    tile: int
    points: list[slice]
    bases: list[Array]
    mixes: list[Array]

    @classmethod
    def of(cls, t: Array, step: float) -> "SegmentedWaves | None":
        """Return the factors for sorted times, unless they would save little."""
        cost, tile, edges = _layout(t, step)
        if cost > 0.8:
            return None
        points, bases, mixes = [slice(*pair) for pair in pairwise(edges)], [], []
        for part in points:
            waves = phasors(t[part], step * np.arange(tile))
            basis = _basis(waves, np.ptp(t[part]) * abs(step) * tile)
            mix = basis.conj().T @ waves
            kept = np.cumsum(np.abs(mix) ** 2, axis=0) / len(waves)
            enough = np.flatnonzero(1 - kept.min(axis=1) < _ACCURACY**2)
            if not len(enough):
                return None
            bases.append(basis[:, : enough[0] + 1])
            mixes.append(mix[: enough[0] + 1])
        return cls(tile, points, bases, mixes)
