"""The constructor's arguments: shapes checked, masked rows left out."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ... import _limits
from ..._typing import Array, Record, Scalar, Times, Values


def as_floats(name: str, values: Values) -> Array:
    """Return a float64 copy without units, or say which argument is not numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO" and not np.any(unmask(values)[1]):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    advice = " Convert dates with astropy.time.Time." if name == "t" else ""
    raise ValueError(f"{name} must hold real numbers, none of them masked.{advice}")


def fastest_of(earlier: Scalar | None, frequency: Values) -> Scalar | None:
    """Return the highest finite frequency among a grid and an ``earlier`` one."""
    grid = np.abs(_joined(frequency))
    if not (grid := grid[np.isfinite(grid)]).size:
        return earlier
    return grid.max() if earlier is None else max(earlier, grid.max())


def whole_number(name: str, value: float, lowest: int, highest: int) -> int:
    """Return ``value`` as an int within limits."""
    number = isinstance(value, int | float | np.integer | np.floating)
    if not number or isinstance(value, bool) or not value >= lowest or value % 1 > 0:
        raise ValueError(f"{name} must be a whole number from {lowest}, not {value!r}.")
    _limits.check_size(value, highest, f"for {name}", "Lower it.")
    return int(value)


def unmask(values: Values) -> tuple[Times, Array | bool]:
    """Return the values without their mask, and the mask."""
    if isinstance(values, Time | TimeDelta):
        return (values.unmasked, values.mask) if values.masked else (values, False)
    if isinstance(values, Masked):
        return values.unmasked, values.mask
    if isinstance(values, np.ma.MaskedArray):
        data, unit = np.asarray(np.ma.getdata(values)), getattr(values, "unit", None)
        unit = unit or getattr(np.ma.getdata(values), "unit", None)
        return data if unit is None else data * unit, np.ma.getmaskarray(values)
    return values, False


def _joined(values: Any) -> Times:
    """Turn a list of scalar times or quantities into one array of them."""
    if getattr(getattr(values, "dtype", None), "kind", "") == "M":  # numpy's or pandas'
        return Time(np.asarray(values, dtype="datetime64[ns]"))
    listed = isinstance(values, list | tuple) or getattr(values, "dtype", None) == "O"
    if listed and len(values):
        first = next(iter(values))
        if isinstance(first, datetime | np.datetime64):
            return Time([Time(one) for one in values])
        for kind in (TimeDelta, Time, u.Quantity):
            if isinstance(first, kind):
                return kind(list(values))
    return values


def labels_from(instrument: Values) -> tuple[Array, Array | bool]:
    """Return instrument labels as text, and their mask."""
    labels, mask = unmask(instrument)
    labels = np.asarray(labels)
    text = np.char.decode(labels, "utf-8") if labels.dtype.kind == "S" else labels
    text = text.astype(str)
    if labels.dtype.kind in "fO":
        missing = np.isin(text, ["nan", "None", "<NA>"]) & ~np.asarray(mask)
        if missing.any():
            raise ValueError(
                f"instrument has {missing.sum()} missing label(s), the first at index "
                f"{missing.argmax()}. Fill them in, or mask those rows."
            )
    return text, mask


def regressors_from(regressors: Any) -> tuple[Array, Array, tuple[str, ...]]:
    """Return an (N, k) array, the masked rows, and the columns' names."""
    names: Sequence[str] = ()
    if isinstance(regressors, Table):
        names = regressors.colnames
    elif isinstance(regressors, Mapping) or hasattr(regressors, "columns"):
        names = list(regressors)
    elif getattr(getattr(regressors, "dtype", None), "names", None):
        names = regressors.dtype.names
    parts = [unmask(regressors[name]) for name in names] or [unmask(regressors)]
    columns = [np.atleast_1d(as_floats("regressors", values)) for values, _ in parts]
    if len({len(c) for c in columns}) > 1 or max(c.ndim for c in columns) > 2:
        raise ValueError("regressors must have a row per point and a column for each.")
    masks = [
        np.broadcast_to(m, c.shape) for (_, m), c in zip(parts, columns, strict=True)
    ]
    mask = np.asarray(np.column_stack(masks).any(axis=1))
    return np.column_stack(columns), mask, tuple(map(str, names))


def prepare(
    t: Times,
    y: Values,
    dy: Values,
    instrument: Values,
    regressors: Values,
    error_covariance: Values,
) -> tuple[list[Times], Record]:
    """Return the parent's (t, y, dy), and the attributes that go beside them."""
    columns: Record = {}
    extras: Record = {}
    masks = []
    for name, values in (("t", t), ("y", y), ("dy", dy)):
        columns[name], mask = unmask(_joined(values))
        if isinstance(getattr(columns[name], "unit", None), u.MagUnit):
            # A zero point is one more offset, and no difference of magnitudes has one.
            columns[name] = np.asarray(columns[name]) * u.mag
        masks.append(mask)
    size = len(columns["t"]) if np.ndim(columns["t"]) else 1
    if instrument is not None:
        columns["instrument"], mask = labels_from(instrument)
        masks.append(mask)
    if regressors is not None:
        columns["regressors"], mask, extras["_regressor_names"] = regressors_from(
            regressors
        )
        masks.append(mask)
    for name, values in columns.items():
        shape = np.shape(values)[: 1 if name == "regressors" else None]
        scalar = name in ("t", "y", "dy") and shape in ((), (1,))
        if np.ndim(columns["t"]) == 1 and shape != (size,) and not scalar:
            raise ValueError(
                f"{name} has shape {np.shape(values)}, but there are {size} times. "
                "Inputs must be 1-dimensional, with one row per point."
            )
    if error_covariance is not None:
        _limits.check_size(
            size,
            _limits.MAX_COVARIANCE_POINTS,
            "points with error_covariance",
            "Use dy.",
        )
        if np.shape(error_covariance) != (size, size):
            raise ValueError(
                f"error_covariance has shape {np.shape(error_covariance)}, but {size} "
                f"points need ({size}, {size})."
            )
        extras["error_covariance"] = np.asanyarray(error_covariance)

    if any(np.any(mask) for mask in masks):
        rows = np.flatnonzero(
            ~np.any(np.broadcast_arrays(*masks, np.zeros(size)), axis=0)
        )
        if not len(rows):
            raise ValueError("Every row is masked, so there are no data.")
        extras["_rows"] = rows
        for name, values in columns.items():
            if np.ndim(values) and len(values) == size:
                whole = isinstance(values, Time | TimeDelta)
                columns[name] = (values if whole else np.asanyarray(values))[rows]
        if error_covariance is not None:
            extras["error_covariance"] = extras["error_covariance"][np.ix_(rows, rows)]
    return [columns.pop(name) for name in ("t", "y", "dy")], extras | columns
