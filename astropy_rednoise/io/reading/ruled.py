"""Fixed-width tables whose columns are marked by rows of dashes, as VizieR's are."""

import re

import numpy as np

from .headings import split_unit
from .sheet import Column, Sheet

_RULE = re.compile(r"-+( +-+)+\s*")


def read_ruled(lines: list[str]) -> Sheet | None:
    """Return the table under headings that stand between two equal rules, if any."""
    rules = [
        k for k, line in enumerate(lines) if line[:1] == "-" and _RULE.fullmatch(line)
    ]
    if (
        len(rules) < 2
        or lines[rules[0]] != lines[rules[1]]
        or not 1 < rules[1] - rules[0] < 10
    ):
        return None
    if len(rules) > 3:
        raise ValueError(
            f"A second table starts on line {rules[-2] + 1}. Save "
            "each in a file of its own."
        )
    top, bottom, end = (*rules, len(lines))[:3]
    rows = [
        k for k in range(bottom + 1, end) if lines[k].strip() and lines[k][0] != "#"
    ]
    spans, columns = [found.span() for found in re.finditer("-+", lines[top])], []
    for k in rows:
        if any(lines[k][stop : stop + 1].strip() for _, stop in spans):
            raise ValueError(
                f"Line {k + 1} does not keep to the columns that the dashes mark."
            )
    for number, (start, stop) in enumerate(spans, 1):
        # A long name is wrapped; a unit in brackets follows it.
        parts = "".join(line[start:stop].strip() for line in lines[top + 1 : bottom])
        heading = re.sub(r"\s*\(", " (", parts, count=1)
        name, unit = split_unit(heading)
        about = [line for line in lines[:top] if name and line.split()[:1] == [name]]
        cells = [lines[k][start:stop].strip() for k in rows]
        columns.append(Column(number, cells, heading, name, unit, " ".join(about)))
    return Sheet(columns, np.array(rows) + 1)
