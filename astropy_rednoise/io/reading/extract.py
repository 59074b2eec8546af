"""From a sheet's chosen columns to a table of usable rows."""

import re
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ... import _limits
from ..._typing import Array, Record
from ...series.marks import is_mark
from . import groups, headings
from .cells import advice_for, filled, has_dates, is_limit, is_numeric, numbers
from .flags import flagged, marked
from .headings import STAR, matches, mentions, parse_unit
from .indicators import read_indicators
from .origins import time_origin
from .request import Choices, Request
from .roles import assign, column_named, flag, is_second_clock
from .sheet import Column, Sheet

#: Guessed errors are none if they are this many times the scatter of so many values.
_TOO_LARGE, _FEW = 30, 10


class Kind(Enum):
    """Why rows are skipped."""

    #: The file itself marks them as missing, as limits or as bad.
    MARKED = auto()
    #: They cannot be right, so the file may be damaged or misread.
    FAULTY = auto()


class Rejection(NamedTuple):
    kind: Kind
    reason: str
    rows: Array


def _units(columns: dict[str, Column], given: str | None) -> Record:
    units = {role: parse_unit(column.unit) for role, column in columns.items()}
    if has_dates(columns["time"]):
        units["time"] = u.day
    elif not (units["time"] and units["time"].is_equivalent(u.day)):
        # Bare times count as days, which those in some unknown unit must not.
        text, name = columns["time"].unit, columns["time"].name
        has_scale = re.search("utc|tdb|tt|tai", text, re.I)
        dated = has_scale or matches(headings.TIME[:3], name)
        units["time"] = u.ct if re.search(r"[^\W\d_]", text) and not dated else None
        if headings.key(name) in ("year", "years"):
            units["time"] = u.yr
    if matches((headings.VELOCITY,), columns["value"].name):
        for role in {"value", "error"} & columns.keys():  # in a speed, ms is m/s
            if found := re.fullmatch("([ck]?m)s", columns[role].unit):
                units[role] = u.Unit(found[1]) / u.s
    if given and units["value"] not in (None, u.Unit(given)):
        raise ValueError(f"The file gives the values in {units['value']}, not {given}.")
    units["value"] = u.Unit(given) if given else units["value"]
    if "error" in columns:
        value, error = units["value"], units["error"]
        written = [columns[role].unit.strip("-()[] ") for role in ("value", "error")]
        convertible = value and error and value.is_equivalent(error)
        differ = all(written) and written[0].lower() != written[1].lower()
        if differ and not convertible:
            raise ValueError(
                f"The values are in {written[0]!r} but the errors in {written[1]!r}. "
                f"Choose other errors, or 'none', with {flag('error')}."
            )
        units["value"], units["error"] = value or error, error or value
    return units


def _kept_rows(
    sheet: Sheet, rejections: list[Rejection]
) -> tuple[Array, list[str], set[Kind]]:
    """Return the rows to keep, and the phrases and kinds of reasons to skip others."""
    keep = np.ones(len(sheet.lines), bool)
    skipped = [(Kind.FAULTY, "with another number of fields", np.array(sheet.short))]
    for kind, reason, rows in rejections:
        skipped.append((kind, reason, sheet.lines[rows & keep]))
        keep &= ~rows
    phrases, kinds = [], set()
    for kind, reason, lines in skipped:
        if len(lines):
            listed = ", ".join(map(str, lines[:3])) + ", ..." * (len(lines) > 3)
            phrases.append(f"{len(lines)} {reason} ({sheet.place} {listed})")
            kinds.add(kind)
    return keep, phrases, kinds


def _numbers(
    sheet: Sheet, columns: dict[str, Column]
) -> tuple[Record, Record, list[Rejection]]:
    """Return each column's numbers and garbled rows, and the rows to skip."""
    data, garbled, rejections = {}, {}, []

    def reject(reason: str, rows: Array, kind: Kind = Kind.MARKED) -> None:
        rejections.append(Rejection(kind, reason, rows))

    for role, column in columns.items():
        dates = role == "time" and has_dates(column)
        data[role], garbled[role] = numbers(sheet, column, dates)
        if garbled[role].any():
            reject(f"with only a limit in {column.label!r}", is_limit(column))
        reject(f"with no {column.label!r}", ~np.isfinite(data[role]) & ~garbled[role])
    for role in [role for role in columns if role != "time"]:
        rows = marked(data[role])
        if role == "value" and "error" in data:  # no measurement equals its error
            rows |= is_mark(data[role]) & (data[role] == data["error"])
        marks = ", ".join(f"{mark:g}" for mark in np.unique(data[role][rows])[:3])
        reject(f"with {marks} for a missing {columns[role].label!r}", rows)
    if "error" in data:
        reason = f"with {columns['error'].label!r} not above 0"
        reject(reason, data["error"] <= 0, Kind.FAULTY)
    return data, garbled, rejections


def _drop_false_errors(sheet: Sheet, columns: dict[str, Column]) -> list[str]:
    """Leave out, with a warning, errors that only their place suggested."""
    error, value = columns.get("error"), columns["value"]
    usual = headings.ERROR, headings.error_pattern(value.name)
    if error is None or matches(usual, error.name) or not sheet.doubtful:
        return []
    y, dy = (numbers(sheet, column)[0].astype(float) for column in (value, error))
    y, dy = (own[np.isfinite(own) & ~marked(own)] for own in (y, dy))
    if min(len(y), len(dy)) < _FEW:
        return []
    typical, level = np.median(dy), abs(np.median(y))
    another_value = typical > 3 * y.std() and level / 2 < typical < 2 * level
    is_too_large = typical > _TOO_LARGE * y.std() > 0
    if not (another_value or is_too_large or np.mean(dy < 0) > 0.25):
        return []
    del columns["error"]
    return [
        f"No errors are used: {error.label} is typically {typical:.3g}, where the "
        f"values scatter by {y.std():.3g}. Say which column holds them with "
        f"{flag('error')}."
    ]


def _is_velocity(value: Column, unit: u.UnitBase | None) -> bool | None:
    if matches((headings.VELOCITY,), value.name):
        return True
    is_flux = unit is None and mentions(headings.PHOTOMETRY, value.name)
    if is_flux or matches(headings.PHOTOMETRY + headings.INDICATORS, value.name):
        return False
    return unit and unit.is_equivalent(u.m / u.s)


def _passed_over(
    sheet: Sheet, free: list[Column], columns: dict[str, Column], choices: Choices
) -> tuple[list[str], list[str]]:
    """Return notes and warnings on columns that might have had one of the roles."""
    notes, warnings = [], []
    time, value = columns["time"], columns["value"]
    unnamed = [c for c in free if sheet.doubtful and c.number < value.number]
    clocks = [c for c in unnamed if is_second_clock(sheet, c, time)]
    times = [c.label for c in free if matches(headings.TIME, c.name) or c in clocks]
    if times and choices["time"] is None:
        others = ", ".join(times)
        notes.append(f"Times are from {time.label}, in preference to {others}.")
    if not matches(headings.VALUE, value.name) and is_second_clock(sheet, value, time):
        warnings.append(
            f"The values, {value.label}, keep step with the times, as another clock "
            f"would. Choose others with {flag('value')}."
        )
    fluxes = [c for c in free if matches(("(pdc)?sapflux",), c.name) and filled(c)]
    if fluxes and headings.key(value.name) == "flux" and choices["value"] is None:
        others = " or ".join(column.label for column in fluxes)
        notes.append(f"Values are from {value.label}, not from {others}.")
    pattern = f".*(err|error|sigma|uncertainty).*|e_?{headings.key(value.name)}"
    errors = [c.label for c in free if matches((pattern,), c.name) and is_numeric(c)]
    # The errors of the usual value are not those of another that the user has chosen.
    is_main = choices["value"] is None or mentions(headings.VALUE, value.name)
    if errors and is_main and "error" not in columns and choices["error"] is None:
        warnings.append(
            f"No errors are used. If {' or '.join(map(repr, errors[:4]))} holds them, "
            f"say so with {flag('error')}."
        )
    return notes, warnings


def extract(sheet: Sheet, request: Request) -> tuple[QTable, list[str]]:
    """Return the series, with what was used and skipped in ``meta``; and warnings."""
    choices, count = request.choices, len(sheet.lines)
    _limits.check_size(count, _limits.MAX_POINTS, "rows", "Bin or split them.")
    if not count:
        raise ValueError("The table has no rows.")
    sheet = groups.selected(sheet, request.select)
    columns = assign(sheet, choices)
    warnings = _drop_false_errors(sheet, columns) if choices["error"] is None else []
    labelled = [columns.pop("instrument")] if "instrument" in columns else []

    def name(column: Column) -> str:
        return f"column {column.number}" if sheet.doubtful else column.label

    def free() -> list[Column]:
        return [c for c in sheet.columns if c not in (*columns.values(), *labelled)]

    def add(column: Column) -> str:
        taken = column.label in (*choices, *columns)
        columns[role := f"column {column.number}" if taken else column.label] = column
        return role

    used = {role: name(column) for role, column in columns.items()}
    further: list[str] = []
    for column in (column_named(sheet, "regressors", c) for c in request.regressors):
        if column in (columns["value"], *map(columns.get, further)):
            raise ValueError(f"{column.label!r} is the value, or a regressor already.")
        further.append(add(column))
    # The names of one star say nothing of its instruments.
    if choices["instrument"] is None or (labelled and matches(STAR, labelled[0].name)):
        labelled += groups.label_columns(sheet, free())
    groups.refuse_many_stars(sheet, free())

    data, garbled, rejections = _numbers(sheet, columns)
    labels = groups.combined(labelled) if labelled else np.full(len(sheet.lines), "-")
    if labelled:
        used["instrument"] = " and ".join(map(name, labelled))
        reason = f"with no {' or '.join(repr(c.label) for c in labelled)}"
        rejections.append(Rejection(Kind.MARKED, reason, labels == ""))
    # The user has said which values of a selected flag are wanted.
    selected = [column_named(sheet, "select", choice) for choice in request.select]
    flags = [column for column in free() if column not in selected]
    bad, unclear = flagged(sheet, flags, columns["value"])
    notes = list(sheet.notes)
    for column, rows in bad.items():
        reason = f"flagged in {column.label!r}"
        if not request.keep_flagged:
            rejections.append(Rejection(Kind.MARKED, reason, rows))
        elif rows.any():
            notes.append(f"Not skipped, as asked: {rows.sum()} {reason}.")
    keep, reasons, kinds = _kept_rows(sheet, rejections)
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
            + " --keep-flagged keeps flagged rows."
            * any(map(np.any, bad.values()))
        )

    table, units = QTable(), _units(columns, request.unit)
    for role in (*used, *further):
        if role == "instrument":
            table[role] = labels[keep]
            continue
        values = data[role][keep] if role == "time" else data[role][keep].astype(float)
        table[role] = values if units[role] is None else values * units[role]
    if units.get("error"):
        table["error"] = table["error"].to(units["value"])

    choices_made, more = _passed_over(sheet, free(), columns, choices)
    notes += choices_made
    if choices["instrument"] is None or labelled:
        more += groups.doubts(sheet, free(), labels, data["time"])
    if len(names := np.unique(labels[keep]).tolist()) > 1:
        listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        notes.append(f"An offset is fitted for each of {listed}.")
    if units["time"] == u.ct:
        more.append(
            f"The unit of the times, {columns['time'].unit!r}, is not known, so they "
            "are taken as counts (ct). If they are days, write (d) in their heading."
        )
    skipped = int((~keep).sum()) + len(sheet.short)
    if kinds == {Kind.MARKED} and request.notes_shown:
        notes.insert(0, f"Skipped: {'; '.join(reasons)}.")
    elif skipped:
        warnings.insert(0, f"skipped {skipped} row(s): {'; '.join(reasons)}.")
    velocity = _is_velocity(columns["value"], units["value"])
    wanted = request.indicators
    if wanted is None and velocity is False:
        wanted = ()
    found, empty = read_indicators(sheet, free(), wanted, keep)
    notes += [f"Not used, as they hold nothing: {', '.join(empty)}."] * bool(empty)
    activity = [add(column) for column in found]
    for role, values in zip(activity, found.values(), strict=True):
        table[role] = values
    in_days = units["time"] in (None, u.day)
    implied = {r: headings.implied_unit(columns[r].name) for r in ("time", "value")}
    origin = time_origin(columns["time"], data["time"][keep], in_days, sheet.origin)
    table.meta.update(
        sheet.meta,
        columns=used,
        regressors=further,
        indicators=activity,
        skipped=skipped,
        skipped_because=reasons,
        notes=notes,
        velocity=velocity,
        implied_units=implied,
        time_origin=origin,
    )
    return table, warnings + unclear + more
