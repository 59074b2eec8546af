"""The Julian date from which a column of times counts."""

import re
from collections.abc import Mapping

import numpy as np

from ..._typing import Array
from .cells import julian_date
from .headings import key
from .sheet import Column

_MJD = 2400000.5
_BY_NAME = {"btjd": 2457000.0, "bkjd": 2454833.0, "mjd": _MJD, "rjd": 2400000.0}
_LESS = re.compile(
    r"(?:jd\w*?|date.*?)[\s_(]*[-_]\s*(2[,\s]?4[\d,\s]{5,6}(?:\.\d+)?)", re.I
)
_SINCE = re.compile(r"(?:since|from|after)\s+(?:\w*?(m?)jd)?\s*=?\s*(\d.*)", re.I)


def header_origin(header: Mapping[str, object]) -> float | None:
    """Return the origin in a FITS header, by the FITS, OGIP or Kepler keywords."""

    def number(*names: str) -> float | None:
        found = [v for name in names if isinstance(v := header.get(name), int | float)]
        return float(sum(found)) if found else None

    for stem, start in (("BJDREF", 0), ("JDREF", 0), ("MJDREF", _MJD)):
        origin = number(f"{stem}I", f"{stem}F") or number(stem)
        if origin is not None:
            zero = number("TIMEZERI", "TIMEZERF") or number("TIMEZERO") or 0
            return (
                start + origin + zero / (1 if header.get("TIMEUNIT") == "d" else 86400)
            )
    return None


def time_origin(
    column: Column, values: Array, in_days: bool, stated: float | None
) -> float | None:
    """Return the origin that a heading, a description or the file's header gives."""
    if in_days and 2.3e6 < np.median(values) < 2.6e6:
        return 0.0
    for text in (column.heading, column.unit, column.description):
        if found := _SINCE.search(text.rstrip(")] ")):
            if found[1] is not None and re.fullmatch(r"\d+\.?\d*", found[2]):
                return float(found[2]) + _MJD * bool(found[1])
            if np.isfinite(date := julian_date(found[2])):
                return date
        if found := _LESS.search(text):
            return float(re.sub(r"[,\s]", "", found[1]))
    if stated is not None:
        return stated
    names = key(column.heading + column.unit)
    return next((origin for name, origin in _BY_NAME.items() if name in names), None)
