"""The covariance of a spectrum that is known only by its values."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from .._typing import Array
from ..series import Scales
from .fourier import FourierSum

#: A spectrum is held constant below this fraction of 1/span.
FLATTEN_BELOW = 0.1
_FINE, _COARSE = 0.03, 0.1  # relative gaps between nodes
_LAG_STEP = 0.005
# A line between nodes may miss the spectrum by this share of it.
_NODE_ERROR = 0.07
_PROBES, _MAX_NODES = 100_000, 3000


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


def refined_nodes(
    nodes: Array, spectrum: Callable[[Array], Array], hints: Array, span: float
) -> Array:
    """Add nodes until straight lines between them follow the spectrum.

    The error is measured on a fine grid and about the frequencies ``hints``. What
    lies below 1e-10 of the highest power in any 1/span is not followed.
    """
    even = np.linspace(nodes[0], min(nodes[-1], _PROBES / 4 / span), _PROBES)
    even = even[:: max(1, int(0.25 / span / (even[1] - even[0])))]
    probes = np.r_[even, np.geomspace(nodes[0], nodes[-1], 4000), hints]
    probes = np.unique(probes[(probes > nodes[0]) & (probes < nodes[-1])])
    probed, allowed = spectrum(probes), _NODE_ERROR
    while len(nodes) < _MAX_NODES:
        values, middle = spectrum(nodes), (nodes[1:] + nodes[:-1]) / 2
        where, true = np.r_[probes, middle], np.r_[probed, spectrum(middle)]
        line = np.interp(where, nodes, values)
        cell = np.asarray(np.searchsorted(nodes, where)) - 1
        share = np.minimum(np.diff(nodes) * span, 1)[cell]
        # In a cell far narrower than 1/span, only the missed power matters.
        slack = allowed * true + 1e-10 * np.max(true * share) / share
        slack += 1e-4 * np.max(true * share) / share * (share < 0.02)
        rough = np.unique(cell[np.abs(line - true) > slack])
        rough = rough[np.diff(nodes)[rough] > 1e-12 * nodes[rough]]
        if not len(rough):
            return nodes
        nodes, allowed = np.sort(np.r_[nodes, middle[rough]]), _NODE_ERROR / 2
    raise ValueError(
        f"The noise spectrum has more detail than {_MAX_NODES} straight pieces can "
        "follow. Smooth it, or give the model a covariance method."
    )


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
    smooth, and is interpolated from a table. Sharp kinks ring faster than the table
    can follow, and are summed exactly at long lags.
    """

    def __init__(self, nodes: Array, lag: Array) -> None:
        self._nodes, self._lag = nodes, lag
        # The table's worst error for a unit kink, which it makes 80 cycles out.
        self._ringing = 4e-6 * (nodes * np.minimum(nodes * lag.max() / 80, 1)) ** 2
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

    def __call__(self, spectrum: Array, tolerance: float) -> Array:
        """Return the covariance to about ``tolerance``, from the values at nodes."""
        slopes = np.diff(spectrum) / np.diff(self._nodes)
        kinks = np.diff(slopes, prepend=0, append=0)
        box = spectrum[-1] * self._box
        if len(few := np.flatnonzero(kinks)) <= 3:  # a lone triangle rings too
            return sum((kinks[k] * self._ramp(k) for k in few), box)
        total = box + kinks[-1] * self._edge + self._spread @ (self._table @ kinks[:-1])
        sharp = np.flatnonzero((np.abs(kinks) * self._ringing)[:-1] > tolerance)
        if len(sharp):
            far = self._lag * self._nodes[sharp[-1]] > 3
            lag, kinks = self._lag[far], kinks[sharp]
            waves = FourierSum(self._nodes[sharp], lag, 1e-14)(kinks[None])[0].real
            total[far] += (kinks.sum() - waves) / (2 * np.pi * lag) ** 2
            total[far] -= (self._spread @ (self._table[:, sharp] @ kinks))[far]
        return total
