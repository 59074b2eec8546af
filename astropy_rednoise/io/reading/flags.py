"""Rows that a file marks as missing, as limits or as bad."""

import numpy as np

from ..._typing import Array
from ...series.marks import is_mark
from . import headings
from .cells import is_numeric, labels, numbers
from .headings import key, matches
from .sheet import Column, Sheet

_BAD_WORDS = "b", "bad"
_TRUE, _FALSE = (
    ("true", "t", "1", "y", "yes"),
    ("false", "f", "0", "n", "no", "", "nan"),
)


def marked(values: Array) -> Array:
    """Tell which numbers stand for a missing one: marks far from all the others."""
    marks = is_mark(values)
    others = values[~marks & np.isfinite(values)].astype(float)
    if len(others) < 3:
        return np.zeros(len(values), bool)
    reach = max(np.ptp(others), 1e-3 * np.abs(others).max())
    return marks & ((values < others.min() - reach) | (values > others.max() + reach))


def flagged(
    sheet: Sheet, free: list[Column], value: Column
) -> tuple[dict[str, Array], list[str]]:
    """Return the bad rows by reason, and a message on each unclear flag."""
    bad, unclear = {}, []
    for column in free:
        if not matches(headings.QUALITY + headings.FLAG, column.name):
            continue
        cells = labels(column)
        words = np.char.lower(cells)
        if matches(headings.REJECTED, column.name) and set(words) <= {*_TRUE, *_FALSE}:
            rows, clear = np.isin(words, _TRUE), True
        elif matches(headings.GRADE, column.name) and set(words) <= {*"abcdef"}:
            rows, clear = np.isin(words, [*"def"]), True
        elif is_numeric(column):
            codes = np.nan_to_num(numbers(sheet, column)[0])
            if np.any(codes % 1):  # a measurement, and no flag
                continue
            rows = codes != 0
            mission = "flux" in key(value.name) and "quality" in key(column.name)
            clear = matches(headings.QUALITY, column.name) and (
                mission or rows.mean() < 0.5
            )
        elif (rows := np.isin(cells, ("<", ">"))).any():
            clear = True
        else:
            rows = np.isin(words, _BAD_WORDS)
            clear = key(column.name) == "quality" and set(
                np.char.lower(cells[~rows])
            ) <= {"g", "good"}
        if clear:
            bad[f"flagged in {column.label!r}"] = rows
        elif len(values := np.unique(cells)) > 1:
            unclear.append(
                f"The flag {column.label!r} is not used, since its meaning is not "
                "known. Its values are "
                f"{', '.join(map(repr, values[:6].tolist()))}. To keep only some rows, "
                f"pass --select '{column.heading}=...' (select= in Python)."
            )
    return bad, unclear
