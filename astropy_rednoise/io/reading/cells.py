"""Numbers and dates, as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from weakref import WeakKeyDictionary

import numpy as np

from ..._typing import Array
from .sheet import Column, Sheet

_GROUP = "[ '\u00a0\u202f\u2009\u2019]"


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GROUP})\d{{3}})+)"
    digits = rf"(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eEdD][+-]?\d+)?", re.ASCII)


_STYLES = {".": _number(r"\.", ","), ",": _number(",", r"\.")}
_ISO = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_OTHER_DATE = re.compile(r"\d\d?([-/. ])(\d\d?|[A-Za-z]{3,9})\1\d{2,4}( [\d:. APM]+)?")
_DAY_OR_MONTH_FIRST = re.compile(
    r"(\d\d?)[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ](\d{4})"
    r"(?: +(\d\d?)(:[\d:.]+) ?([AP]M)?)?",
    re.ASCII,
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_ERROR_CODES = re.compile(r"#.*|-?1\.#[A-Z]+\d*")  # #DIV/0!, 1.#QNAN
_ANY = re.compile(
    "|".join(p.pattern for p in (_OTHER_DATE, *_STYLES.values(), _ISO)),
    re.ASCII | re.IGNORECASE,
)
_FILLED: WeakKeyDictionary[Column, float] = WeakKeyDictionary()
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number or a date, in any style."""
    return _ANY.fullmatch(cell) is not None


def is_limit(column: Column) -> Array:
    """Tell which cells hold an upper or a lower limit, such as >13.7."""
    if isinstance(column.cells, np.ndarray):
        return np.zeros(len(column.cells), bool)
    return np.array([cell[:1] in ("<", ">", "≤", "≥") for cell in column.cells], bool)


def labels(column: Column) -> Array:
    """Return the cells as text."""
    if isinstance(column.cells, np.ndarray):
        return np.array(
            [
                f"{number:.17g}" if number % 1 == 0 else str(number)
                for number in column.cells.tolist()
            ],
            dtype=str,
        )
    return np.array(column.cells, dtype=str)


def filled(column: Column) -> float:
    """Return the share of cells that hold a number or a date."""
    if isinstance(column.cells, np.ndarray):
        return float(np.isfinite(column.cells).mean())
    if column not in _FILLED:
        sample = column.cells[:: max(1, len(column.cells) // 2000)]
        _FILLED[column] = sum(map(is_number, sample)) / len(sample)
    return _FILLED[column]


def is_numeric(column: Column) -> bool:
    """Tell whether a column holds numbers in at least a few of its rows."""
    return isinstance(column.cells, np.ndarray) or filled(column) > 0.2


def _marks(cells: Sequence[str]) -> set[str]:
    """Return the decimal marks that cells can only be read with."""
    found: set[str] = set()
    for cell in cells:
        fits = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
        found.update(fits if len(fits) == 1 else ())
    return found


def _decimal_mark(sheet: Sheet, column: Column) -> str:
    cells = list(column.cells)
    own = _marks(cells)
    if len(own) == 1:
        return own.pop()
    if own:
        row = next(k for k, cell in enumerate(cells) if _marks([cell]) == {","})
        raise ValueError(
            f"{column.label!r} mixes decimal points with decimal commas, as in "
            f"{cells[row]!r} on {sheet.place} {sheet.lines[row]}. Use one of them."
        )
    # What is left, such as 1,234 or 1.234, depends on the rest of the file.
    marked = [k for k, cell in enumerate(cells) if re.search(r"\d[.,]\d", cell)]
    if not marked:
        return "."
    used = "," if "," in cells[marked[0]] else "."
    others = [
        c.cells[:200] for c in sheet.columns if not isinstance(c.cells, np.ndarray)
    ]
    around = _marks([cell for part in others for cell in part])
    if used in around or (not around and (used == "." or sheet.delimiter == ";")):
        return used
    raise ValueError(
        f"{cells[marked[0]]!r} in {column.label!r}, on {sheet.place} "
        f"{sheet.lines[marked[0]]}, could have a decimal mark or a thousands "
        "separator. Save the file with decimal points and no separators."
    )


def julian_date(cell: str) -> float:
    found = _ISO.fullmatch(cell)
    if not found:
        return np.nan
    year, month, day, hour, minute = (int(part or 0) for part in found.groups()[:5])
    seconds = float((found[6] or "0").replace(",", "."))
    zone = found[7] or "+00"
    offset = int(f"{zone[0]}1") * (60 * int(zone[1:]) + int(found[8] or 0))
    try:
        moment = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return np.nan
    elapsed = moment - _J2000 + timedelta(seconds=seconds, minutes=-offset)
    return 2451545.0 + elapsed / timedelta(days=1)


def with_iso_dates(cells: Sequence[str]) -> Sequence[str]:
    """Rewrite dates such as 3/14/2020 3:04 PM, if a day above 12 settles the order."""
    if not any(map(_DAY_OR_MONTH_FIRST.fullmatch, cells[:100])):
        return cells
    dates = [_DAY_OR_MONTH_FIRST.fullmatch(cell) for cell in cells]
    pairs = [date.group(1, 2) for date in dates if date]
    day_first = any(int(one) > 12 or two.isalpha() for one, two in pairs)
    month_first = any(two.isdigit() and int(two) > 12 for _, two in pairs)
    if day_first == month_first:
        return cells

    def rewritten(date: re.Match[str]) -> str:
        first, second, year, hour, rest, half = date.groups()
        day, month = (first, second) if day_first else (second, first)
        if month.isalpha():
            if month[:3].lower() not in _MONTHS:
                return date[0]
            month = _MONTHS.index(month[:3].lower()) // 4 + 1
        if half:
            hour = int(hour) % 12 + (12 if half == "PM" else 0)
        return f"{year}-{month}-{day}" + (f" {hour}{rest}" if rest else "")

    return [rewritten(d) if d else cell for cell, d in zip(cells, dates, strict=True)]


def has_dates(column: Column) -> bool:
    cells = column.cells
    return not isinstance(cells, np.ndarray) and any(map(_ISO.fullmatch, cells[:100]))


def numbers(sheet: Sheet, column: Column, dates: bool = False) -> tuple[Array, Array]:
    """Return the values, NaN where there are none, and which of those are garbled.

    A cell with no digit, such as ``\\nodata``, is only missing.
    """
    cells = column.cells
    if isinstance(cells, np.ndarray):
        return cells, np.zeros(len(cells), bool)
    if dates:
        values = np.array([julian_date(cell) for cell in cells])
    elif re.search(r"[^-+.eE\d\n]", "\n".join(cells), re.ASCII) or not _plain(cells):
        mark = _decimal_mark(sheet, column)
        values = np.array([_value(cell, mark) for cell in cells])
    else:
        values = np.array(cells, dtype=float)
    garbled = np.zeros(len(cells), bool)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        digits = re.search(r"\d", cells[row]) is not None
        garbled[row] = digits and not _ERROR_CODES.fullmatch(cells[row])
    return values, garbled


def _plain(cells: Sequence[str]) -> bool:
    try:
        np.array(cells, dtype=float)
    except ValueError:
        return False
    return True


def _value(cell: str, mark: str) -> float:
    if not _STYLES[mark].fullmatch(cell):
        return np.nan
    cell = re.sub(f"{_GROUP}|[{'.,'.replace(mark, '')}]", "", cell)
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def advice_for(cell: str) -> str:
    """Say what to do about a garbled cell."""
    if _OTHER_DATE.fullmatch(cell):
        return "Its order of day and month is unknown: write dates as 2024-01-31."
    return "Correct it, or start the line with # to leave it out."
