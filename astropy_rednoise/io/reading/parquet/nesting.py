"""Structs and lists, taken apart into plain columns with dotted names."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import yaml
from astropy.table import MaskedColumn

from ...._typing import Array

_LISTS = pa.ListType | pa.LargeListType | pa.FixedSizeListType


@dataclass(frozen=True)
class Field:
    """A column that holds, in each row, one plain value or one list of them."""

    #: The top-level column, then the fields of structs within it.
    steps: tuple[str, ...]
    is_list: bool = False
    unit: str = ""

    @property
    def path(self) -> str:
        return ".".join(self.steps)

    @property
    def name(self) -> str:
        return self.steps[-1]

    @property
    def nest(self) -> str:
        """The nested table that it lies in; empty at the top level."""
        return ".".join(self.steps[:-1])


def _fields(
    steps: tuple[str, ...], field: pa.Field, is_list: bool, unit: str
) -> Iterator[Field]:
    unit = (field.metadata or {}).get(b"unit", b"").decode() or unit
    if pa.types.is_struct(field.type):
        for child in field.type:
            yield from _fields((*steps, child.name), child, is_list, "")
    elif isinstance(field.type, pa.MapType):
        return
    elif not isinstance(field.type, _LISTS):
        yield Field(steps, is_list, unit)
    elif not is_list:  # a list of lists is no column of a light curve
        yield from _fields(steps, field.type.value_field, True, unit)


def fields_of(schema: pa.Schema) -> list[Field]:
    """Return the fields, with units from their own metadata or from astropy's."""
    text = (schema.metadata or {}).get(b"table_meta_yaml", b"{}")
    listed = yaml.load(text, yaml.BaseLoader).get("datatype", ())  # as plain text
    units = {entry["name"]: entry.get("unit", "") for entry in listed}
    return [
        found
        for field in schema
        for found in _fields((field.name,), field, False, units.get(field.name, ""))
    ]


def lengths_of(lists: pa.Array) -> Array:
    return pc.list_value_length(lists).fill_null(0).to_numpy()


def _plain(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_decimal(values.type):
        return values.cast(pa.float64() if values.type.scale else pa.string())
    if "binary" in str(values.type) or "string" in str(values.type):
        try:
            return values.cast(pa.string())
        except pa.ArrowInvalid:  # such as an image
            return pa.nulls(len(values))
    return values


def values_of(batch: pa.RecordBatch, field: Field) -> pa.Array:
    """Return a field in one type, however the file nests and encodes it."""
    values, steps, lengths = batch[field.steps[0]], list(field.steps[1:]), None
    while steps or isinstance(values.type, _LISTS):
        if isinstance(values.type, _LISTS):
            values, lengths = values.flatten(), lengths_of(values)
        else:
            values = values.flatten()[values.type.get_field_index(steps.pop(0))]
    if lengths is None:
        return _plain(values)
    return pa.LargeListArray.from_arrays(np.r_[0, np.cumsum(lengths)], _plain(values))


def masked(values: pa.Array, field: Field) -> MaskedColumn:
    mask = values.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_integer(values.type):  # or a null would round long identifiers
        values = values.fill_null(0)
    cells = values.to_numpy(zero_copy_only=False)
    return MaskedColumn(cells, field.name, mask, unit=field.unit or None)
