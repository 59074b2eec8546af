"""Neighbouring sinusoids as a product of two thin matrices.

A grid with several samples to each peak is redundant: a tile of it spans few
directions, and fewer still if the times have gaps. Projecting the series on
those first makes the periodogram's matrix product several times smaller.
"""

import numpy as np

from .._typing import Array

_ACCURACY = 1e-6  # of a unit column; the product is only float32
_SPARE = 8


def _sketch(columns: Array, rank: int) -> Array:
    """Return random mixes of the columns, which span them if ``rank`` suffices."""
    return columns @ np.random.default_rng(0).standard_normal((columns.shape[1], rank))


def useful_rank(columns: Array, cycles: float) -> int:
    """Return the rank of a tile ``cycles`` / span wide, or 0 if it saves little."""
    most = int(0.6 * columns.size / sum(columns.shape))
    if not 0 < cycles < most / 2:
        return 0
    values = np.linalg.svd(_sketch(columns, most), compute_uv=False)
    rank = int(np.sum(values > 0.01 * _ACCURACY * values[0])) + _SPARE
    return rank if rank < most else 0


def factors(columns: Array, rank: int) -> list[Array]:
    """Return matrices whose product is ``columns``: two if ``rank`` is enough."""
    if rank:
        basis = np.linalg.qr(_sketch(columns, rank))[0]
        mixes = basis.T @ columns
        lost = np.sum(columns**2, axis=0) - np.sum(mixes**2, axis=0)
        if lost.max() < _ACCURACY**2:
            return [basis, mixes]
    return [columns]
