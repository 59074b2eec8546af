"""Activity indicators, whose gaps never cost a row."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._typing import Array
from . import headings
from .cells import numbers
from .flags import marked
from .headings import error_pattern, key, matches, mentions
from .roles import chosen
from .sheet import Column, Sheet


def _error_column(sheet: Sheet, column: Column) -> Column | None:
    # The HARPS pipeline has sig_s beside s_mw.
    stems = [column.name] + ["s"] * (key(column.name) == "smw")
    patterns = tuple(map(error_pattern, stems))
    others = (c for c in sheet.columns if c is not column)
    return next((c for c in others if matches(patterns, c.name)), None)


def _values(sheet: Sheet, column: Column) -> Array:
    values = numbers(sheet, column)[0].astype(float)
    gaps = ~np.isfinite(values) | marked(values)
    for mark in (-1, 0):  # where every measurement has one sign, these are none
        others = values[~gaps & (values != -1) & (values != 0)]
        if np.all(others > 0) or np.all(others < -1):
            gaps |= values == mark
    if error := _error_column(sheet, column):
        with suppress(ValueError):
            errors = numbers(sheet, error)[0]
            gaps |= (errors < 0) | marked(errors)
    return np.where(gaps, np.nan, values)


def read_indicators(
    sheet: Sheet, free: list[Column], choices: Sequence[str | int] | None, keep: Array
) -> tuple[dict[Column, Array], list[str]]:
    """Return the chosen indicators, or the usual ones; and the names of empty ones."""
    if choices is not None:
        columns = [chosen(sheet, "indicators", choice) for choice in choices]
        if any(column not in free for column in columns):
            raise ValueError(
                "A column cannot be an indicator and have another purpose."
            )
        return {c: _values(sheet, c)[keep] for c in columns if c}, []
    found, empty = {}, []
    errors = {_error_column(sheet, column) for column in free}
    for column in (c for c in free if mentions(headings.INDICATORS, c.name)):
        if column in errors and not matches(headings.INDICATORS, column.name):
            continue
        values = _values(sheet, column)[keep]
        if len(np.unique(values[np.isfinite(values)])) > 2:
            found[column] = values
        else:
            empty.append(column.label)
    return found, empty
