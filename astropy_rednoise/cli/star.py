"""One star, from its table to what is printed and saved. A worker runs this."""

import argparse
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .. import Assessment, NoiseFit, RedNoiseLombScargle
from .._cache import digest
from .._progress import LONG
from .._typing import Record, Scalar
from .._warnings import collected
from ..core.search.masses import add_minimum_masses, refuse_implausible_unit
from ..io.saving.search import content_for, record_of
from .arguments import STRONGEST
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
    transit: list[list[str]]
    unit: str | None
    rotation: str
    recipe: str
    min_period: str | None
    max_period: str | None
    max_peaks: int
    fap: float
    draws: int
    seed: int
    assess: str | None
    trials: int
    stellar_mass: float | None
    stellar_mass_error: float | None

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


def _search_options(table: QTable, settings: Settings) -> Record:
    """Return the arguments that ``search`` and ``assess`` share."""
    unit, meta, signal = table["time"].unit, table.meta, settings.signal
    if signal == "auto" and meta["velocity"] is not None:
        signal = "keplerian" if meta["velocity"] else "periodic"
    rotation: Scalar | str | None = None
    if settings.rotation == "auto":
        rotation = "auto"
    elif settings.rotation != "none":
        rotation = _period(settings.rotation, unit)
    shortest, longest = settings.min_period, settings.max_period
    return {
        "false_alarm_probability": settings.fap,
        "signal": signal,
        "known": [_period(text, unit) for text in settings.known],
        "indicators": {name: table[name] for name in meta["indicators"]},
        "rotation": rotation,
        "minimum_period": shortest and _period(shortest, unit),
        "maximum_period": longest and _period(longest, unit),
    }


def _noise(
    ls: RedNoiseLombScargle, settings: Settings, options: Record
) -> str | NoiseFit:
    if settings.recipe == "calibrated":
        return settings.noise
    shortest, longest = options["minimum_period"], options["maximum_period"]
    return ls.fit_noise(
        settings.noise,
        recipe=settings.recipe,
        minimum_frequency=None if longest is None else 1 / longest,
        maximum_frequency=None if shortest is None else 1 / shortest,
        n_draws=settings.draws,
        rng=settings.seed,
    )


def _assessment(
    ls: RedNoiseLombScargle, table: QTable, settings: Settings, options: Record
) -> Assessment:
    """Assess a period under the usual noise models, and any other that is named."""
    period, models = None, ["auto"]
    if settings.assess and settings.assess != STRONGEST:
        period = _period(settings.assess, table["time"].unit)
    if settings.noise not in ("auto", "white", "ar1", "powerlaw", "bending"):
        models.append(settings.noise)
    answer = ls.assess(period, noise=models, trials=settings.trials, **options)
    answer._record["implied_units"] = table.meta["implied_units"]
    return answer


def analyse(
    name: str,
    table: QTable,
    settings: Settings,
    read: list[str],
    output: Path | None,
    plot: str | None,
    alone: bool,
) -> Outcome:
    """Search a table, whose reading gave the warnings ``read``."""
    meta, options = table.meta, _search_options(table, settings)
    ls = RedNoiseLombScargle(
        *(table[name] for name in ("time", "value", "error") if name in table.colnames),
        instrument=table.columns.get("instrument"),
        trend=settings.trend,
        regressors={name: table[name] for name in meta["regressors"]} or None,
    )
    ls._magnitudes = meta["implied_units"]["value"] == "mag"
    unit = table["time"].unit
    transits = [
        (_period(p, unit), float(t0) * (unit or 1)) for p, t0 in settings.transit
    ]
    if settings.stellar_mass and options["signal"] != "periodic":
        refuse_implausible_unit(ls._fit_cache().data)
    options["progress"] = alone and (len(table) > LONG or None)
    with collected() as messages:
        noise = _noise(ls, settings, options)
        result = ls.search(
            noise=noise, max_peaks=settings.max_peaks, transits=transits, **options
        )
        answer = _assessment(ls, table, settings, options) if settings.assess else None
    record = record_of(result)
    found = reading(name, table) | record
    found["notes"] = meta["notes"] + record["notes"]
    found["warnings"] = list(dict.fromkeys(read + messages))
    if answer:
        found["assessment"] = answer._record
    if settings.stellar_mass:
        found["stellar_mass"] = settings.stellar_mass
        add_minimum_masses(found)
        if not found["units"]["value"]:
            found["notes"].append("For the masses, the values are taken to be in m/s.")
    record.clear()
    record.update(found | provenance(table, settings))
    page = b""
    if plot:
        from ..plotting.page import page_bytes

        try:
            page = page_bytes(answer or result, plot)
        except Exception as error:  # the result is worth more than its page
            found["warnings"].append(f"The page could not be drawn: {explain(error)}")
    star = settings.stellar_mass, settings.stellar_mass_error or 0
    saved = content_for(result, output, *star) if output else b""
    return Outcome(found, saved, page)
