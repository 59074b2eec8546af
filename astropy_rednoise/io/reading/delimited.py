"""Plain text tables: where the header and the data are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .cells import is_number, with_iso_dates
from .fields import layout, looks_like_data, split
from .headings import ERROR, TIME, VALUE, matches, parse_unit, split_unit
from .sheet import Column, Sheet

_COMMENT = re.compile(r"""\s*"?(#(?!N/A)|%|//|!)+""")
# Dashes under a header, or the column types of an RDB file.
_RULE = re.compile(r"[-=_+:|,;\s\"]*|```\w*|(\d*[NS]\s+)+\d*[NS]\s*")
_MAX_PREAMBLE = 500
# A quoted field that a line leaves open, and the start of a line that closes it.
_OPENS = re.compile(r'(^|[,;\t])"([^"]|"")*$')
_CLOSES = re.compile(r'(([^"]|"")*)"([,;\t]|$)')
_MAX_BREAKS = 20


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    comment: bool


def _join_quoted_breaks(lines: list[str]) -> list[str]:
    """Join the lines of each quoted field, leaving blank lines in their place."""
    lines = list(lines)
    for first in range(len(lines)):
        start = lines[first]
        if (
            start.count('"') % 2 == 0
            or not _OPENS.search(start)
            or _COMMENT.match(start)
        ):
            continue
        for last in range(first + 1, min(first + _MAX_BREAKS, len(lines))):
            closing = _CLOSES.match(lines[last])
            quoted = closing[1] if closing else lines[last]
            if looks_like_data(re.split("[,;\t]", quoted)):  # the quote was a stray one
                break
            if (
                closing
                and (joined := " ".join(lines[first : last + 1])).count('"') % 2 == 0
            ):
                lines[first : last + 1] = [joined] + [""] * (last - first)
                break
    return lines


def _lines(lines: list[str]) -> list[_Line]:
    """Return the lines that say anything."""
    found = []
    for number, text in enumerate(_join_quoted_breaks(lines), 1):
        mark = _COMMENT.match(text)
        if mark:
            text = '"' * ('"' in mark[0]) + text[mark.end() :].lstrip(" ")
        if not _RULE.fullmatch(text):
            found.append(_Line(number, text, bool(mark)))
    return found


def _recognized(fields: list[str]) -> int:
    """Count the time, value and error among headings."""
    names = [split_unit(field)[0] for field in fields]
    kinds = (
        TIME,
        VALUE,
        (f".*({ERROR.replace('|e|', '|')}).*|e(rv|vel|flux|mag).*|mer\\d",),
    )
    return sum(any(matches(kind, name) for name in names) for kind in kinds)


def _headings(line: _Line, delimiter: str | None, width: int) -> list[str]:
    """Split a header, which may be padded or spaced unlike the data."""
    fields = split(line.text, delimiter)
    if line.comment and len(fields) == width + 1 and not fields[0]:
        return fields[1:]
    while len(fields) > width and not fields[-1]:
        fields.pop()
    spaced = [field for field in re.split(r"\s{2,}|\t", line.text.strip()) if field]
    for other in (fields, split(line.text, None), spaced, split(line.text, ",")):
        if len(other) == width and (other is fields or _recognized(other) >= 2):
            return other
    return fields


def _are_units(fields: list[str]) -> bool:
    filled = [field for field in fields if field.strip("-()[] ")]
    known = [f for f in filled if f[0] in "([" or parse_unit(f) is not None]
    return 2 * len(known) > len(filled) and _recognized(fields) < 2


def _header(
    preamble: list[_Line], delimiter: str | None, width: int
) -> tuple[int | None, list[str]]:
    """Return the index and the fields of the line most like a header."""
    best: tuple[tuple[int, ...], int | None, list[str]] = (), None, []
    for index, line in list(enumerate(preamble))[-_MAX_PREAMBLE:]:
        fields = _headings(line, delimiter, width)
        fits, known = len(fields) == width, _recognized(fields)
        filled = sum(map(bool, fields))
        # A comment with a few more names than columns is a header too, and not prose.
        nearly = width < len(fields) < width + 3 and index == len(preamble) - 1
        nearly = nearly and (known == 3 or not matches(TIME, split_unit(fields[0])[0]))
        if filled < 2 or not (fits or (known >= 2 and (nearly or not line.comment))):
            continue
        if any(map(is_number, fields[:1])) or (index and _are_units(fields)):
            continue
        score = (known >= 2, fits, not line.comment, known, index)
        best = max(best, (score, index, fields))
    return best[1:]


def _is_numbering(fields: list[str]) -> bool:
    """Tell whether a row is the 0, 1, 2 that pandas writes for unnamed columns."""
    return len(fields) > 2 and fields == list(map(str, range(len(fields))))


def _rows(
    body: list[_Line], delimiter: str | None, width: int
) -> tuple[list[list[str]], list[int], list[int]]:
    """Return the rows, their lines, and the lines that are too short to place."""
    rows, numbers, short = [], [], []
    for line in body:
        fields = split(line.text, delimiter)
        if any(fields[width:]) and looks_like_data(fields):
            raise ValueError(
                f"Line {line.number} has {len(fields)} fields where the others have "
                f"{width}. Put quotes around any field that holds the delimiter, or "
                "start the line with # to leave it out."
            )
        # With white space there is no telling which field is the missing one.
        if any(fields[width:]) or (len(fields) < width and delimiter is None):
            short.append(line.number)
        else:
            rows.append((fields + [""] * width)[:width])
            numbers.append(line.number)
    return rows, numbers, short


def _blocks(
    lines: list[_Line],
    delimiter: str | None,
    rows: list[list[str]],
    numbers: list[int],
    headings: list[str],
    units: list[str],
) -> tuple[list[list[str]], list[str], list[str]]:
    """Where comments repeat the header, give each block its own order and a label."""
    starts, orders = [], []
    for line in (line for line in lines if line.comment):
        fields = _headings(line, delimiter, len(headings))
        if sorted(fields) == sorted(headings):
            starts.append(line.number)
            same = fields == headings
            orders.append(
                range(len(fields)) if same else [*map(fields.index, headings)]
            )
        elif (
            len(fields) == len(headings)
            and _recognized(fields) >= 2
            and line.number < numbers[-1]
            and line.number > numbers[0]
        ):
            raise ValueError(
                f"The header on line {line.number} names other columns than the first "
                "one. Save each block as a file, and pass them together with --join."
            )
    blocks = (np.searchsorted(starts, numbers) - 1).tolist()
    if len(set(blocks)) < 2:
        return rows, headings, units
    rows = [
        [*(row[k] for k in orders[b]), f"block {b + 1}"]
        for row, b in zip(rows, blocks, strict=True)
    ]
    return rows, [*headings, "data set"], [*units, ""]


def read_delimited(text: list[str]) -> Sheet:
    """Return the table in lines of text."""
    lines = _lines(text)
    delimiter, width = layout([line.text for line in lines if not line.comment])
    start = next(
        index
        for index, line in enumerate(lines)
        if not line.comment
        and len(fields := split(line.text[:20_000], delimiter)) == width
        and looks_like_data(fields)
    )
    at, headings = _header(lines[:start], delimiter, width)
    if at is None and not split(lines[start].text, delimiter)[-1]:
        at, headings = _header(lines[:start], delimiter, width - 1)  # a last delimiter
    units, misfit = [""] * width, ""
    if at is not None and not (lines[at].comment and _recognized(headings) < 2):
        start, doubtful = at + 1, False
        below = split(lines[start].text, delimiter)
        if not any(map(is_number, below)) and _are_units(below):
            if len(below) != width and len(headings) == width:
                raise ValueError(
                    f"Line {lines[start].number} has {len(below)} units for {width} "
                    "columns. Put each in its heading, as in rv(km/s)."
                )
            units, start = (below + units)[:width], start + 1
    else:
        doubtful = True
        while start and not lines[start - 1].comment:
            if not is_number(split(lines[start - 1].text, delimiter)[0]):
                break
            start -= 1  # a first row with a missing value is still a row
        start += _is_numbering(split(lines[start].text, delimiter))

    body = [line for line in lines[start:] if not line.comment]
    if at is not None and len(headings) != width:
        beyond = (any(split(b.text, delimiter)[len(headings) :]) for b in body)
        if len(headings) < width and not any(beyond):
            width = len(headings)  # each row ends with a delimiter
        else:
            misfit = (
                f"The header on line {lines[at].number} does not fit the data: it has "
                f"{len(headings)} names over {width} columns."
            )
    rows, numbers, short = _rows(body, delimiter, width)
    if at is None or misfit:
        headings, units = [""] * width, [""] * width
    elif lines[at].comment and not doubtful and rows:
        rows, headings, units = _blocks(
            lines[at:], delimiter, rows, numbers, headings, units
        )
    for line in lines[:start]:  # as Systemic's files give the unit
        if found := re.fullmatch(r"value_units\s*=\s*(\S+)\s*", line.text):
            units[1] = found[1]
    columns = []
    cells: Sequence[str]
    for index, cells in enumerate(zip(*rows, strict=True)):
        name, unit = split_unit(headings[index])
        unit, cells = unit or units[index], with_iso_dates(cells)
        columns.append(Column(index + 1, cells, headings[index], name, unit))
    return Sheet(columns, np.array(numbers), "line", delimiter, misfit, doubtful, short)
