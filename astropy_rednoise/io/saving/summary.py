"""One table for a whole survey, and the journal from which a stopped one resumes."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from astropy.table import MaskedColumn, Table
from astropy.table.meta import get_yaml_from_table

from ..._typing import Record
from ..._version import __version__
from ..._warnings import warn
from ...core.arguments.units import Dimension, Units
from ...core.search.frequency_table import LINE_COLUMNS
from ...core.search.peak_table import COLUMNS
from ...core.search.report import shown_units
from ...core.tables import as_text, name_unknown_units
from ...models.base import TIME, VALUE
from .files import check_target, file_named, write_bytes

_ASSESSED = {"period": TIME, "amplitude": VALUE, "fap": (0, 0), "stability": (0, 0)}


class Summary:
    """Each finished star is a line in a journal, until the table takes its place."""

    flag = "--summary"

    def __init__(self, path: Path, overwrite: bool) -> None:
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(
                f"{self.flag} must end in {', '.join(_FORMATS)}, not {path.name!r}"
            )
        if path.suffix.lower() == ".parquet" and not find_spec("pyarrow"):
            raise ValueError(
                "Parquet needs pyarrow: pip install 'astropy-rednoise[parquet]'"
            )
        check_target(path, overwrite)
        self._path, self._overwrite = path, overwrite
        self.journal = path.with_name(f"{path.name}.unfinished")
        # Unbuffered, so that a line that finds no room fails at once, and only once.
        self._writer = self.journal.open("ab", buffering=0)
        self._reader = self.journal.open("rb")
        #: Where each star's lines start: those from earlier runs that hold a result,
        #: and the one from this run.
        self._earlier: dict[str, list[int]] = {}
        self._latest: dict[str, int] = {}
        self._failed: set[str] = set()
        #: Those of any record of this run, some of which add columns.
        self._keys: set[str] = set()
        place = 0
        for line in self._reader:
            with suppress(ValueError, LookupError, TypeError):  # cut short by a crash
                if "error" not in (record := json.loads(line)):
                    self._earlier.setdefault(record["file"], []).append(place)
            place += len(line)
        self._writer.write(b"\n" * bool(place))

    def close(self) -> None:
        self._writer.close()
        self._reader.close()

    def _record_at(self, place: int) -> Record:
        self._reader.seek(place)
        return json.loads(self._reader.readline())

    def saved(self, name: str) -> list[Record]:
        """Return a star's results from earlier runs, whatever their settings."""
        return [self._record_at(place) for place in self._earlier.get(name, ())]

    def add(self, record: Record) -> None:
        self._latest[record["file"]] = self._writer.seek(0, io.SEEK_END)
        self._keys.update(record)
        if "error" in record:
            self._failed.add(record["file"])
        line = f"{json.dumps(record | {'package_version': __version__})}\n".encode()
        with file_named(self.journal):
            while line:
                line = line[self._writer.write(line) :]

    def write(self, stars: Iterable[tuple[str, str]], meta: Record) -> None:
        """Write the table for stars, each given as its name there and in its record.

        Finished work, in the journal or in an older table, gives way only to results.
        """
        succeeded = self._latest.keys() - self._failed
        lost = self._earlier.keys() - succeeded
        if lost and self._failed:
            raise ValueError(
                f"{self._path} is not written: an earlier run finished {len(lost)} "
                f"star(s) that this one did not, such as {min(lost)}. Run that command "
                "again, or delete its results to start afresh"
            )
        if not succeeded and self._path.exists():
            raise ValueError(f"{self._path} is not replaced, since every star failed")
        table = self._table(list(stars))
        table.meta |= meta | {"package_version": __version__}
        content = _FORMATS[self._path.suffix.lower()](table)
        write_bytes(self._path, content, self._overwrite)
        self.close()
        if lost:
            warn(f"{self.journal} is kept: it has {len(lost)} star(s) of another run.")
        else:
            self.journal.unlink()

    def _table(self, stars: list[tuple[str, str]]) -> Table:
        def rows() -> Iterator[Record]:
            for star, name in stars:
                record = self._record_at(self._latest[name])
                shared = {"star": star, "error": record.get("error")} | _units(record)
                assessment = record.get("assessment", {})
                shared |= {f"assessed_{k}": assessment.get(k) for k in _ASSESSED}
                for peak in record.get("peaks") or [{}]:
                    yield peak | {"aliases": as_text(peak.get("aliases", ()))} | shared

        dimensions: dict[str, Dimension | None] = {"star": None}
        dimensions |= {name: dimension for name, (dimension, _) in COLUMNS.items()}
        dimensions |= {"aliases": None, "error": None}
        if "stellar_mass" in self._keys:
            dimensions["minimum_mass"] = (0, 0)
        if "assessment" in self._keys:
            dimensions |= {f"assessed_{name}": own for name, own in _ASSESSED.items()}
        table = _table(rows(), dimensions)
        if "minimum_mass" in dimensions:
            table["minimum_mass"].unit = "earthMass"
        return table


class FrequencySummary(Summary):
    """The same for each star's sinusoids. A single star's has no name in it."""

    flag = "--frequencies"

    def _table(self, stars: list[tuple[str, str]]) -> Table:
        def rows() -> Iterator[Record]:
            for star, name in stars:
                record = self._record_at(self._latest[name])
                shared = {"star": star, "epoch": record.get("epoch")} | _units(record)
                for line in record.get("frequencies", ()):
                    yield line | shared

        dimensions = {name: dimension for name, (dimension, _) in LINE_COLUMNS.items()}
        if len(stars) > 1:
            return _table(rows(), {"star": None} | dimensions | {"epoch": TIME})
        table = _table(rows(), dimensions | {"epoch": TIME})
        if len(table):
            table.meta["epoch"] = float(table["epoch"][0])
        return table


def _units(record: Record) -> Record:
    time, value = shown_units(record) if "units" in record else (None, None)
    return {"time_unit": time, "value_unit": value}


def _table(
    records: Iterable[Record], dimensions: Mapping[str, Dimension | None]
) -> Table:
    """Return a table with a column of each name. One with no dimension holds text."""
    names = [*dimensions, "time_unit", "value_unit"]
    rows, table = [[record.get(name) for name in names] for record in records], Table()
    pairs = {(row[-2], row[-1]) for row in rows if row[-1] is not None}
    shared = None
    if len(pairs) == 1:
        shared = Units.named(dict(zip(("time", "value"), min(pairs), strict=True)))
    # Stars in different units need a column for those.
    for index, name in enumerate(names if len(pairs) > 1 else dimensions):
        cells, dimension = [row[index] for row in rows], dimensions.get(name)
        kind = str if dimension is None else int if name == "harmonics" else float
        mask = [cell is None or cell == "" for cell in cells]
        values = np.array(
            [kind() if cell is None else cell for cell in cells], dtype=kind
        )
        unit = shared.of(dimension) if shared and dimension else ""
        table[name] = MaskedColumn(values, mask=mask, unit=unit if str(unit) else None)
    return table


def _csv(table: Table) -> bytes:
    # A spreadsheet would run such a cell as a formula; a leading quote makes it text.
    for name in {"star", "error"} & {*table.colnames}:
        cells = [
            f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
            for cell in table[name].filled("").tolist()
        ]
        table[name] = np.array(cells, str)
    table.write(text := io.StringIO(), format="ascii.csv")
    return _without_comment_marks(text.getvalue(), 1, ",")


def _ecsv(table: Table) -> bytes:
    table[:0].write(header := io.StringIO(), format="ascii.ecsv")
    table.write(text := io.StringIO(), format="ascii.ecsv")
    return _without_comment_marks(text.getvalue(), header.getvalue().count("\n"), " ")


def _without_comment_marks(text: str, header_lines: int, delimiter: str) -> bytes:
    """Quote each name that starts with #, which would turn its row into a comment."""
    *header, rows = text.split("\n", header_lines)
    rows = re.sub(f"(?m)^#[^{delimiter}\n]*", r'"\g<0>"', rows)
    return "\n".join([*header, rows]).encode()


def _fits(table: Table) -> bytes:
    for column in table.itercols():
        if column.dtype.kind == "U":  # FITS holds only ASCII
            cells = column.filled("")
            table[column.name] = np.char.encode(cells, "ascii", "backslashreplace")
    table.meta = {f"HIERARCH {name}": value for name, value in table.meta.items()}
    name_unknown_units(table, "fits")
    table.write(content := io.BytesIO(), format="fits")
    return content.getvalue()


def _parquet(table: Table) -> bytes:
    """Write nulls for missing numbers, where astropy would add columns of masks."""
    import pyarrow as pa
    from pyarrow import parquet

    arrays, fields = [], []
    meta = {name: str(value) for name, value in table.meta.items()}
    for column in table.itercols():
        values, mask = np.asarray(column), np.ma.getmaskarray(column)
        if values.dtype.kind == "U":
            # astropy needs the length of text, and would read a null as "None".
            meta[f"table::len::{column.name}"] = str(max(values.itemsize // 4, 1))
            mask = np.zeros(len(values), bool)
        elif values.dtype.kind == "i" and mask.any():  # it has no integer for a null
            values = values.astype(float)
        arrays.append(pa.array(values, mask=mask))
        unit = {"unit": str(column.unit)} if column.unit else None
        fields.append(pa.field(column.name, arrays[-1].type, metadata=unit))
    meta["table_meta_yaml"] = "\n".join(get_yaml_from_table(table))
    content = io.BytesIO()
    parquet.write_table(pa.table(arrays, schema=pa.schema(fields, meta)), content)
    return content.getvalue()


_FORMATS = {".ecsv": _ecsv, ".csv": _csv, ".fits": _fits, ".parquet": _parquet}
