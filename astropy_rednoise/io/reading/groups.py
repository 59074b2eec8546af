"""Columns that divide the rows: instruments, filters and stars."""

import re
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation

import numpy as np

from ..._typing import Array
from . import headings
from .cells import is_numeric, labels, numbers
from .headings import key, matches, mentions
from .roles import column_named, flag, usual
from .sheet import Column, Sheet

NO_LABEL = ("", "nan", "\\nodata", "#N/A")
_NEVER_LABELS = headings.FLAG + headings.STAR + headings.REMARK
_ONE_STAR = 5 / 3600  # degrees
NO_MATCH = 3


def _few(column: Column) -> bool:
    """Tell whether a column repeats its values, as labels do."""
    return 2 * len(np.unique(column.cells)) <= max(len(column.cells), 2)


def _words(column: Column) -> bool:
    return not is_numeric(column) and not np.isin(column.cells, NO_LABEL).any()


def _is_free_text(column: Column) -> bool:
    """Tell whether a column holds remarks: sentences, or many different phrases."""
    words = [len(cell.split()) for cell in np.unique(labels(column)).tolist()]
    return max(words) > 3 or (len(words) > 4 and float(np.median(words)) > 1)


def label_columns(sheet: Sheet, free: list[Column]) -> list[Column]:
    """Return the columns whose values each need an offset."""
    free = [column for column in free if not np.isin(labels(column), NO_LABEL).all()]
    if not any(column.heading for column in free):  # words after the numbers
        first = min(c.number for c in sheet.columns if is_numeric(c))
        found = [c for c in free if c.number > first and _words(c) and _few(c)]
        return [c for c in found if len(set(c.cells)) > 1 and not _is_free_text(c)][:1]
    free = [column for column in free if _few(column) or not _is_free_text(column)]
    kinds = headings.INSTRUMENT, headings.DATA_SET, headings.FILTER
    found = [column for kind in kinds if (column := usual(free, kind, "instrument"))]
    for c in free:
        is_numbered = matches(headings.NUMBERED_LABEL, c.name) and all(
            cell.lstrip("-").isdecimal() for cell in set(labels(c).tolist())
        )
        is_short = matches(headings.SHORT_LABEL, c.name) and _words(c)
        found += [c] if (is_numbered or is_short) and _few(c) else []
    # A column that divides the rows no further only lengthens the labels.
    kept = found[:1]
    for column in found[1:]:
        if len(set(combined([*kept, column]))) > len(set(combined(kept))):
            kept.append(column)
    return kept


def combined(columns: list[Column]) -> Array:
    """Return a label for each row; empty where one of its parts is missing."""
    parts = [labels(column) for column in columns]
    missing = np.any([np.isin(part, NO_LABEL) for part in parts], axis=0)
    return np.where(missing, "", [":".join(row) for row in zip(*parts, strict=True)])


def likeness(column: Column, wanted: object) -> Array:
    """Rank how well each cell matches a value.

    It may match letter for letter (0), but for case and spaces (1), as a number (2),
    or not at all (`NO_MATCH`).
    """
    cells, text = labels(column), str(wanted).strip()
    ranks = np.full(len(cells), NO_MATCH)
    if not len(cells):
        return ranks
    distinct, index = np.unique(cells, return_inverse=True)
    if (number := _exact_number(text)) is not None:
        is_equal = [_exact_number(cell) == number for cell in distinct.tolist()]
        ranks[np.array(is_equal)[index]] = 2
    squeezed = np.char.lower(np.char.replace(distinct, " ", ""))
    ranks[(squeezed == text.lower().replace(" ", ""))[index]] = 1
    ranks[cells == text] = 0
    return ranks


def _exact_number(text: str) -> Decimal | None:
    """Return the number in a cell with all its digits, which a float would not keep."""
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def no_such_value(name: str, wanted: object, cells: Array) -> ValueError:
    return ValueError(
        f"No row has {name} = {str(wanted).strip()!r}, for {flag('select')}. Its "
        f"values are {_some(cells, 10)}."
    )


def selected(sheet: Sheet, select: Mapping[str, object]) -> Sheet:
    """Return the rows in which each column has the given value."""
    for name, wanted in select.items():
        column = column_named(sheet, "select", name)
        ranks = likeness(column, wanted)
        if np.all(ranks == NO_MATCH):
            raise no_such_value(name, wanted, labels(column))
        sheet = sheet.only(np.flatnonzero(ranks == ranks.min()))
    return sheet


def rows_by_label(column: Column) -> dict[str, Array]:
    """Return the rows that have each value, in the order in which the values come."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels(column).tolist()):
        rows.setdefault(label, []).append(row)
    return {label: np.array(own) for label, own in rows.items()}


def _some(cells: Array, count: int = 3) -> str:
    values = list(dict.fromkeys(cells.tolist()))
    return ", ".join(repr(v[:30]) for v in values[:count]) + ", ..." * (
        len(values) > count
    )


def _one_place(sheet: Sheet) -> bool | None:
    """Tell whether all the rows are at one place on the sky, if the file says."""
    axes = ("dec", "dej2000", "decl"), ("ra", "raj2000")
    found = [c for names in axes for c in sheet.columns if key(c.name) in names]
    found = list(filter(is_numeric, found))
    if len(found) != 2:
        return None
    dec, ra = (numbers(sheet, column)[0] for column in found)
    rows = np.isfinite(dec + ra)
    if not rows.any():
        return None
    across = np.ptp((ra[rows] - ra[rows][0] + 180) % 360) * np.cos(
        np.radians(dec[rows][0])
    )
    return bool(np.hypot(across, np.ptp(dec[rows])) < _ONE_STAR)


def _star_key(name: str) -> str:
    """Return a name less its spelling: HD 142 is hd-142, but J1+45 is not J1-45."""
    return re.sub(r"[\s_]|(?<!\d)[^\w+]", "", name.casefold())


def refuse_many_stars(sheet: Sheet, free: list[Column]) -> None:
    first = min((c.number for c in sheet.columns if is_numeric(c)), default=0)
    # A star may have several identifiers, so prefer the column with fewest names.
    named = [c for c in free if not c.heading or matches(headings.STAR, c.name)]
    for column in sorted(named, key=lambda c: len(np.unique(c.cells))):
        leading = not column.heading and column.number < first
        if not (leading or matches(headings.STAR, column.name)):
            continue
        cells = labels(column)
        count = len({_star_key(cell) for cell in set(cells.tolist()) - {*NO_LABEL}})
        # A number or a name for each row counts exposures, not stars.
        if 1 < count < len(cells) and not _one_place(sheet):
            name = column.heading or column.number
            raise ValueError(
                f"{column.label!r} names {count} stars ({_some(cells)}). Choose one "
                f"with --select '{name}=...' (select= in Python), or search each with "
                f"--split '{name}'. If they are one star, pass --instrument '{name}'."
            )


def doubts(sheet: Sheet, free: list[Column], used: Array, t: Array) -> list[str]:
    """Name the unused columns that may divide the rows further than labels ``used``."""
    found = []
    for column in free:
        if matches(headings.INSTRUMENT, column.name) and _is_free_text(column):
            found.append(
                f"{column.label!r} holds free text, and is not used. For an offset for "
                f"each of its values, pass {flag('instrument')}."
            )
            continue
        if matches(_NEVER_LABELS, column.name) or not _few(column):
            continue
        cells = labels(column)
        if set(np.char.lower(np.unique(cells))) <= {"true", "false"}:
            if len(set(cells)) > 1:  # a flag, by whatever name
                name = column.heading or column.number
                found.append(
                    f"The flag {column.label!r} is not used. To keep only some rows, "
                    f"pass --select '{name}=...' (select= in Python)."
                )
            continue
        if len(set(zip(cells, used, strict=True))) == len(set(used)):
            continue
        # Series that follow one another each start their times afresh.
        changes = np.flatnonzero(cells[1:] != cells[:-1])
        stacked = len(changes) < len(set(cells)) and np.mean(np.diff(t) < 0) < 0.4
        stacked = stacked and np.mean(np.diff(t)[changes] < 0) > 0.5
        named = mentions(headings.INSTRUMENT + headings.FILTER, column.name)
        named |= matches(headings.DOUBTFUL_LABEL, column.name)
        if stacked or named or (_words(column) and len(set(cells)) <= 30):
            name = column.heading or column.number
            found.append(
                f"{column.label!r} divides the rows ({_some(cells)}) and is not used. "
                f"For an offset for each, pass --instrument '{name}' (instrument= in "
                f"Python); if they are different stars, --split '{name}'."
            )
    if _one_place(sheet) is False:
        found.append(
            "The rows lie at different places on the sky. If they are different stars, "
            f"choose one with {flag('select')}."
        )
    return found
