"""Rows that a file marks as missing, as limits or as bad."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Array
from ...series.marks import is_mark
from . import headings
from .cells import is_numeric, labels, numbers
from .headings import key, matches
from .sheet import Column, Sheet

_TRUE = {"true", "t", "1", "y", "yes"}
_FALSE = {"false", "f", "0", "n", "no", "", "nan"}
# ASAS-3 writes this for a star that it could not measure (Pojmanski 2002).
_NOT_MEASURED = 29.999


def _any_bit(mask: int, cells: Array) -> Array | None:
    return cells & mask != 0 if cells.dtype.kind == "i" else None


def _zero(cells: Array) -> Array | None:
    return cells == 0 if cells.dtype.kind == "i" else None


def _seldom_nonzero(cells: Array) -> Array | None:
    """A flag that is set in most rows may well mark the good ones."""
    return cells != 0 if cells.dtype.kind == "i" and np.mean(cells != 0) < 0.5 else None


def _words(bad: set[str], good: set[str], cells: Array) -> Array | None:
    words = np.char.lower(cells.astype(str))
    return np.isin(words, list(bad)) if set(words.tolist()) <= bad | good else None


def _limit(cells: Array) -> Array | None:
    rows = np.isin(cells.astype(str), ("<", ">"))
    return rows if rows.any() else None


@dataclass(frozen=True)
class _Flag:
    """What a column means in one archive.

    ``name`` is a pattern for its `key`, in which VALUE stands for that of the value,
    or of the flux that it is made from, and BAND for the value's first word.
    ``bad`` returns the bad rows, or None if the cells are not such a flag's. The entry
    holds only in a table that has a column of the pattern ``beside``.
    """

    name: str
    bad: Callable[[Array], Array | None]
    source: str
    beside: str = ".*"


#: The first entry that fits a column decides.
_FLAGS = (
    _Flag(
        "(sap)?quality",
        partial(_any_bit, 1130799),
        "Kepler Archive Manual, table 2-3; the bits of lightkurve's default mask",
        beside="sapquality",
    ),
    _Flag(
        "quality",
        partial(_any_bit, 17087),
        "TESS Science Data Products Description; the bits of lightkurve's default mask",
        beside="(pdc|ksp)?sapflux|cadenceno|timecorr|btjd",
    ),
    _Flag("catflags", partial(_any_bit, -1), "ZTF data release notes: 0 is clean"),
    _Flag("gtiflag", partial(_any_bit, -1), "Set outside a FITS file's good times"),
    _Flag(
        "infobitssci",
        partial(_any_bit, -(2**25)),
        "ZTF forced photometry (Masci et al. 2023): 33554432 and above is a bad image",
    ),
    _Flag(
        "err",
        _seldom_nonzero,
        "ATLAS forced photometry (Shingles et al. 2021): the fit's error code",
    ),
    _Flag("qualframe", _zero, "NEOWISE Explanatory Supplement: 0 is a failed frame"),
    _Flag(
        "validationflag",
        partial(_words, {"t", "y"}, {"v", "z", "u", "p", ""}),
        "AAVSO International Database: T is a discrepant observation",
    ),
    _Flag(
        "VALUEflag",
        partial(_words, _TRUE, _FALSE),
        "Rubin Science Data Model: set if the measurement failed",
        beside="midpointmjdtai|expmidptmjd",
    ),
    _Flag(
        "variabilityflagBANDreject|(?!(variability|photometry)flag).*reject(ed)?(by.*)?",
        partial(_words, _TRUE, _FALSE),
        "Gaia DR3 data model, epoch_photometry",
    ),
    _Flag(
        "grade",
        partial(_words, set("def"), set("abc")),
        "ASAS-3 (Pojmanski 2002): D is the worst data, probably useless",
    ),
    _Flag(
        "quality", partial(_words, {"b", "bad"}, {"g", "good"}), "ASAS-SN Sky Patrol"
    ),
    _Flag("quality|dq", _seldom_nonzero, "The custom of FITS data: 0 is good"),
    _Flag(".*", _limit, "CDS Standard for Astronomical Catalogues: < and > are limits"),
)


def marked(values: Array) -> Array:
    """Tell which numbers stand for a missing one: marks far from all the others."""
    marks = is_mark(values) | (np.abs(values - _NOT_MEASURED) < 1e-5)
    others = values[~marks & np.isfinite(values)].astype(float)
    if len(others) < 3:
        return np.zeros(len(values), bool)
    reach = max(np.ptp(others), 1e-3 * np.abs(others).max())
    return marks & ((values < others.min() - reach) | (values > others.max() + reach))


def _cells(sheet: Sheet, column: Column) -> Array | None:
    """Return a flag's whole numbers or its words; None if it holds measurements."""
    if not is_numeric(column):
        return labels(column)
    codes = np.nan_to_num(numbers(sheet, column)[0], posinf=0, neginf=0)
    if np.any(codes % 1) or np.abs(codes).max() > 2**62:
        return None
    return codes.astype(np.int64)


def _bad_rows(
    sheet: Sheet, column: Column, value: Column, cells: Array
) -> Array | None:
    flux, band = key(value.name).replace("mag", "flux"), key(value.name.split("_")[0])
    for flag in _FLAGS:
        name = flag.name.replace("VALUE", f"({key(value.name)}|{flux})")
        fits = matches((name.replace("BAND", band),), column.name)
        fits &= any(matches((flag.beside,), c.name) for c in sheet.columns)
        if fits and (rows := flag.bad(cells)) is not None:
            return rows
    return None


def flagged(
    sheet: Sheet, free: list[Column], value: Column
) -> tuple[dict[Column, Array], list[str]]:
    """Return the bad rows by each flag, and a message on each unclear flag."""
    bad, unclear = {}, []
    for column in free:
        if not matches(headings.FLAG, column.name):
            continue
        if (cells := _cells(sheet, column)) is None:
            continue
        if (rows := _bad_rows(sheet, column, value, cells)) is not None:
            bad[column] = rows
        elif len(values := np.unique(labels(column))) > 1:
            unclear.append(
                f"The flag {column.label!r} is not used, since its meaning is not "
                "known. Its values are "
                f"{', '.join(map(repr, values[:6].tolist()))}. To keep only some rows, "
                f"pass --select '{column.heading}=...' (select= in Python)."
            )
    return bad, unclear
