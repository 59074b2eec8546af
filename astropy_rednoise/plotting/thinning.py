"""Curves with far more points than pixels, thinned without changing what they show."""

import numpy as np

from .._typing import Array

_ALL_DRAWN = 50_000


def _bins(x: Array, count: int, log: bool) -> list[Array]:
    """Return the indices in each of ``count`` even slices of the axis, in order."""
    order = np.argsort(x)[: np.isfinite(x).sum()]
    place = np.log(x[order]) if log else x[order]
    cuts = np.unique(
        np.searchsorted(place, np.linspace(place[0], place[-1], count)[:-1])
    )
    return np.split(order, cuts[1:])


def envelope(x: Array, y: Array, log: bool) -> tuple[Array, Array]:
    """Keep the lowest and the highest point of each slice, so that every peak stays."""
    if len(x) <= 4000:
        return x, y
    kept = np.unique(
        [rows[[y[rows].argmin(), y[rows].argmax()]] for rows in _bins(x, 1500, log)]
    )
    return x[kept], y[kept]


def outline(x: Array, curves: Array, log: bool) -> Array:
    """Return the points at which to draw several curves, the same ones for all."""
    if len(x) <= _ALL_DRAWN:
        return np.argsort(x)[: np.isfinite(x).sum()]
    kept = [
        rows[
            np.r_[0, curves[:, rows].argmin(axis=1), curves[:, rows].argmax(axis=1), -1]
        ]
        for rows in _bins(x, 3000, log)
    ]
    points = np.unique(np.concatenate(kept))
    return points[np.argsort(x[points])]


def running_median(x: Array, y: Array) -> tuple[Array, Array]:
    """Return a smooth curve through a rough one, on a logarithmic axis."""
    slices = _bins(x, 60, log=True)
    middles = [slices[0][0], *(rows[len(rows) // 2] for rows in slices), slices[-1][-1]]
    medians = [np.median(y[rows]) for rows in (slices[0], *slices, slices[-1])]
    return x[middles], np.array(medians)
