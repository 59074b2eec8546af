"""What a star is in a Parquet table, and which of its columns hold the curve."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
from astropy import units as u
from astropy.table import MaskedColumn, Table
from pyarrow.parquet import FileMetaData

from .. import headings
from ..formats import sheet_of
from ..headings import key, matches, mentions, split_unit
from ..request import Request
from ..sheet import Sheet
from .nesting import Field, fields_of, lengths_of, masked
from .parts import Part

#: Columns that we add: the number of each row, and the file that it lies in.
ROW, FILE = Field(("row",)), Field(("file",))
# What else a row says of its star, such as a mean magnitude, is no part of the curve.
_LABELS = (
    *headings.STAR,
    *headings.INSTRUMENT,
    *headings.FILTER,
    *headings.DATA_SET,
    *headings.SHORT_LABEL,
    *headings.DOUBTFUL_LABEL,
)
# A summary that we wrote has this in its metadata.
_SUMMARY = b"expected_false_rows"


def _is_time(field: Field) -> bool:
    return matches(headings.TIME, split_unit(field.name.removesuffix(".jd1"))[0])


def _called(name: str, fields: list[Field]) -> list[Field]:
    """Return the fields that a user may mean by a name, dotted or not."""
    dotted = [f for f in fields if f.nest and f.path.casefold() == name.casefold()]
    exact = [f for f in fields if f.name == name]
    similar = [f for f in fields if key(split_unit(f.name)[0]) == key(name)]
    return dotted or exact or similar


def _count_values(metadata: FileMetaData, field: Field) -> int:
    """Return the number of entries in a field's lists, from the file's footer."""
    for number in range(metadata.num_columns):
        steps = metadata.schema.column(number).path.split(".")
        if (
            tuple(s for s in steps if s not in ("list", "element", "item"))
            == field.steps
        ):
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            return sum(group.column(number).num_values for group in groups)
    return 0


def _restore_astropy_columns(columns: dict[Field, MaskedColumn]) -> None:
    """astropy saves a mask as NAME.mask, and a Time as NAME.jd1 and NAME.jd2."""
    named = {field.path: field for field in columns if not field.nest}
    for path, field in named.items():
        stem = path.removesuffix(".mask")
        owner = named.get(stem) or named.get(f"{stem}.jd1")
        if stem != path and owner:
            columns[owner].mask = columns[owner].mask | np.array(
                columns.pop(field), bool
            )
    for path, field in named.items():
        stem = path.removesuffix(".jd1")
        if stem != path and (second := named.get(f"{stem}.jd2")):
            days = columns[field].data + columns.pop(second).data
            columns[field] = MaskedColumn(days, stem, unit=u.day)


class Layout:
    """The one place that decides how the files are read.

    Attributes
    ----------
    parts, sizes
        The files that hold data, and the number of rows in each.
    fields
        The columns of any of them, but for those of nested tables that are not read.
    nest
        The nested table that holds the light curves; an empty name stands for lists at
        the top level. It is None if each row is a point.
    """

    def __init__(self, parts: list[Part], request: Request) -> None:
        self._request = request
        self.parts: list[Part] = []
        self.sizes: list[int] = []
        self._notes: list[str] = []
        self._all: dict[str, Field] = {}
        self._parts_with: Counter[str] = Counter()
        self._points_in: Counter[str] = Counter()
        for part in parts:
            self._add(part)
        if not self.parts:
            raise ValueError("It holds only summaries of a search, and no data.")
        everything = list(self._all.values())
        self.nest = self._choose_nest(everything)
        self.fields = [f for f in everything if not f.is_list or f.nest == self.nest]
        self.fields += [f for f in (ROW, FILE) if f.path not in self._all]
        #: The fields that belong in a star's sheet.
        self.fields_read = self._fields_read()

    def _add(self, part: Part) -> None:
        with part.open() as file:
            schema, metadata = file.schema_arrow, file.metadata
        if part.name and _SUMMARY in (schema.metadata or {}):
            return
        self.parts.append(part)
        self.sizes.append(metadata.num_rows)
        fields = part.read(lambda: fields_of(schema))
        fields += [Field((name,)) for name in part.keys if name not in schema.names]
        for field in fields:
            first = self._all.setdefault(field.path, field)
            units_differ = first.unit and field.unit and first.unit != field.unit
            if units_differ or first.is_list != field.is_list:
                raise ValueError(
                    f"The unit or the nesting of {field.path!r} in {part.name} is not "
                    "that of the parts before it. Pass the files one by one."
                )
            self._all[field.path] = first if first.unit else field
            self._parts_with[field.path] += 1
        times = {f.nest: f for f in fields if f.is_list and _is_time(f)}
        for nest, time in times.items():
            self._points_in[nest] += _count_values(metadata, time)

    def _choose_nest(self, fields: list[Field]) -> str | None:
        """Choose the nested table that the user names, or that with the most points."""
        lists = [field for field in fields if field.is_list]
        time = self._request.choices.get("time")
        times = _called(str(time), fields) if time else []
        times = times or list(filter(_is_time, fields)) or lists
        examples = {field.nest: field.path for field in times if field.is_list}
        nests = sorted(examples, key=lambda nest: -self._points_in[nest])
        if not nests:  # any lists are vectors, such as the fluxes in several apertures
            return None
        possible = nests
        for name in self._request.names:
            having = {field.nest for field in _called(name, lists)}
            possible = [nest for nest in possible if nest in having] or possible
        if len(possible) > 1:
            self._notes.append(
                f"The light curve is read from {possible[0]!r}, which has the most "
                f"points, and not from {', '.join(map(repr, possible[1:]))}. A dotted "
                f"name, as in --time {examples[possible[1]]}, chooses another."
            )
        elif len(self._points_in) > 1:
            self._notes.append(f"The light curve is read from {possible[0]!r}.")
        return possible[0]

    def named(self, name: str | int | None) -> Field | None:
        """Return the field that the user means by a name, or by a number from 1."""
        if name is None:
            return None
        found = sorted(_called(str(name), self.fields), key=lambda f: not f.is_list)
        if not found and str(name).isdecimal() and int(name) > 0:
            found = self.fields[int(name) - 1 : int(name)]
        return found[0] if found else None

    @property
    def star(self) -> Field | None:
        """The column that names each row's star."""
        plain = [field for field in self.fields if not field.is_list]
        named = [f for f in plain if matches(headings.STAR, f.name)]
        named += [f for f in plain if mentions(("(dia)?(obj(ect)?|source)id",), f.name)]
        return named[0] if named else None

    def _fields_read(self) -> list[Field]:
        asked = {self.named(name) for name in self._request.names}
        in_nest = {key(field.name) for field in self.fields if field.is_list}

        def belongs(field: Field) -> bool:
            if field in asked or field.is_list:
                return True
            if field is ROW or field is FILE or key(field.name) in in_nest:
                return False
            return self.nest is None or matches(_LABELS, field.name)

        return list(filter(belongs, self.fields))

    def _points(self, cells: dict[Field, pa.Array]) -> dict[Field, pa.Array]:
        """Return a row for each entry of the lists, without lists of other lengths."""
        lists = [field for field in cells if field.is_list]
        if not lists:
            return cells
        time = self.named(self._request.choices.get("time"))
        if time is None or time not in lists:
            time = next(filter(_is_time, lists), lists[0])
        lengths = lengths_of(cells[time])
        row_of_point = np.repeat(np.arange(len(lengths)), lengths)
        points = {}
        for field, values in cells.items():
            if not field.is_list:
                points[field] = values.take(row_of_point)
            elif np.array_equal(lengths_of(values), lengths):
                points[field] = values.flatten()
            elif values.null_count == len(values):  # no other column may stand in
                points[field] = pa.nulls(len(row_of_point), pa.float64())
        return points

    def sheet(self, rows: pa.Table) -> Sheet:
        """Return the points in some rows of ``fields_read``."""
        cells = {}
        for field in self.fields_read:
            values = rows[field.path].combine_chunks()
            is_in_every_part = self._parts_with[field.path] == len(self.parts)
            if is_in_every_part or values.null_count < len(values):
                cells[field] = values
        points, notes = self._points(cells), list(self._notes)
        if misfits := [field.name for field in cells if field not in points]:
            notes.append(
                f"Not used, as they are not as long as the times: {', '.join(misfits)}."
            )
        columns = {field: masked(values, field) for field, values in points.items()}
        _restore_astropy_columns(columns)
        table = Table()
        for column in columns.values():
            table.add_column(column, rename_duplicate=True, copy=False)
        sheet = sheet_of(table)
        placed = [
            replace(column, number=self.fields.index(field) + 1, path=field.path)
            for field, column in zip(columns, sheet.columns, strict=True)
        ]
        return replace(sheet, columns=placed, notes=notes)
