"""Formats that describe themselves, read by astropy."""

import io
import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ... import _limits
from ..._typing import Values
from ..._warnings import quietly
from ...core.arguments.inputs import unmask
from .delimited import read_delimited
from .headings import TIME, matches, split_unit
from .origins import header_origin
from .ruled import read_ruled
from .sheet import Column, Sheet
from .source import text_lines

# astropy's readers swap the process's warning filters, which is unsafe in threads.
_LOCK = threading.Lock()
_Parsed = TypeVar("_Parsed")


def parsed(kind: str, read: Callable[[], _Parsed]) -> _Parsed:
    """Run another library's reader, turning whatever it raises into one plain error."""
    try:
        with _LOCK, quietly():
            return read()
    except MemoryError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200].rstrip(".")
        raise ValueError(f"The file is not valid {kind}: {reason}.") from None


def read_ecsv(lines: list[str]) -> Table:
    return parsed("ECSV", lambda: Table.read(lines, format="ascii.ecsv"))


def _fits_table(content: bytes) -> Table:
    from astropy.io import fits

    with fits.open(io.BytesIO(content)) as hdus:
        tables = [h for h in hdus if isinstance(h, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            raise ValueError("it holds no table")
        timed = [h for h in tables if any(matches(TIME, n) for n in h.columns.names)]
        hdu = (timed or tables)[0]
        table = Table.read(hdu, unit_parse_strict="silent")
        # astropy writes a Time as two parts of a Julian date.
        for column in hdu.columns:
            cells = table[column.name]
            if cells.shape[1:] == (2,) and (
                getattr(column, "coord_type", None) or matches(TIME, column.name)
            ):
                table[column.name] = np.asarray(cells).sum(axis=1) * u.day
        table.meta["origin"] = header_origin(hdu.header) or header_origin(
            hdus[0].header
        )
        good = [
            h.data for h in tables if "GTI" in h.name and "START" in h.columns.names
        ]
        if good and "TIME" in table.colnames:  # a bin must reach into a good time
            t = np.asarray(table["TIME"], float)
            half = np.median(np.diff(t)) / 2
            begun = np.sort(good[0]["START"]).searchsorted(t + half)
            ended = np.sort(good[0]["STOP"]).searchsorted(t - half, "right")
            table["GTI_flag"] = 1 * (begun == ended)
        return table


def column_of(number: int, heading: str, values: Values) -> Column:
    name, unit = split_unit(heading)
    unit = str(getattr(values, "unit", None) or unit)
    about = str(getattr(values, "description", None) or "")
    if isinstance(
        values, np.ma.MaskedArray
    ):  # its unit may be one that astropy rejects
        values = np.ma.array(np.asarray(values), mask=np.ma.getmaskarray(values))
    values, mask = unmask(values)
    if isinstance(values, Time | TimeDelta):
        values, unit = values.jd, "d"
    array = np.asarray(values)
    if array.ndim != 1:
        return Column(number, [""] * len(array), heading, name)
    if array.dtype.kind in "iu" and np.abs(array.astype(float)).max(initial=0) > 2**53:
        array = array.astype(str)  # long identifiers, which floats would merge
    if array.dtype.kind in "fiu":
        # float32 is kept, so that times stored in it get their warning.
        single = array.dtype.kind == "f" and array.dtype.itemsize == 4
        with np.errstate(invalid="ignore"):
            array = np.where(mask, np.nan, array.astype("f4" if single else "f8"))
        return Column(number, array, heading, name, unit, about)
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    cells = [cell.strip() for cell in np.where(mask, "", array.astype(str)).tolist()]
    return Column(number, cells, heading, name, unit, about)


def sheet_of(table: Table) -> Sheet:
    _limits.check_size(len(table), _limits.MAX_POINTS, "rows", "Bin or split them.")
    columns = [
        column_of(k, name, table[name]) for k, name in enumerate(table.colnames, 1)
    ]
    meta = {k: table.meta[k] for k in ("description", "reference") if k in table.meta}
    origin = table.meta.get("origin")
    return Sheet(
        columns,
        np.arange(1, len(table) + 1),
        "row",
        origin=origin if isinstance(origin, float) else None,
        meta=meta,
    )


def read_sheet(content: bytes) -> Sheet:
    """Return the table in a file's contents, whose format is told from them."""
    if content.startswith(b"SIMPLE  ="):
        table = parsed("FITS", lambda: _fits_table(content))
        if "FLUX" in table.colnames and table["FLUX"].ndim == 3:
            raise ValueError(
                "This is a target pixel file. Make a light curve of it first, as "
                "lightkurve's to_lightcurve does."
            )
        return sheet_of(table)
    lines = text_lines(content)
    filled = [line for line in lines if line.strip()]
    if not filled:
        raise ValueError("The file is empty.")
    if filled[0].startswith(("<?xml", "<VOTABLE")):
        return sheet_of(
            parsed(
                "VOTable",
                lambda: Table.read(
                    io.BytesIO(content), format="votable", use_names_over_ids=True
                ),
            )
        )
    if filled[0].startswith("# %ECSV"):
        return sheet_of(read_ecsv(filled))
    if any(line.startswith("Byte-by-byte Description") for line in filled[:500]):
        return sheet_of(parsed("MRT", lambda: Table.read(filled, format="ascii.mrt")))
    start = [line for line in filled[:2000] if not line.startswith("\\")]
    if start and start[0].startswith("|") and "|" not in start[-1]:
        return sheet_of(parsed("IPAC", lambda: Table.read(filled, format="ascii.ipac")))
    return read_ruled(lines) or read_delimited(lines)
