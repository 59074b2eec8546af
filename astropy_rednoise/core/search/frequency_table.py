"""The table of a search's sinusoids."""

import numpy as np
from astropy.table import QTable

from ..._typing import Record
from ...models.base import FREQUENCY, VALUE
from ..arguments.units import Dimension, Units
from ..tables import ResultTable

_PURE = 0, 0
#: Each column's dimension, or None for text, and its format.
LINE_COLUMNS: dict[str, tuple[Dimension | None, str]] = {
    "label": (None, ""),
    "frequency": (FREQUENCY, ".8g"),
    "frequency_error": (FREQUENCY, ".2g"),
    "amplitude": (VALUE, ".4g"),
    "amplitude_error": (VALUE, ".2g"),
    "phase": (_PURE, ".4f"),
    "phase_error": (_PURE, ".2g"),
    "snr": (_PURE, ".1f"),
}


def frequency_table(lines: list[Record], units: Units) -> QTable:
    """Return the lines of a search's record, with their units."""
    table = ResultTable()
    for name, (dimension, style) in LINE_COLUMNS.items():
        cells = [line[name] for line in lines]
        if dimension is None:
            table[name] = np.array(cells, dtype=str)
        else:
            table[name] = units.attach(np.array(cells, dtype=float), dimension)
            table[name].info.format = style
    return table
