"""The table of peaks."""

from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np
from astropy.table import QTable

_NESTING = "ecsv", "fits", "fit", "hdf5", "h5", "votable", "xml", "parquet"


def as_text(periods: object) -> str:
    """Return a row's aliases as one cell."""
    return " ".join(map(repr, np.asarray(periods, dtype=float).tolist()))


class PeakTable(QTable):
    """A `~astropy.table.QTable` that can also be written as CSV or LaTeX."""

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
        if "aliases" in table.colnames and name.lower().split(".")[-1] not in _NESTING:
            table["aliases"] = np.array(list(map(as_text, self["aliases"])), dtype=str)
        table.write(target, *args, format=format, **kwargs)
