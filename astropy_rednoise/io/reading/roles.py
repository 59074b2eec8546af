"""Which column is the time, the value, the error and the instrument."""

import numpy as np

from ..._typing import Record
from . import headings
from .cells import filled, has_dates, is_numeric, numbers
from .headings import error_pattern, key, matches
from .sheet import Column, Sheet

# In days: light crosses the Earth's orbit in less.
_AGREE = 0.02


def flag(role: str) -> str:
    return f"--{role} ({role}= in Python)"


def _listing(sheet: Sheet) -> str:
    if not any(column.heading for column in sheet.columns):
        return f"The columns are numbered 1 to {len(sheet.columns)}."
    names = [f"{column.number} {column.heading!r}" for column in sheet.columns]
    return f"The columns are {', '.join(names[:30])}{', ...' * (len(names) > 30)}."


def _only(found: list[Column], role: str) -> Column:
    if len(found) > 1:
        listed = " or ".join(f"{c.number} ({c.heading!r})" for c in found[:4])
        raise ValueError(
            f"The {role} could be column {listed}. Choose by number with {flag(role)}."
        )
    return found[0]


def chosen(sheet: Sheet, role: str, choice: str | int) -> Column | None:
    """Return the column that the user means by a name or by a number from 1."""
    if isinstance(choice, bool) or not isinstance(choice, str | int | np.integer):
        raise TypeError(f"{role} must be a column's name or number, not {choice!r}.")
    if isinstance(choice, str):
        for same in (
            lambda column: column.heading == choice,
            lambda column: column.heading.casefold() == choice.casefold().strip(),
            lambda column: column.path.casefold() == choice.casefold() != "",
            lambda column: key(column.name) == key(choice) != "",
        ):
            if found := list(filter(same, sheet.columns)):
                return _only(found, role)
        if choice.lower() == "none" and role in ("error", "instrument"):
            return None
    for column in sheet.columns:
        if str(choice).isdecimal() and column.number == int(choice):
            return column
    raise ValueError(
        f"There is no column {choice!r} for {flag(role)}. "
        + " ".join(filter(None, [sheet.misfit, _listing(sheet)]))
    )


def column_named(sheet: Sheet, role: str, choice: str | int) -> Column:
    """Return the same for a role that cannot be turned off."""
    column = chosen(sheet, role, choice)
    assert column is not None
    return column


def is_second_clock(sheet: Sheet, column: Column, time: Column) -> bool:
    """Tell whether a column keeps step with the times, as the end of a bin does."""
    try:
        t, other = (
            numbers(sheet, c, has_dates(c))[0].astype(float) for c in (time, column)
        )
    except ValueError:  # reported if the column is used
        return False
    rows = np.isfinite(t + other)
    return bool(rows.sum() >= 10 and np.std((other - t)[rows]) < 0.02 * np.std(t[rows]))


def usual(columns: list[Column], patterns: tuple[str, ...], role: str) -> Column | None:
    """Return the column with the most usual name."""
    for pattern in patterns:
        if found := [column for column in columns if matches((pattern,), column.name)]:
            return _only(found, role)
    return None


def _time(sheet: Sheet, free: list[Column]) -> Column | None:
    """Return the best of the columns of times, among those that are filled in."""
    timed = [column for column in free if matches(headings.TIME, column.name)]
    most = max(map(filled, timed), default=0)
    timed = [column for column in timed if filled(column) >= 0.98 * most]
    for pattern in headings.TIME:
        if found := [column for column in timed if matches((pattern,), column.name)]:
            values = [
                numbers(sheet, c, has_dates(c))[0]
                for c in found[: 9 * (len(found) > 1)]
            ]
            gaps = [gap[np.isfinite(gap)] for gap in (v - values[0] for v in values)]
            agree = all(len(gap) > 1 and np.ptp(gap) < _AGREE for gap in gaps)
            return found[0] if agree else _only(found, "time")
    return None


def _error_of(value: Column, free: list[Column], default: bool) -> Column | None:
    patterns = [error_pattern(value.name)] if key(value.name) else []
    if matches((headings.VELOCITY,), value.name):
        patterns.append(error_pattern("X").replace("x", headings.VELOCITY))
    if "mag" in key(value.name):
        patterns.append(f"{error_pattern('mag')}|merr|sigmapsf")
    # A bare "error" belongs to the main value, or to the column before it.
    near = [column for column in free if column.number == value.number + 1]
    return (
        usual(free, tuple(patterns), "error")
        or usual(near, (headings.ERROR,), "error")
        or usual(free if default else [], (headings.ERROR,), "error")
    )


def _default_value(free: list[Column]) -> Column | None:
    if any(key(column.name) == "x" for column in free):  # x and y are a position
        free = [column for column in free if key(column.name) not in ("x", "y")]
    if found := usual([c for c in free if filled(c) > 0], headings.VALUE, "value"):
        return found
    names = [*(c.name for c in free if key(c.name)), "mag", "flux"]
    others = (headings.ERROR, *map(error_pattern, names), *headings.TIME)
    others += headings.INSTRUMENT
    others += (*headings.FILTER, *headings.STAR, *headings.FLAG)
    left = [
        c for c in free if c.heading and is_numeric(c) and not matches(others, c.name)
    ]
    return left[0] if len(left) == 1 else None


def _by_position(sheet: Sheet, roles: dict[str, Column | None]) -> None:
    """Take the first three columns of numbers, as far as the user's choice agrees."""
    numeric = [column for column in sheet.columns if is_numeric(column)]
    if "value" not in roles:
        while len(numeric) > 2 and is_second_clock(sheet, numeric[1], numeric[0]):
            passed = numeric.pop(1)
            if roles.get("time") is passed:
                numeric[0] = passed
    for role, column in zip(("time", "value", "error"), numeric, strict=False):
        if role not in roles and column not in roles.values():
            roles[role] = column
        if roles.get(role) is not column:
            break


def _by_name(sheet: Sheet, roles: dict[str, Column | None]) -> None:
    def free() -> list[Column]:
        return [column for column in sheet.columns if column not in roles.values()]

    if "time" not in roles:
        roles["time"] = _time(sheet, free())
    if default := "value" not in roles:
        roles["value"] = _default_value(free())
    value = roles["value"]
    if "error" not in roles and value is not None:
        main = default or matches(headings.VALUE, value.name)
        roles["error"] = _error_of(value, free(), main)


def assign(sheet: Sheet, choices: Record) -> dict[str, Column]:
    """Return the column of each role that has one."""
    roles = {r: chosen(sheet, r, c) for r, c in choices.items() if c is not None}
    if sheet.misfit:
        if not {"time", "value"} <= roles.keys():
            raise ValueError(
                f"{sheet.misfit} Choose columns by number, counting from 1, with "
                "--time, --value and --error (time=, value= and error= in Python)."
            )
    elif sheet.doubtful and not any(
        matches(headings.TIME[:-1], column.name) for column in sheet.columns[1:]
    ):
        _by_position(sheet, roles)
    else:
        _by_name(sheet, roles)
        numeric = [
            column
            for column in sheet.columns
            if is_numeric(column) or has_dates(column)
        ]
        if len(numeric) == 2 and roles.get("error") is None:  # a time and a value, then
            for role in ("time", "value"):
                free = [column for column in numeric if column not in roles.values()]
                roles[role] = roles[role] or next(iter(free), None)
    for role in ("time", "value"):
        if roles.get(role) is None:
            raise ValueError(
                f"It is not clear which column is the {role}. Choose one with "
                f"{flag(role)}. {_listing(sheet)}"
            )
    found = {role: column for role, column in roles.items() if column is not None}
    if len(set(found.values())) < len(found):
        raise ValueError("One column is given for two purposes. Choose one for each.")
    return {role: found[role] for role in choices if role in found}
