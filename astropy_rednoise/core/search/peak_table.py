"""The table of peaks."""

from collections.abc import Sequence

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked

from ..._typing import Record
from ...models.base import FREQUENCY, TIME, VALUE
from ..arguments.units import Dimension, Units, unit_named, with_unit
from ..tables import ResultTable

_PURE = 0, 0
#: Each column's dimension, or None for text, and its format.
COLUMNS: dict[str, tuple[Dimension | None, str]] = {
    "period": (TIME, ".6g"),
    "frequency": (FREQUENCY, ".6g"),
    "amplitude": (VALUE, ".3g"),
    "power": (_PURE, ".4g"),
    "fap": (_PURE, ".2g"),
    "aliases": (TIME, ".5g"),
    "harmonic_of": (TIME, ".6g"),
    "period_error": (TIME, ".2g"),
    "amplitude_error": (VALUE, ".2g"),
    "eccentricity": (_PURE, ".3f"),
    "eccentricity_error": (_PURE, ".2g"),
    "omega": (_PURE, ".3f"),
    "periastron": (TIME, ".10g"),
    "origin": (None, ""),
    "note": (None, ""),
    "shape": (None, ""),
    "harmonics": (_PURE, "d"),
    "epoch": (TIME, ".10g"),
    "coherence_time": (TIME, ".3g"),
    "frequency_error": (FREQUENCY, ".2g"),
    "rms": (VALUE, ".3g"),
    "quality": (_PURE, ".3g"),
    "amplitude_limit": (VALUE, ".3g"),
    "conjunction": (TIME, ".10g"),
    "conjunction_error": (TIME, ".2g"),
}
#: The columns of ``find_peaks``.
PEAK_COLUMNS = tuple(COLUMNS)[:7]
#: The columns that are moments, and so count from the origin of the times.
DATES = "periastron", "epoch", "conjunction"


def peak_table(
    record: Record,
    units: Units,
    columns: Sequence[str] = tuple(COLUMNS),
    key: str = "peaks",
) -> ResultTable:
    """Return the rows of a search's record, with their units."""
    time, value, peaks, table = (
        units.time,
        units.value,
        record.get(key, []),
        ResultTable(),
    )
    for name in columns:
        (dimension, style), cells = COLUMNS[name], [peak.get(name) for peak in peaks]
        if dimension is None:
            table[name] = np.array([cell or "" for cell in cells], dtype=str)
            continue
        if name == "harmonics":
            table[name] = np.array([cell or 1 for cell in cells], dtype=int)
            continue
        values = units.attach(np.array(cells, dtype=float), dimension)
        if name == "aliases" and not values.size:
            # astropy cannot save and read a 2-D column with nothing in it.
            table[name] = np.fromiter(np.empty((len(peaks), 0)), object, len(peaks))
            continue
        if name == "harmonic_of":
            masked = MaskedColumn if time == u.one else Masked
            values = masked(values, mask=np.isnan(np.asarray(values)))
        timed = name == "omega" and (time != u.one or value != u.one)
        table[name] = values * u.rad if timed else values
        table[name].info.format = style
    noise, rejected = record["noise"], record["best_rejected"]
    table.meta.update(
        false_alarm_probability=record["false_alarm_probability"],
        minimum_frequency=units.attach(1 / record["max_period"], FREQUENCY),
        maximum_frequency=units.attach(1 / record["min_period"], FREQUENCY),
        noise={
            "model": noise["model"],
            "parameters": {
                name: with_unit(
                    np.nan if number is None else number,
                    unit_named(noise["units"][name], units),
                )
                for name, number in noise["parameters"].items()
            },
        },
        best_rejected=rejected
        and {k: units.attach(v, COLUMNS[k][0] or _PURE) for k, v in rejected.items()},
    )
    return table
