"""A star's result as an ECSV file: the peaks in the table, the rest in its header."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table

from .._cache import digest
from .._version import __version__
from ..io.writing import read_table, write_table
from .star import Record, Settings

_KIND = "peak search"
_NUMBERS = "period", "frequency", "amplitude", "power", "fap"


def fingerprint(table: QTable) -> str:
    return digest(*(np.asarray(table[name]) for name in table.colnames))


def write_result(
    path: Path, record: Record, settings: Settings, data: str, overwrite: bool
) -> None:
    peaks, table = record["peaks"], Table()
    for name in _NUMBERS:
        table[name] = np.array([peak[name] for peak in peaks], dtype=float)
    table["aliases"] = np.array([" ".join(map(repr, p["aliases"])) for p in peaks], str)
    harmonic = np.array([peak["harmonic_of"] for peak in peaks], dtype=float)
    table["harmonic_of"] = MaskedColumn(harmonic, mask=np.isnan(harmonic))
    time, value = (u.Unit(unit) if unit else None for unit in record["units"].values())
    table["period"].unit = table["harmonic_of"].unit = time
    table["frequency"].unit, table["amplitude"].unit = time and time**-1, value
    meta = {"seed": settings.seed, "settings": asdict(settings), "data_sha256": data}
    meta |= {key: item for key, item in record.items() if key != "peaks"}
    write_table(path, table, _KIND, meta, overwrite)


def saved_result(path: Path, settings: Settings, data: str) -> Record | None:
    """Return the result in a file, if these data and settings would give it again."""
    try:
        table = read_table(path, _KIND)
        meta = dict(table.meta)
        keys = "package_version", "settings", "data_sha256"
        if [meta.pop(key) for key in keys] != [__version__, asdict(settings), data]:
            return None
        peaks = [
            {name: float(row[name]) for name in _NUMBERS}
            | {
                "aliases": [float(period) for period in (row["aliases"] or "").split()],
                "harmonic_of": float(row["harmonic_of"])
                if row["harmonic_of"]
                else None,
            }
            for row in table
        ]
    except (OSError, ValueError, KeyError):
        return None
    envelope = "format", "format_version", "seed"
    return {k: v for k, v in meta.items() if k not in envelope} | {"peaks": peaks}
