"""From a sheet's chosen columns to a table of usable rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .. import _limits
from .._typing import Array, Record
from . import headings
from .cells import advice_for, has_dates, numbers
from .headings import parse_unit
from .roles import assign, chosen, flag, usual
from .sheet import Column, Sheet

_NO_LABEL = ("", "nan", "\\nodata", "#N/A")


def _labels(column: Column) -> Array:
    if isinstance(column.cells, np.ndarray):
        return np.array([f"{number:.15g}" for number in column.cells], dtype=str)
    return np.array(column.cells, dtype=str)


def _units(columns: dict[str, Column], dates: bool) -> Record:
    units = {role: parse_unit(column.unit) for role, column in columns.items()}
    if dates or (units["time"] and not units["time"].is_equivalent(u.day)):
        units["time"] = u.day if dates else None
    if "error" in columns:
        value, error = units["value"], units["error"]
        written = [columns[role].unit.strip("-()[] ") for role in ("value", "error")]
        convertible = value and error and value.is_equivalent(error)
        if (
            all(written)
            and written[0].lower() != written[1].lower()
            and not convertible
        ):
            raise ValueError(
                f"The values are in {written[0]!r} but the errors in {written[1]!r}. "
                f"Choose other errors, or 'none', with {flag('error')}."
            )
        units["value"], units["error"] = value or error, error or value
    return units


def _flagged(sheet: Sheet, value: Column) -> dict[str, Array]:
    """Return the rows of a light curve that its mission has flagged."""
    quality = usual(sheet.columns, headings.QUALITY, "quality")
    if quality is None or "flux" not in headings.key(value.name):
        return {}
    return {f"flagged in {quality.label!r}": np.abs(numbers(sheet, quality)[0]) > 0}


def _account(sheet: Sheet, faults: dict[str, Array]) -> tuple[Array, list[str]]:
    """Return the rows to keep, and a phrase for each reason to skip others."""
    keep = np.ones(len(sheet.lines), bool)
    lines = {"with another number of fields": np.array(sheet.short)}
    for reason, rows in faults.items():
        lines[reason] = sheet.lines[rows & keep]
        keep &= ~rows
    return keep, [
        f"{len(at)} {reason} ({sheet.place} {', '.join(map(str, at[:3]))}"
        f"{', ...' * (len(at) > 3)})"
        for reason, at in lines.items()
        if len(at)
    ]


def extract(sheet: Sheet, choices: Record, regressors: Sequence[Any]) -> QTable:
    """Return the series, with what was used and what was skipped in its ``meta``."""
    _limits.check_size(
        len(sheet.lines), _limits.MAX_POINTS, "rows", "Bin or split them."
    )
    if not len(sheet.lines):
        raise ValueError("The table has no rows.")
    columns = assign(sheet, choices)
    used = {
        role: f"column {column.number}" if sheet.doubtful else column.label
        for role, column in columns.items()
    }
    for choice in regressors:
        column = chosen(sheet, "regressors", choice)
        assert column is not None
        if column in (columns["value"], *list(columns.values())[len(used) :]):
            raise ValueError(f"{column.label!r} is the value, or a regressor already.")
        taken = column.label in (*choices, *columns)
        columns[f"column {column.number}" if taken else column.label] = column

    dates = has_dates(columns["time"])
    data, garbled, faults = {}, {}, {}
    for role, column in columns.items():
        if role == "instrument":
            data[role] = _labels(column)
            missing = np.isin(data[role], _NO_LABEL)
        else:
            data[role], garbled[role] = numbers(sheet, column, dates and role == "time")
            missing = ~np.isfinite(data[role]) & ~garbled[role]
        faults[f"with no {column.label!r}"] = missing
    if "error" in data:
        faults[f"with {used['error']!r} not above 0"] = data["error"] <= 0
    keep, reasons = _account(sheet, faults | _flagged(sheet, columns["value"]))
    for role, rows in garbled.items():
        if (rows & keep).any():
            row = int(np.argmax(rows & keep))
            cell = str(columns[role].cells[row])
            raise ValueError(
                f"{cell[:40]!r} in {columns[role].label!r}, on {sheet.place} "
                f"{sheet.lines[row]}, is not a number. {advice_for(cell)}"
            )
    if not keep.any():
        raise ValueError(
            f"No row can be used: {'; '.join(reasons)}. Choose other columns with "
            "--time, --value, --error or --instrument; the last two take 'none'."
        )

    table, units = QTable(), _units(columns, dates)
    for role, values in data.items():
        values = (
            values[keep]
            if role in ("time", "instrument")
            else values[keep].astype(float)
        )
        unit = None if role == "instrument" else units[role]
        table[role] = values if unit is None else values * unit
    if units.get("error"):
        table["error"] = table["error"].to(units["value"])
    table.meta.update(
        sheet.meta,
        columns=used,
        regressors=list(columns)[len(used) :],
        skipped=int((~keep).sum()) + len(sheet.short),
        skipped_because=reasons,
    )
    return table
