"""Parquet: a file or a partitioned folder, with a row per point or a row per star."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy.table import MaskedColumn, Table

from ... import _limits
from ..._typing import Array
from ..._warnings import warn
from . import headings
from .formats import parsed, sheet_of
from .groups import refuse_many_stars
from .headings import key, matches
from .sheet import Sheet

if TYPE_CHECKING:
    import pyarrow as pa

#: Rows that are read at a time: of points, and of stars.
_POINTS, _STARS = 65_536, 256


def is_parquet(path: Path) -> bool:
    if path.is_dir():
        return any(path.rglob("*.parquet")) or any(path.rglob("*.pq"))
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _is_list(kind: "pa.DataType") -> bool:
    import pyarrow as pa

    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _has_lists(kind: "pa.DataType") -> bool:
    return _is_list(kind) or any(
        _has_lists(kind.field(k).type) for k in range(kind.num_fields)
    )


def _leaves(
    name: str, values: "pa.Array", rows: Array | None = None
) -> Iterator[tuple[str, "pa.Array", Array | None]]:
    """Yield the plain columns in one, each with its values' rows if it was in lists."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_struct(values.type):
        for field, child in zip(values.type, values.flatten(), strict=True):
            yield from _leaves(field.name, child, rows)
    elif not _is_list(values.type):
        yield name, values, rows
    elif rows is None:
        lengths = pc.list_value_length(values).fill_null(0).to_numpy()
        yield from _leaves(
            name, values.flatten(), np.repeat(np.arange(len(values)), lengths)
        )


def _masked(values: "pa.Array", unit: str | None) -> MaskedColumn:
    import pyarrow as pa

    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.float64())
    mask = values.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_integer(values.type):  # or a null would round long identifiers
        values = values.fill_null(0)
    return MaskedColumn(values.to_numpy(zero_copy_only=False), mask=mask, unit=unit)


class ParquetSource:
    """Reads on from where it stopped, so that a survey is never in memory at once."""

    def __init__(self, path: Path) -> None:
        try:
            from pyarrow import dataset
        except ImportError:
            raise ValueError(
                "Parquet needs pyarrow: pip install 'astropy-rednoise[parquet]'."
            ) from None
        self.path = path
        self._dataset = parsed(
            "Parquet",
            lambda: dataset.dataset(
                path, partitioning="hive", exclude_invalid_files=path.is_dir()
            ),
        )
        self._schema = self._dataset.schema
        #: Whether it has a row per star, and lists in its cells.
        self.nested = any(_has_lists(field.type) for field in self._schema)
        self._stream: Iterator[pa.Table] = iter(())
        self._held, self._start = self._schema.empty_table(), np.inf

    def _batches(self, columns: list[str] | None = None) -> Iterator["pa.Table"]:
        import pyarrow as pa
        from pyarrow import dataset, parquet

        schema = pa.schema(
            [self._schema.field(n) for n in columns or self._schema.names]
        )
        size = _STARS if self.nested and columns is None else _POINTS
        for fragment in sorted(self._dataset.get_fragments(), key=lambda one: one.path):
            keys = dataset.get_partition_keys(fragment.partition_expression)
            with parquet.ParquetFile(
                fragment.path, buffer_size=2**20, pre_buffer=False
            ) as file:
                stored = [
                    name for name in schema.names if name in file.schema_arrow.names
                ]
                batches = file.iter_batches(
                    size,
                    columns=stored or file.schema_arrow.names[:1],
                    use_threads=False,
                )
                while (
                    batch := parsed("Parquet", partial(next, batches, None))
                ) is not None:
                    cells = {
                        f.name: batch[f.name]
                        if f.name in stored
                        else pa.repeat(pa.scalar(keys.get(f.name), f.type), len(batch))
                        for f in schema
                    }
                    yield pa.table(cells).cast(schema.remove_metadata())

    @cached_property
    def _units(self) -> dict[str, str]:
        """Those of the fields' own metadata, and of a table that astropy wrote."""
        import yaml

        fields = [
            (f.name, (f.metadata or {}).get(b"unit", b"").decode())
            for f in self._schema
        ]
        text = (self._schema.metadata or {}).get(b"table_meta_yaml", b"{}")
        listed = yaml.load(text, yaml.BaseLoader).get("datatype", ())  # as plain text
        fields += [(entry["name"], entry.get("unit")) for entry in listed]
        return {name: unit for name, unit in fields if unit}

    def _sheet(self, rows: "pa.Table") -> Sheet:
        leaves = [
            leaf
            for name in rows.column_names
            for leaf in _leaves(name, rows[name].combine_chunks())
        ]
        # The points are the entries of the lists of times.
        listed = [
            (not matches(headings.TIME, n), k)
            for k, (n, _, own) in enumerate(leaves)
            if own is not None
        ]
        points = leaves[min(listed)[1]][2] if listed else None
        table = Table()
        for name, values, own in leaves:
            if own is None and points is not None:
                values = values.take(points)
            elif own is not None and not np.array_equal(own, points):  # type: ignore[arg-type]
                continue
            table.add_column(
                _masked(values, self._units.get(name)), name=name, rename_duplicate=True
            )
        return sheet_of(table)

    def column_named(self, name: str) -> str:
        """Return the column that the user means by a name, or by a number from 1."""
        names = self._schema.names
        found = [n for n in names if n == name] or [
            n for n in names if key(n) == key(name)
        ]
        if name.isdecimal() and not found:
            found = names[max(int(name), 1) - 1 : int(name)]
        if not found or _has_lists(self._schema.field(found[0]).type):
            raise ValueError(
                f"There is no column {name!r} with one value in each row. "
                f"The columns are {', '.join(names[:30])}."
            )
        return found[0]

    def whole(self, select: Mapping[str, object]) -> Sheet:
        """Return all the points, or at least those that ``select`` will keep."""
        import pyarrow as pa
        import pyarrow.compute as pc

        exact = {
            name: str(value)
            for name, value in select.items()
            if name in self._schema.names
            and isinstance(value, str | int | np.integer)
            and not _has_lists(kind := self._schema.field(name).type)
            and not pa.types.is_floating(kind)
        }
        parts, size = [self._schema.remove_metadata().empty_table()], 0
        for batch in self._batches():
            for name, text in exact.items():
                batch = batch.filter(pc.equal(batch[name].cast(pa.string()), text))
            if len(parts) == 1 and not select:  # a survey is refused before it is read
                first = self._sheet(batch)
                refuse_many_stars(first, first.columns)
            parts.append(batch)
            advice = "If they are of many stars, pass --split with their column."
            _limits.check_size(
                size := size + len(batch), _limits.MAX_POINTS, "rows", advice
            )
        if exact and not size:  # the usual message lists the values that there are
            parts.append(next(self._batches(), parts[0]))
        if self.nested and size > 1 and not select:
            raise ValueError(
                f"It has a row for each of {size} stars. Choose one with --select "
                "(select= in Python), or search each with the rednoise command."
            )
        return self._sheet(pa.concat_tables(parts))

    @cached_property
    def size(self) -> int:
        return self._dataset.count_rows()

    @property
    def star_column(self) -> str | None:
        plain = [field.name for field in self._schema if not _has_lists(field.type)]
        return next((name for name in plain if matches(headings.STAR, name)), None)

    def stars(self, column: str | None) -> dict[str, range | Array]:
        """Return each star's rows, by its name in a column or else by its row."""
        import pyarrow as pa
        import pyarrow.compute as pc

        if column is None:
            return {str(row + 1): range(row, row + 1) for row in range(self.size)}
        found: dict[str, range | Array] = {}
        last, start = None, 0
        for batch in self._batches([column]):
            runs = pc.run_end_encode(
                batch[column].cast(pa.string()).fill_null("").combine_chunks()
            )
            first = start
            for name, end in zip(
                runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True
            ):
                if name != last and name in found:
                    return self._scattered_stars(column)
                found[name] = range(
                    found[name][0] if name == last else start, first + end
                )
                last, start = name, first + end
        return found

    def _scattered_stars(self, column: str) -> dict[str, range | Array]:
        import pyarrow as pa

        warn(
            f"{self.path}: the rows of each {column} do not lie together, so all "
            f"{self.size:,} are held in memory. "
            f"Sorted by {column}, they would be streamed."
        )
        self._held, self._start = pa.concat_tables(self._batches()).combine_chunks(), 0
        names = (
            self._held[column]
            .cast(pa.string())
            .fill_null("")
            .combine_chunks()
            .dictionary_encode()
        )
        codes = names.indices.to_numpy()
        rows = np.split(
            np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]
        )
        return dict(zip(names.dictionary.to_pylist(), rows, strict=True))

    def star(self, rows: range | Array) -> Sheet:
        """Return the points in some of the rows of `stars`."""
        import pyarrow as pa

        if not isinstance(rows, range):
            return self._sheet(self._held.take(rows))
        _limits.check_size(len(rows), _limits.MAX_POINTS, "rows", "Bin or split them.")
        if rows.start < self._start:
            self._stream, self._start = self._batches(), 0
            self._held = self._schema.remove_metadata().empty_table()
        while True:
            passed = min(rows.start - int(self._start), len(self._held))
            self._held, self._start = self._held.slice(passed), self._start + passed
            if self._start == rows.start and len(self._held) >= len(rows):
                return self._sheet(self._held.slice(0, len(rows)))
            if (batch := next(self._stream, None)) is None:
                raise ValueError("The file is damaged, or changed while it was read.")
            self._held = pa.concat_tables([self._held, batch])
