"""Sums of damped waves that stand in for any spectrum, with their measured error.

The pieces are Butterworth profiles, 1 / (1 + ((f - centre) / width)^(2 order)).
Each is a few damped waves, and any sum with positive weights is a valid covariance.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Array

#: The relative error in the spectrum at which a stand-in is good enough.
TOLERANCE = 0.04
_PER_E_FOLD = 1.6
_MAX_STEPS = 120
_IMAGES = 6


def _profiles(pieces: Array, frequency: Array) -> Array:
    """Return the spectrum of each piece (centre, width, order) as a column."""
    centre, width, order = pieces.T

    def side(offset: Array) -> Array:
        x = np.minimum(np.abs(offset / width), 1e15) ** 2
        return 1 / (1 + np.exp(order * np.log(x + 1e-30)))

    return side(frequency[:, None] - centre) + side(frequency[:, None] + centre)


def _folded(pieces: Array, frequency: Array, fold: float | None) -> Array:
    """Add the power that sampling folds back from above ``fold``."""
    total = _profiles(pieces, frequency)
    if fold is None:
        return total
    # The images are smooth but for the nearest, so a few frequencies serve them.
    coarse, images = np.linspace(0, fold, 9), 2 * fold * np.arange(2, _IMAGES + 1)
    far = _profiles(
        pieces, np.add.outer(np.r_[images, -images, -2 * fold], -coarse).ravel()
    )
    far = far.reshape(-1, len(coarse), len(pieces)).sum(axis=0)
    end = np.array([(2 * _IMAGES + 1) * fold])
    far += _profiles(pieces, end) * (2 * _IMAGES + 1) / (2 * pieces[:, 2] - 1)
    spread = np.maximum(1 - np.abs(frequency[:, None] - coarse) / coarse[1], 0)
    return total + _profiles(pieces, 2 * fold - frequency) + spread @ far


def _terms(pieces: Array, weights: Array) -> Array:
    """Return rows (a, b, c, d), for exp(-c lag) (a cos(d lag) + b sin(d lag))."""
    rows = [np.empty((0, 4))]
    for (centre, width, order), weight in zip(pieces, weights, strict=True):
        poles = np.exp(1j * np.pi * (np.arange(order) + 0.5) / order)
        residues = -1j * np.pi * weight * width * poles / order
        if order == 1:
            poles = np.array([1j])
        elif not centre:  # the poles come in mirrored pairs
            poles, residues = poles[poles.real > 0], 2 * residues[poles.real > 0]
        rate, wave = 2 * np.pi * width * poles.imag, centre + width * poles.real
        rows.append(np.c_[residues.real, -residues.imag, rate, 2 * np.pi * wave])
    return np.vstack(rows)


def _pieces(centres: Array, widths: Array, orders: list[int]) -> Array:
    pairs = np.column_stack([x.ravel() for x in np.broadcast_arrays(centres, widths)])
    return np.vstack([np.c_[pairs, np.full(len(pairs), order)] for order in orders])


def stand_in(
    density: Callable[[Array], Array],
    nodes: Array,
    fold: float | None,
    floor: float,
    span: float,
    trial: bool,
) -> tuple[Array, float]:
    """Return semiseparable terms for a spectrum, and their worst relative error.

    ``floor`` is the density of the white noise that will be added, beside which
    smaller errors do not count. Pieces are added wherever the error is too large.
    The ``trial`` of a fit takes a rougher sum that changes smoothly with the spectrum.
    """
    from scipy.optimize import nnls

    edges = np.r_[0, nodes[0] * np.array([0.4, 0.7]), nodes]
    frequency = ((edges[:-1] + np.outer([0.21, 0.79], np.diff(edges))).T).ravel()
    widths = np.repeat(np.diff(edges), 2)
    # Detail much finer than 1/span counts only by its total power.
    step = np.minimum(0.1 / span, 0.03 * frequency)
    cells = np.flatnonzero(
        np.diff(np.cumsum(np.minimum(widths / step, 1)) // 1, prepend=-1)
    )
    size = np.add.reduceat(widths, cells)

    def averaged(values: Array) -> Array:
        return np.add.reduceat(values * widths[:, None], cells) / size[:, None]

    values = density(frequency)
    target = averaged(values[:, None])
    if not target.max() > 0:
        return np.empty((0, 4)), 0.0
    scale = target + floor + 1e-12 * np.max(target * size[:, None]) / nodes[-1]
    wanted = (target / scale)[:, 0]
    count = int(_PER_E_FOLD * np.log(nodes[-1] / nodes[0])) + 2
    knees = np.geomspace(nodes[0], nodes[-1], 2 * count)
    where = np.maximum.reduceat(frequency, cells) - size / 4

    def tabulated(pieces: Array) -> tuple[Array, Array]:
        pieces = pieces[pieces[:, 1] <= nodes[-1]]
        return pieces, averaged(_folded(pieces, frequency, fold)) / scale

    if trial:
        pieces, columns = tabulated(_pieces(np.zeros(1), knees[1::2], [1, 2, 4]))
        norms = np.linalg.norm(columns, axis=0)
        weights = nnls(columns / norms, wanted, maxiter=2000)[0] / norms
        if (error := np.abs(wanted - columns @ weights).max()) < 5 * TOLERANCE:
            return _terms(pieces[weights > 0], weights[weights > 0]), error
    pieces, columns = tabulated(_pieces(np.zeros(1), knees, [1, 2, 4]))
    used, miss = np.zeros(0, int), wanted
    best = np.inf, pieces[used], wanted[used]
    for step in range(_MAX_STEPS):
        # Take the piece that mends most for its cost in terms.
        basis = np.linalg.qr(columns[:, used])[0]
        fresh = columns - basis @ (basis.T @ columns)
        norms = np.linalg.norm(columns, axis=0)
        gain = miss @ fresh / (np.linalg.norm(fresh, axis=0) + 1e-9 * norms)
        cost = np.where(pieces[:, 0] > 0, 2, 1) * pieces[:, 2]
        used = np.union1d(used, [np.argmax(gain / cost**0.2)])
        weights = nnls(columns[:, used] / norms[used], wanted, maxiter=2000)[0]
        used, weights = used[weights > 0], (weights / norms[used])[weights > 0]
        miss = wanted - columns[:, used] @ weights
        if np.abs(miss).max() < best[0]:
            best = np.abs(miss).max(), pieces[used], weights
        if best[0] < TOLERANCE * (0.5 if step < 2 * count else 1):
            break
        if step >= count and not (step - count) % 5:
            kept = np.union1d(used, np.flatnonzero(pieces[:, 0] == 0))
            new = tabulated(_remedies(miss, where, size, frequency, values))
            pieces = np.vstack([pieces[kept], new[0]])
            columns, used = (
                np.hstack([columns[:, kept], new[1]]),
                np.searchsorted(kept, used),
            )
    return _terms(*best[1:]), float(best[0])


def _remedies(
    miss: Array, where: Array, size: Array, frequency: Array, values: Array
) -> Array:
    """Return pieces of many widths, at the worst misses and the spectrum's peaks."""

    def tops(curve: Array, count: int) -> Array:
        padded = np.r_[-np.inf, curve, -np.inf]
        found = np.flatnonzero((curve > padded[:-2]) & (curve >= padded[2:]))
        return found[np.argsort(-curve[found])[:count]]

    worst = np.r_[tops(miss, 8), tops(-miss, 3)]
    peaks = tops(values, 6)
    centres = np.r_[where[worst], frequency[peaks]]
    finest = np.r_[size[worst] / 2, np.gradient(frequency)[peaks]]
    widths = np.outer(finest, 2.0 ** np.arange(7))
    return np.vstack(
        [
            _pieces(centres[:, None], widths, [1, 2, 4, 8]),
            _pieces(np.zeros(1), np.outer(where[worst], [0.8, 1]), [4, 8]),
        ]
    )
