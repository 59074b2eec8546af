"""Splitting lines of text into fields, by whichever delimiter they use."""

import csv
import re
from collections import Counter

from .cells import is_number

#: None is white space.
_DELIMITERS = ("\t", ";", ",", "|", None)
# A quoted field, a date with its time, or a word with any unit that follows it.
_TOKEN = re.compile(
    r'"((?:[^"]|"")*)"(?!\S)'
    r"|(\d{4}[-/]\d\d?[-/]\d\d? \d\d?:\d\d\S*|[^\W\d]\S*\s+[(\[][^()\[\]]*[)\]]"
    r"|(?:\d[\u00a0\u202f]\d{3}(?:[\u00a0\u202f]\d{3})*(?![\d\u00a0\u202f])|\S)+)"
)
_SPECIAL = re.compile(r'["(\[:\u00a0\u202f]')
_REMARK = re.compile(r"(?<=\d)\s+#(?![A-Z/0]+[!?]|N/A).*")
_SAMPLE = 200


def split(line: str, delimiter: str | None) -> list[str]:
    """Return the fields of a line, trimmed and unquoted, up to any remark."""
    if "#" in line and '"' not in line:
        line = _REMARK.sub("", line) if delimiter is None or " #" in line else line
    if delimiter is None:
        if not _SPECIAL.search(line):
            return line.split()
        return [a.replace('""', '"').strip() or b for a, b in _TOKEN.findall(line)]
    parts = line.split(delimiter)
    if '"' in line:
        try:
            parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"A line cannot be split into fields: {error}.") from None
    return [part.strip() for part in parts]


def looks_like_data(fields: list[str]) -> bool:
    return sum(map(is_number, fields)) >= 2


def _numerals(cell: str) -> str:
    """Return a number, or what in a name such as HD 142 would pass for one if split."""
    if is_number(cell):
        return cell
    words = cell.split()
    named = any(word[0].isalpha() for word in words)
    return "".join(word for word in words if named and word.isdigit())


def layout(lines: list[str]) -> tuple[str | None, int]:
    """Return the delimiter that uncovers the most digits, and the usual field count."""
    sample = [line[:20_000] for line in lines[:: max(1, len(lines) // _SAMPLE)]]
    best: tuple[float, str | None, int] = (0, None, 0)
    for delimiter in _DELIMITERS:
        rows = [r for line in sample if looks_like_data(r := split(line, delimiter))]
        if not rows:
            continue
        width, count = Counter(map(len, rows[::-1])).most_common(1)[0]
        found = "".join(_numerals(cell) for row in rows for cell in row)
        # Tabs that only align columns come in varying numbers.
        score = len(re.sub(r"\D", "", found)) + 0.5 * count / len(rows)
        if score > best[0]:
            best = score, delimiter, width
    if not best[0]:
        raise ValueError(
            "No rows with a time and a value were found. The file should be a table "
            "of numbers, split by commas, semicolons, tabs or spaces."
        )
    return best[1:]
