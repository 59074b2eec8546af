"""The tables that results hold, which every common format can take."""

from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

#: The formats whose cells can hold lists; and those that keep all that astropy has.
_NESTING = "ecsv", "fits", "fit", "hdf5", "h5", "votable", "vot", "xml", "parquet"
_WHOLE = "ecsv", "hdf5", "h5", "parquet"


def as_text(periods: object) -> str:
    """Return a row's aliases as one cell."""
    return " ".join(map(repr, np.asarray(periods, dtype=float).tolist()))


def name_unknown_units(table: Table, kind: str) -> None:
    """Move the units that a format lacks, such as Earth masses, to the descriptions."""
    for column in table.itercols():
        try:
            if column.unit is not None:
                column.unit.to_string(kind)
        except (ValueError, u.UnitsError):
            column.description, column.unit = f"in {column.unit}", None
            if kind == "fits":  # which has no place for a description
                table.meta[f"HIERARCH {column.name}_unit"] = column.description[3:]


def _in_plain_columns(table: QTable, kind: str) -> Table:
    """Return it with Julian dates for times, and with the epoch as a column."""
    table = QTable(table)
    if (epoch := table.meta.pop("epoch", None)) is not None:
        table["epoch"] = epoch + np.zeros(len(table)) * (
            u.day if isinstance(epoch, Time) else 0 * epoch
        )
    scales = {}
    for name in table.colnames:
        if isinstance(table[name], Time):
            scales[name], table[name] = table[name].scale, table[name].jd * u.day
            table[name].info.format = ".8f"
    plain = Table(table)
    for name, scale in scales.items():
        plain[name].description = f"Julian date ({scale.upper()})"
    # These formats hold only plain values in their headers.
    plain.meta = {
        f"HIERARCH {key}" if kind == "fits" else key: getattr(value, "value", value)
        for key, value in table.meta.items()
        if value is not None and not isinstance(value, dict)
    }
    if kind in ("mrt", "cds"):
        for name in plain.colnames:
            column = plain[name]
            missing = ~np.isfinite(column) if column.dtype.kind == "f" else column == ""
            missing = np.ma.filled(missing, True)
            if len(column) and missing.all():
                del plain[name]
            elif missing.any():
                plain[name] = MaskedColumn(column, mask=missing)
    if standard := {"fits": "fits", "fit": "fits", "mrt": "cds", "cds": "cds"}.get(
        kind
    ):
        name_unknown_units(plain, standard)
    return plain


class ResultTable(QTable):
    """A `~astropy.table.QTable` that keeps its epoch and units in every format."""

    def __reduce__(self) -> tuple[type, tuple[Table]]:
        # astropy 7.0 cannot pickle a masked quantity, but can a masked column.
        return type(self), (Table(self),)

    def write(
        self,
        target: str | PathLike[str] | IO[str],
        *args: object,
        format: str | None = None,
        **kwargs: object,
    ) -> None:
        """Write as any table does; ``aliases`` become text if cells hold no lists."""
        table = QTable(self, copy=False)
        name = format or Path(str(target).removesuffix(".gz")).suffix
        kind = name.lower().split(".")[-1]
        if "aliases" in table.colnames and (
            kind not in _NESTING or (kind not in _WHOLE and table["aliases"].ndim == 1)
        ):
            table["aliases"] = np.array(list(map(as_text, self["aliases"])), dtype=str)
        written = table if kind in _WHOLE else _in_plain_columns(table, kind)
        written.write(target, *args, format=format, **kwargs)
