"""The distribution of the power at each frequency, in bounded memory."""

import numpy as np

from .._typing import Array
from .tail import TINY, TRUSTED

# The top bits of a float32 number its bin: eight to each doubling.
_SHIFT, _BINS = 20, 160
_FIRST = int(np.float32(2.0**-10).view(np.int32)) >> _SHIFT
_EDGES = ((_FIRST + np.arange(_BINS + 1, dtype=np.int32)) << _SHIFT).view(np.float32)
_EDGES = np.r_[0.0, _EDGES[1:]]


def empty_counts(size: int) -> Array:
    return np.zeros((size, _BINS), dtype=np.int32)


def add_counts(counts: Array, ratio: Array) -> None:
    """Count float32 ``ratio`` (draws, frequencies), which is overwritten."""
    index = ratio.view(np.int32)
    index >>= _SHIFT
    np.clip(index, _FIRST, _FIRST + _BINS - 1, out=index)
    index += (np.arange(len(counts)) * _BINS - _FIRST).astype(np.int32)
    np.add.at(counts.reshape(-1), index.ravel("K"), np.int32(1))


class PointwiseDistribution:
    """Percentiles at each frequency, with an exponential tail beyond the draws.

    Arguments broadcast against the frequencies, on their last axis.
    """

    def __init__(self, counts: Array) -> None:
        size, rows = int(counts[0].sum()), np.arange(len(counts))
        above = np.cumsum(counts[:, ::-1], axis=1, dtype=np.int32)[:, ::-1]
        surprise = -np.log(np.maximum(above, 1) / size)
        last = np.sum(above >= TRUSTED, axis=1) - 1
        first = np.sum(above >= max(50, size // 20), axis=1) - 1
        excess = np.maximum((_EDGES[1:] + _EDGES[:-1]) / 2 - _EDGES[first, None], 0)
        scale = np.sum(counts * excess, axis=1) / above[rows, first]
        tail = (_EDGES[:-1] - _EDGES[last, None]) / scale[:, None]
        tail += surprise[rows, last, None]
        self._surprise = np.where(np.arange(_BINS) > last[:, None], tail, surprise)
        self._surprise += 1e-10 * _EDGES[:-1]  # strictly rising through empty bins

    def _segment(self, at: Array) -> tuple[Array, Array, Array]:
        at, rows = np.clip(at, 1, _BINS - 1), np.arange(len(self._surprise))
        start = self._surprise[rows, at - 1]
        slope = (self._surprise[rows, at] - start) / (_EDGES[at] - _EDGES[at - 1])
        return _EDGES[at - 1], start, slope

    def level(self, probability: Array) -> Array:
        wanted = -np.log(probability)
        at = sum(column < wanted for column in self._surprise.T)
        edge, start, slope = self._segment(np.asarray(at))
        return edge + (wanted - start) / slope

    def probability(self, level: Array) -> Array:
        edge, start, slope = self._segment(np.searchsorted(_EDGES, level))
        return np.clip(np.exp(-start - slope * (np.maximum(level, 0) - edge)), TINY, 1)
