"""Check plain arrays and turn them into a `Series`."""

from dataclasses import replace

import numpy as np

from .. import _limits
from .._typing import Array
from .._warnings import warn
from .nuisance import Nuisance
from .series import Series, residuals


def _refuse(name: str, bad: Array, problem: str, rows: Array) -> None:
    if bad.any():
        raise ValueError(
            f"{name} has {bad.sum()} {problem}, the first at index "
            f"{rows[np.argmax(bad)]}. Remove or mask those rows."
        )


def _check_covariance(matrix: Array) -> None:
    size = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
    if np.any(np.abs(matrix - matrix.T) > 1e-6 * size):
        raise ValueError("error_covariance must be symmetric.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError(
            "error_covariance must be positive definite. Check that its "
            "diagonal holds the variances, dy**2."
        ) from None


def _instruments(instrument: Array | None, size: int) -> tuple[tuple[str, ...], Array]:
    if instrument is None:
        return ("",), np.zeros(size, dtype=int)
    labels, groups, counts = np.unique(
        instrument, return_inverse=True, return_counts=True
    )
    _limits.check_size(
        len(labels),
        _limits.MAX_NUISANCE_COLUMNS,
        "instruments",
        "instrument should hold a label per point, shared by many points.",
    )
    if lone := [str(label) for label in labels[counts == 1]]:
        warn(
            f"Instrument {', '.join(map(repr, lone[:5]))} has only one point, "
            "which its offset fits exactly: that point adds nothing."
        )
    return tuple(map(str, labels)), groups


def build_series(
    t: Array,
    y: Array,
    dy: Array | None = None,
    *,
    instrument: Array | None = None,
    trend: int = 0,
    regressors: Array | None = None,
    regressor_names: tuple[str, ...] = (),
    error_covariance: Array | None = None,
    rows: Array | None = None,
    mean: str = "fitted",
) -> Series:
    """Build a `Series` from float64 arrays; ``rows`` are the indices for messages.

    The ``mean`` is "fitted" with each sinusoid, "subtracted" first, or "zero".
    """
    size = len(t)
    _limits.check_size(size, _limits.MAX_POINTS, "points", "Bin or split the series.")
    rows = np.arange(size) if rows is None else rows
    regressors = np.empty((size, 0)) if regressors is None else regressors
    named = {"t": t, "y": y, "dy": dy, "regressors": regressors}
    for name, values in (named | {"error_covariance": error_covariance}).items():
        if values is not None:
            finite = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
            _refuse(
                name, ~np.asarray(finite), "value(s) that are NaN or infinite", rows
            )
    if dy is not None:
        _refuse("dy", dy <= 0, "value(s) that are zero or negative", rows)
    if error_covariance is not None:
        _check_covariance(error_covariance)

    labels, groups = _instruments(instrument, size)
    n_columns = len(labels) + trend + regressors.shape[1]
    if size < n_columns + 3:
        raise ValueError(
            f"Too few points: {size}. A sinusoid beside {n_columns} offset, trend "
            f"and regressor term(s) needs at least {n_columns + 3}."
        )
    _limits.check_size(
        size * n_columns,
        _limits.MAX_VALUES,
        "values in the offset, trend and regressor columns",
        "Use fewer of them.",
    )
    if t.min() == t.max():
        raise ValueError("All times t are equal, so there is no period to search for.")

    inverse = np.ones(size) if dy is None else dy.min() / dy
    # Ties are broken on the values, so that the order of the rows never matters.
    order = np.lexsort((y, groups, inverse, t))
    weights = inverse[order] / np.sqrt(np.mean(inverse[order] ** 2))
    epoch, span = (t.min() + t.max()) / 2, np.ptp(t)
    regressors = regressors[order]
    constant = np.ptp(regressors, axis=0) <= 1e-14 * np.abs(regressors).max(axis=0)
    nuisance = Nuisance(
        labels,
        trend,
        float(epoch),
        float(span),
        regressor_names or tuple(map(str, range(regressors.shape[1]))),
        regressors.mean(axis=0),
        np.where(constant, np.inf, regressors.std(axis=0)),
    )
    point = t[order] - epoch, groups[order], regressors
    nuisance = nuisance.independent(nuisance.columns(*point))
    if mean == "zero":
        nuisance = replace(nuisance, kept=np.zeros(0, int))
    design = nuisance.columns(*point)

    left, coefficients = residuals(design, y[order], weights)
    left = residuals(design, left, weights)[0]  # again, for large offsets
    scale = float(np.sqrt(np.mean((weights * left) ** 2)))
    if scale <= 4e-15 * np.abs(y).max():
        raise ValueError(
            "y is constant (once offsets, trend and regressors are removed), "
            "so it has neither noise nor signal."
        )
    errors = dy if error_covariance is None else np.sqrt(error_covariance.diagonal())
    if error_covariance is not None:
        error_covariance = error_covariance[np.ix_(order, order)] / scale**2
    return Series(
        t=point[0],
        y=left / scale,
        weights=weights,
        errors=None if errors is None else errors[order] / scale,
        error_covariance=error_covariance,
        design=design,
        groups=point[1],
        order=order,
        nuisance=nuisance,
        coefficients=coefficients,
        scale=scale,
        psd_unit=scale**2 if dy is None else float(np.mean((scale / dy[order]) ** 2)),
        floating=mean != "subtracted",
    )
