"""The covariance of a spectrum that is known only by its values."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from .._typing import Array
from ..series import Scales

#: A spectrum is held constant below this fraction of 1/span.
FLATTEN_BELOW = 0.1
_FINE, _COARSE = 0.03, 0.1  # relative gaps between nodes
_LAG_STEP = 0.005


def spectrum_nodes(scales: Scales, cutoff: float | None = None) -> Array:
    """Return the frequencies between which a spectrum is taken to be linear.

    The last is the highest frequency that the times resolve. Power above it
    is indistinguishable from white noise.
    """
    cutoff = cutoff or 0.5 / scales.resolution
    nodes = [FLATTEN_BELOW / scales.span]
    while nodes[-1] < cutoff or len(nodes) < 3:
        last = nodes[-1]
        finest = _FINE if last * scales.spacing < 1 else _COARSE
        nodes.append(last + min(max(0.5 / scales.span, finest * last), _COARSE * last))
    # Shrink the grid smoothly so that it ends on the cutoff.
    shrink = (cutoff / nodes[-1]) ** np.linspace(0, 1, len(nodes))
    return np.array(nodes) * shrink


def cubic_weights(position: Array, size: int) -> tuple[Array, Array]:
    """Return indices and weights (..., 4) that interpolate on ``range(size)``."""
    first = np.clip(np.floor(position).astype(int) - 1, 0, size - 4)
    u = position - first
    a, b, c = u - 1, u - 2, u - 3
    weights = [-a * b * c / 6, u * b * c / 2, -u * a * c / 2, u * a * b / 6]
    return first[..., None] + np.arange(4), np.stack(weights, axis=-1)


def _ramps(nodes: Array, lag: Array) -> Array:
    """Cosine transforms of max(node - f, 0), with shape (lags, nodes)."""
    return 0.5 * (nodes * np.sinc(lag[:, None] * nodes)) ** 2


class CosineTransform:
    """The exact transform of a piecewise linear spectrum, at fixed lags.

    Such a spectrum is a box plus one ramp per node. The box and the last ramp
    ring at the cutoff and are evaluated at every lag; the sum of the others is
    smooth, and is interpolated from a table.
    """

    def __init__(self, nodes: Array, lag: Array) -> None:
        self._nodes = nodes
        self._box = nodes[-1] * np.sinc(2 * nodes[-1] * lag)
        self._edge = _ramps(nodes[-1:], lag)[:, 0]
        # Neighbouring triangles share two of their three ramps.
        self._ramp = lru_cache(6)(lambda k: _ramps(nodes[[k]], lag)[:, 0])
        position = np.arcsinh(lag * nodes[-1]) / _LAG_STEP
        size = int(position.max()) + 4
        self._table = _ramps(
            nodes[:-1], np.sinh(_LAG_STEP * np.arange(size)) / nodes[-1]
        )
        index, weights = cubic_weights(position, size)
        self._spread = csr_array(
            (weights.ravel(), index.ravel(), np.arange(0, index.size + 1, 4)),
            shape=(len(lag), size),
        )
        self.nbytes = self._table.nbytes + 16 * lag.nbytes

    def __call__(self, spectrum: Array) -> Array:
        """Return the covariance, from the spectrum at the nodes."""
        slopes = np.diff(spectrum) / np.diff(self._nodes)
        kinks = np.diff(slopes, prepend=0, append=0)
        box = spectrum[-1] * self._box
        if len(few := np.flatnonzero(kinks)) <= 3:  # a lone triangle rings too
            return sum((kinks[k] * self._ramp(k) for k in few), box)
        return box + kinks[-1] * self._edge + self._spread @ (self._table @ kinks[:-1])
