"""The rows of a Parquet file or folder, a batch at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .... import _limits
from ...._warnings import warn
from ..formats import column_of
from ..groups import NO_MATCH, likeness, no_such_value, refuse_many_stars
from ..request import Request
from ..sheet import Sheet
from .layout import FILE, ROW, Layout
from .nesting import Field, fields_of, lengths_of, masked, values_of
from .parts import data_parts

#: Rows that are read at a time: of points, and of stars.
_POINTS, _STARS = 65_536, 256


def stacked(tables: Sequence[pa.Table]) -> pa.Table:
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise ValueError(f"Its parts do not fit together: {error}.") from None


class ParquetSource:
    """The rows that a request selects."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path, self._request = path, request
        self.layout = Layout(data_parts(path), request)
        self._first_rows = np.cumsum([0, *self.layout.sizes])
        self._accepted: dict[Field, pa.Array] = {}
        self._accepted = dict(
            self._values_meant(name, wanted) for name, wanted in request.select.items()
        )

    def field(self, name: str) -> Field:
        if field := self.layout.named(name):
            return field
        names = ", ".join(field.path for field in self.layout.fields[:30])
        raise ValueError(f"There is no column {name!r}. The columns are {names}.")

    def _values_meant(self, name: str, wanted: object) -> tuple[Field, pa.Array]:
        """Return a selected field, and as text those of its values that match best."""
        field = self.field(name)
        found: dict[int, list[pa.Array]] = {}
        examples: list[str] = []
        for batch in self.batches([field]):
            values = batch[field.path].combine_chunks()
            values = (values.flatten() if field.is_list else values).unique()
            texts = values.cast(pa.string())
            ranks = likeness(column_of(1, field.name, masked(values, field)), wanted)
            for rank in set(ranks.tolist()) - {NO_MATCH}:
                found.setdefault(rank, []).append(texts.filter(ranks == rank))
            examples = (examples + texts[:11].tolist())[:50]
        if not found:
            raise no_such_value(name, wanted, np.array(examples, str))
        return field, pa.concat_arrays(found[min(found)]).unique()

    def _selected(self, batch: pa.Table) -> pa.Table:
        for field, accepted in self._accepted.items():
            cells = batch[field.path].combine_chunks()
            values = cells.flatten() if field.is_list else cells
            matching = np.asarray(pc.is_in(values.cast(pa.string()), accepted))
            if field.is_list:  # a star stays if any of its points does
                rows = np.arange(len(cells))
                matching = np.isin(rows, np.repeat(rows, lengths_of(cells))[matching])
            batch = batch.filter(matching)
        return batch

    def batches(
        self, fields: list[Field], parts: Sequence[int] | None = None
    ) -> Iterator[pa.Table]:
        """Yield the selected rows of some parts, with a column for each field."""
        fields = list(dict.fromkeys([*fields, *self._accepted]))
        for number in range(len(self.layout.parts)) if parts is None else parts:
            yield from map(self._selected, self._batches_of(number, fields))

    def _batches_of(self, number: int, fields: list[Field]) -> Iterator[pa.Table]:
        part, row = self.layout.parts[number], self._first_rows[number]
        size = _STARS if any(field.is_list for field in fields) else _POINTS

        def unstored(field: Field, count: int) -> pa.Array:
            if field is ROW:
                return pa.array(row + 1 + np.arange(count))
            if field is FILE:
                return pa.repeat(part.name or part.path.name, count)
            if part.keys.get(field.path) is not None:
                return pa.repeat(part.keys[field.path], count)
            return pa.nulls(count, pa.large_list(pa.null()) if field.is_list else None)

        with part.open() as file:
            stored = {field.path for field in fields_of(file.schema_arrow)}
            columns = [field.steps[0] for field in fields if field.path in stored]
            columns = list(dict.fromkeys(columns)) or file.schema_arrow.names[:1]
            batches = file.iter_batches(size, columns=columns, use_threads=False)
            while (batch := part.read(partial(next, batches, None))) is not None:
                yield pa.table(
                    {
                        field.path: values_of(batch, field)
                        if field.path in stored
                        else unstored(field, len(batch))
                        for field in fields
                    }
                )
                row += len(batch)

    def names(
        self, field: Field, parts: Sequence[int] | None = None
    ) -> Iterator[pa.Array]:
        """Yield, a batch at a time, the name of the star in each selected row."""
        for batch in self.batches([field, ROW], parts):
            names = batch[field.path].combine_chunks().cast(pa.string()).fill_null("")
            if self.layout.nest is not None:  # rows with no name are different stars
                rows = batch[ROW.path].combine_chunks().cast(pa.string())
                by_row = pc.binary_join_element_wise("row", rows, " ")
                names = pc.if_else(pc.equal(names, ""), by_row, names)
            yield names

    @property
    def star_of_row(self) -> Field | None:
        """In a nested table, the field that tells whose light curve each row holds."""
        layout = self.layout
        picks_rows = any(not field.is_list for field in self._accepted)
        if layout.nest is None or (picks_rows and not layout.star):
            return None
        is_a_file_each = len(layout.parts) > 1 and set(layout.sizes) == {1}
        field = layout.star or (FILE if is_a_file_each else ROW)
        is_one_star = field is layout.named(self._request.choices["instrument"])
        return None if is_one_star else field

    def _refuse_nested_stars(self, field: Field) -> None:
        seen: set[str] = set()
        for names in self.names(field):
            seen.update(names.unique()[:3].tolist())
            if len(seen) > 1:
                raise ValueError(
                    f"It has a row for each of many stars ({', '.join(sorted(seen))}, "
                    f"...). Choose one with --select '{field.name}=...' (select= in "
                    "Python), or search each with the rednoise command."
                )

    def _warn_of_pooling(self, rows: pa.Table) -> None:
        """Warn if rows that may be of several stars have nothing that names them."""
        if self.layout.star or {ROW, FILE} & {*self.layout.fields_read}:
            return
        files = rows[FILE.path].unique().tolist()
        folders = {Path(str(name)).parent for name in files if "=" in str(name)}
        if self.layout.nest is not None and len(rows) > 1:
            pooled, column = f"{len(rows)} rows", ROW
        elif len(files) > max(len(folders), 1):
            pooled, column = f"{len(files)} files", FILE
        else:
            return
        warn(
            f"{self.path}: {pooled} are read as one star, since no column names one. "
            f"If each is a star, pass --split {column.name}."
        )

    def whole(self) -> Sheet:
        """Return all the selected points, as those of one star."""
        if field := self.star_of_row:
            self._refuse_nested_stars(field)
        batches, size = [], 0
        for batch in self.batches([*self.layout.fields_read, FILE]):
            batches.append(batch)
            if size < _POINTS <= size + len(batch):
                # A survey is refused before all of it is read.
                first = self.layout.sheet(stacked(batches))
                instrument = self.layout.named(self._request.choices["instrument"])
                label = instrument and instrument.path
                refuse_many_stars(first, [c for c in first.columns if c.path != label])
            size += len(batch)
            advice = "If they are of many stars, pass --split with their column."
            _limits.check_size(size, _limits.MAX_POINTS, "rows", advice)
        if not size and self._accepted:
            raise ValueError("No row has all the values that --select asks for.")
        if not size:
            raise ValueError("The table has no rows.")
        rows = stacked(batches)
        self._warn_of_pooling(rows)
        return self.layout.sheet(rows)
