"""Exposures that are too close in time to be independent."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from ..series import Series
from .thresholds import FEWEST_POINTS

#: A visit lasts at most so long, and at most this share of the shortest period.
VISIT_DAYS, VISIT_CYCLES = 0.2, 0.2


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
    order = np.argsort(_means(series, numbers, series.t), kind="stable")
    return np.argsort(order)[numbers]


def _means(series: Series, numbers: Array, values: Array) -> Array:
    """Return each visit's weighted mean, of those values that are finite."""
    weights = series.weights**2 * np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(numbers, weights * np.nan_to_num(values)) / np.bincount(
            numbers, weights
        )


def _scatter(series: Series, numbers: Array, y: Array) -> Array:
    """Return each exposure's variance beyond its error bar, as seen within visits.

    Unlike the jitter that a visit shares, this averages down. It is robust, and errs
    on the low side by one standard error.
    """
    scatter = np.zeros(len(series))
    if series.errors is None:
        return scatter
    order = np.argsort(numbers, kind="stable")
    paired = np.diff(numbers[order]) == 0
    steps, rows = np.diff(y[order])[paired], order[1:][paired]
    for group in range(len(series.nuisance.labels)):
        own = series.groups[rows] == group
        if own.sum() >= FEWEST_POINTS:
            variance = (1.4826 * np.median(np.abs(steps[own]))) ** 2 / 2
            variance *= np.exp(-2.33 / np.sqrt(own.sum()))
            excess = variance - np.median(series.errors[rows[own]]) ** 2
            scatter[series.groups == group] = max(excess, 0)
    return scatter


def mean_errors(errors: Array, numbers: Array, scatter: Array) -> Array:
    """Return the error of each visit's weighted mean."""
    weights = errors**-2.0
    spread = np.bincount(numbers, weights**2 * (errors**2 + scatter))
    return np.sqrt(spread) / np.bincount(numbers, weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class Visits:
    """The exposures, each one's visit, and the ``series`` of the visits' means."""

    exposures: Series
    numbers: Array
    #: The variance of an exposure within its visit, beyond its error bar.
    scatter: Array
    series: Series

    @classmethod
    def of(cls, series: Series, numbers: Array, curve: Array | float = 0) -> "Visits":
        """Average the exposures, whose scatter is measured about a ``curve``."""
        scatter = _scatter(series, numbers, series.y - curve)
        visits = cls(exposures=series, numbers=numbers, scatter=scatter, series=series)
        if numbers.max() + 1 == len(series):
            return visits
        weights, errors = (
            np.sqrt(np.bincount(numbers, series.weights**2)),
            series.errors,
        )
        design = [visits.means(column) for column in series.design.T]
        averaged = replace(
            series,
            t=visits.means(series.t),
            y=visits.means(series.y),
            weights=weights / np.sqrt(np.mean(weights**2)),
            errors=None if errors is None else mean_errors(errors, numbers, scatter),
            design=np.reshape(design, (-1, len(weights))).T,
            groups=series.groups[np.unique(numbers, return_index=True)[1]],
            order=np.arange(len(weights)),
        )
        return replace(visits, series=averaged)

    def means(self, values: Array) -> Array:
        return _means(self.exposures, self.numbers, values)
