"""Exposures that are too close in time to be independent."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..series import Series


def visit_numbers(series: Series, width: float) -> Array:
    """Number the runs of one instrument's exposures that last at most ``width``."""
    first = np.arange(len(series))
    for group in range(len(series.nuisance.labels)):
        rows = np.flatnonzero(series.groups == group)
        t, start = series.t[rows], 0
        if np.diff(t).min(initial=np.inf) > width:
            continue
        while start < len(rows):
            stop = int(np.searchsorted(t, t[start] + width, "right"))
            first[rows[start:stop]], start = rows[start], stop
    _, numbers = np.unique(first, return_inverse=True)
    order = np.argsort(means(series, numbers, series.t), kind="stable")
    return np.argsort(order)[numbers]


def means(series: Series, numbers: Array, values: Array) -> Array:
    """Return each visit's weighted mean, of those values that are finite."""
    weights = series.weights**2 * np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(numbers, weights * np.nan_to_num(values)) / np.bincount(
            numbers, weights
        )


def averaged(series: Series, numbers: Array) -> Series:
    """Return the series with a point for each visit, on the same scale."""
    if numbers.max() + 1 == len(series):
        return series
    weights = np.sqrt(np.bincount(numbers, series.weights**2))
    errors = (
        None
        if series.errors is None
        else np.bincount(numbers, series.errors**-2.0) ** -0.5
    )
    design = [means(series, numbers, column) for column in series.design.T]
    return replace(
        series,
        t=means(series, numbers, series.t),
        y=means(series, numbers, series.y),
        weights=weights / np.sqrt(np.mean(weights**2)),
        errors=errors,
        design=np.reshape(design, (-1, len(weights))).T,
        groups=series.groups[np.unique(numbers, return_index=True)[1]],
        order=np.arange(len(weights)),
    )
