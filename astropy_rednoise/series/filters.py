"""Filters that see one variation, each on its own scale."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from .series import Series

#: The prior spread among filters, in the logarithm of the variance.
SPREAD = 0.8
_CLIP = 6  # robust standard deviations


def best_measured(series: Series, scales: Array) -> int:
    """Return the filter in which a shared variation has the highest signal to noise."""
    return int(np.argmax(np.bincount(series.groups, series.weights**2) * scales**2))


def shared_visits(series: Series) -> Array | None:
    """Number the visits, if the filters are observed together and not each alone."""
    if (count := len(series.nuisance.labels)) < 2:
        return None
    gaps = np.diff(series.t)
    own = [np.diff(series.t[series.groups == group]) for group in range(count)]
    # Were the filters dealt out at random, hardly any gaps would be so short.
    short = 0.1 * np.quantile(np.hstack(own), 0.25) / count
    return (
        np.r_[0, np.cumsum(gaps >= short)] if np.quantile(gaps, 0.25) < short else None
    )


def filter_scales(series: Series) -> Array:
    """Return each filter's scatter beyond its error bars, over the best measured one's.

    Where that scatter is poorly measured, it is drawn towards the others'.
    """
    logs, variances = [], []
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    for group in range(len(series.nuisance.labels)):
        rows = series.groups == group
        y = np.abs(series.y[rows] - np.median(series.y[rows]))
        total = np.mean(np.minimum(y, _CLIP * np.quantile(y, 0.9) / 1.64) ** 2) + 1e-12
        error = total * np.sqrt(2 / max(rows.sum() - 1, 1e-3))
        excess = max(total - np.median(errors[rows]) ** 2, min(error, total) / 2)
        logs.append(np.log(excess))
        variances.append((error / excess) ** 2)
    trust = SPREAD**2 / (SPREAD**2 + np.array(variances))
    common = np.average(logs, weights=trust)
    scales = np.exp(trust * (np.array(logs) - common) / 2)
    return scales / scales[best_measured(series, scales)]


def on_one_scale(series: Series, scales: Array) -> Series:
    """Return the series with each filter divided by its scale."""
    own = scales[series.groups]
    weights = series.weights * own
    return replace(
        series,
        y=series.y / own,
        weights=weights / np.sqrt(np.mean(weights**2)),
        errors=None if series.errors is None else series.errors / own,
        design=series.design / own[:, None],
        psd_unit=series.psd_unit * float(np.mean(weights**2)),
        filter_scales=scales,
    )
