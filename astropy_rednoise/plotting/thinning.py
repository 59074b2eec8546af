"""Curves with far more points than pixels, thinned without changing what they show."""

from itertools import pairwise

import numpy as np

from .._typing import Array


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


def smooth_level(
    x: Array, level: Array, power: Array, log: bool
) -> tuple[Array, Array]:
    """Return a level as a smooth curve that the same peaks cross.

    The curve is the running median. Where that would change a verdict, it goes through
    the level itself.
    """
    slices = _bins(x, 60, log)
    order = np.concatenate(slices)
    x, level, power = x[order], level[order], power[order]
    place, ends = np.log(x) if log else x, np.cumsum([0, *map(len, slices)])
    knots = np.unique(np.r_[0, (ends[1:] + ends[:-1]) // 2, len(x) - 1])
    drawn = np.repeat([np.median(level[a:b]) for a, b in pairwise(ends)], np.diff(ends))
    while True:
        curve = np.interp(place, place[knots], drawn[knots])
        wrong = np.flatnonzero(
            ((power > curve) != (power > level))
            & (np.abs(curve - level) > 1e-12 * level)
        )
        if not len(wrong):
            return x[knots], drawn[knots]
        # The worst of each slice first, since it may mend the others.
        wrong = wrong[np.argsort(-np.abs(power - curve)[wrong])]
        worst = wrong[
            np.unique(np.searchsorted(ends, wrong, "right"), return_index=True)[1]
        ]
        drawn[worst], knots = level[worst], np.union1d(knots, worst)
