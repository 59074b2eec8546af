"""One star, from its table to what is printed and saved. A worker runs this."""

import argparse
from dataclasses import asdict, dataclass, fields
from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .. import RedNoiseLombScargle
from .._cache import digest
from .._progress import LONG
from .._typing import Record, Scalar
from .._warnings import collected
from ..io.saving.search import record_of, search_bytes
from .console import explain


@dataclass(frozen=True)
class Settings:
    """The flags that decide a result."""

    time: str | None
    value: str | None
    error: str | None
    instrument: str | None
    regressors: list[str]
    indicators: list[str] | None
    select: list[str]
    trend: int
    noise: str
    signal: str
    known: list[str]
    rotation: str
    recipe: str
    min_period: str | None
    max_period: str | None
    max_peaks: int
    fap: float
    draws: int
    seed: int

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Settings":
        return cls(**{field.name: getattr(args, field.name) for field in fields(cls)})


class Outcome(NamedTuple):
    record: Record
    saved: bytes = b""
    page: bytes = b""


def reading(name: str, table: QTable) -> Record:
    """Return what was read, as a result tells it."""
    meta = table.meta
    return {
        "file": name,
        "n_points": len(table),
        "n_skipped": meta["skipped"],
        "columns": meta["columns"] | {"regressors": meta["regressors"]},
        "notes": meta["notes"],
        "implied_units": meta["implied_units"],
    }


def provenance(table: QTable, settings: Settings) -> Record:
    """Return what must be the same for a saved result to be used again."""
    units = [(name, str(table[name].unit)) for name in table.colnames]
    words = np.array(repr((units, table.meta["columns"])))
    data = digest(words, *(np.asarray(table[name]) for name in table.colnames))
    return {"settings": asdict(settings), "data_sha256": data}


def _period(text: str, unit: u.UnitBase | None) -> Scalar:
    """Return a flag's period in the unit of the times, which if bare are days."""
    period = u.Quantity(text)
    number = float(period) if period.unit == u.one else period.to_value(unit or u.day)
    return number * (unit or 1)


def analyse(
    name: str,
    table: QTable,
    settings: Settings,
    read: list[str],
    save: bool,
    plot: str | None,
    alone: bool,
) -> Outcome:
    """Search a table, whose reading gave the warnings ``read``."""
    unit, meta = table["time"].unit, table.meta
    shortest, longest = (
        None if text is None else _period(text, unit)
        for text in (settings.min_period, settings.max_period)
    )
    ls = RedNoiseLombScargle(
        *(table[name] for name in ("time", "value", "error") if name in table.colnames),
        instrument=table.columns.get("instrument"),
        trend=settings.trend,
        regressors={name: table[name] for name in meta["regressors"]} or None,
    )
    rotation = {"auto": "auto", "none": None}
    signal = settings.signal
    if signal == "auto" and meta["velocity"] is not None:
        signal = "keplerian" if meta["velocity"] else "periodic"
    with collected() as messages:
        noise = settings.noise
        result = ls.search(
            settings.fap,
            noise
            if settings.recipe == "calibrated"
            else ls.fit_noise(
                noise,
                recipe=settings.recipe,
                minimum_frequency=None if longest is None else 1 / longest,
                maximum_frequency=None if shortest is None else 1 / shortest,
                n_draws=settings.draws,
                rng=settings.seed,
            ),
            signal=signal,
            known=[_period(text, unit) for text in settings.known],
            indicators={name: table[name] for name in meta["indicators"]},
            rotation=rotation[settings.rotation]
            if settings.rotation in rotation
            else _period(settings.rotation, unit),
            minimum_period=shortest,
            maximum_period=longest,
            max_peaks=settings.max_peaks,
            progress=alone and (len(table) > LONG or None),
        )
    record = record_of(result)
    found = (
        reading(name, table)
        | record
        | {"notes": meta["notes"] + record["notes"]}
        | {"warnings": list(dict.fromkeys(read + messages))}
    )
    record.clear()
    record.update(found | provenance(table, settings))
    page = b""
    if plot:
        from ..plotting.page import page_bytes

        try:
            page = page_bytes(result, plot)
        except Exception as error:  # the result is worth more than its page
            found["warnings"].append(f"The page could not be drawn: {explain(error)}")
    return Outcome(found, search_bytes(result) if save else b"", page)
