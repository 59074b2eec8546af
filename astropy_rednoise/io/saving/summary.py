"""One table for a whole survey, and the journal from which a stopped one resumes."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from astropy.table import MaskedColumn, Table

from ..._typing import Record
from ..._version import __version__
from ...core.frequency_table import LINE_COLUMNS
from ...core.peak_table import COLUMNS, as_text
from ...core.report import shown_units
from ...core.units import Dimension, Units
from ...models.base import TIME
from .files import check_target, write_bytes

_FORMATS = {
    ".ecsv": "ascii.ecsv",
    ".csv": "ascii.csv",
    ".fits": "fits",
    ".parquet": "parquet",
}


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
        self._file, self._places = self.journal.open("a+b"), {}
        self._file.seek(place := 0)
        for line in self._file:
            with suppress(ValueError, LookupError, TypeError):  # cut short by a crash
                self._places[json.loads(line)["file"]] = place
            place += len(line)
        self._file.write(b"\n" * bool(place))

    def close(self) -> None:
        self._file.close()

    def saved(self, name: str) -> Record | None:
        """Return the last record of a star, from this run or an earlier one."""
        if name not in self._places:
            return None
        self._file.seek(self._places[name])
        return json.loads(self._file.readline())

    def add(self, record: Record) -> None:
        self._places[record["file"]] = self._file.seek(0, io.SEEK_END)
        line = json.dumps(record | {"package_version": __version__})
        self._file.write(f"{line}\n".encode())
        self._file.flush()

    def write(self, stars: Iterable[tuple[str, str]], meta: Record) -> None:
        """Write the table for stars, each given as its name there and in its record."""
        table = self._table(list(stars))
        table.meta |= meta | {"package_version": __version__}
        write_bytes(
            self._path,
            _content(table, _FORMATS[self._path.suffix.lower()]),
            self._overwrite,
        )
        self.close()
        self.journal.unlink()

    def _table(self, stars: list[tuple[str, str]]) -> Table:
        def rows() -> Iterator[Record]:
            for star, name in stars:
                record = self.saved(name) or {}
                shared = {"star": star, "error": record.get("error")} | _units(record)
                for peak in record.get("peaks") or [{}]:
                    yield peak | {"aliases": as_text(peak.get("aliases", ()))} | shared

        dimensions = {name: dimension for name, (dimension, _) in COLUMNS.items()}
        return _table(
            rows(), {"star": None} | dimensions | {"aliases": None, "error": None}
        )


class FrequencySummary(Summary):
    """The same for each star's sinusoids. A single star's has no name in it."""

    flag = "--frequencies"

    def _table(self, stars: list[tuple[str, str]]) -> Table:
        def rows() -> Iterator[Record]:
            for star, name in stars:
                record = self.saved(name) or {}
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


def _content(table: Table, kind: str) -> bytes:
    if kind.startswith("ascii"):
        table.write(text := io.StringIO(), format=kind)
        return text.getvalue().encode()
    content = io.BytesIO()
    if kind == "fits":
        for column in table.itercols():
            if column.dtype.kind == "U":  # FITS holds only ASCII
                table[column.name] = np.char.encode(
                    column.filled(""), "ascii", "backslashreplace"
                )
        table.meta = {f"HIERARCH {name}": value for name, value in table.meta.items()}
        table.write(content, format="fits")
    else:
        import pyarrow as pa
        from pyarrow import parquet

        # astropy would give each mask a column of its own, where Parquet has nulls.
        arrays = [
            pa.array(np.asarray(c), mask=np.ma.getmaskarray(c))
            for c in table.itercols()
        ]
        fields = [
            pa.field(c.name, array.type, metadata=c.unit and {"unit": str(c.unit)})
            for c, array in zip(table.itercols(), arrays, strict=True)
        ]
        schema = pa.schema(
            fields, {name: str(value) for name, value in table.meta.items()}
        )
        parquet.write_table(pa.table(arrays, schema=schema), content)
    return content.getvalue()
