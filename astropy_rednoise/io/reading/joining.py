"""Several files of one star as one series, with each file an instrument."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import QTable

from ..._typing import Array
from ..._warnings import warn

_ORIGIN_GAP = 36_525  # days: no two sets of observations lie a century apart
_UNIT_GAP = 100  # between typical errors: m/s against km/s


def short_names(paths: Sequence[Path]) -> list[str]:
    """Return the shortest kind of name that tells the files apart."""
    for names in (
        [path.stem for path in paths],
        [path.name for path in paths],
        [f"{path.resolve().parent.name}-{path.name}" for path in paths],
        ["-".join(path.resolve().parts[1:]) for path in paths],
    ):
        if len({name.casefold() for name in names}) == len(names):
            return names
    raise ValueError("The same file is given twice.")


def _in_one_unit(
    tables: Sequence[QTable], names: list[str], column: str
) -> tuple[list[Array], u.UnitBase | None]:
    units = [table[column].unit for table in tables]
    target = next((unit for unit in units if unit is not None), None)
    parts = []
    for table, unit, name in zip(tables, units, names, strict=True):
        if unit is None and target is not None:
            unit = u.day if column == "time" else target
            if column == "value":
                warn(f"{name} gives no unit, so its values are taken to be in {unit}.")
        if unit is not None and not unit.is_equivalent(target):
            raise ValueError(
                f"{name} has its {column} in {unit}, and another in {target}."
            )
        parts.append(
            np.asarray(table[column]) * (1 if unit is None else unit.to(target))
        )
    return parts, target


def _check_scales(
    column: str, parts: list[Array], unit: u.UnitBase | None, names: list[str]
) -> None:
    middle = np.array([np.median(part) for part in parts])
    pair = f"{names[middle.argmin()]} and {names[middle.argmax()]}"
    if column == "time" and np.ptp(middle) * (unit or u.day).to(u.day) > _ORIGIN_GAP:
        raise ValueError(
            f"The times of {pair} are {np.ptp(middle):.0f} apart, so they count from "
            "different origins, such as JD and JD - 2400000. Give each in its heading, "
            "as in time (JD - 2400000)."
        )
    if column == "error" and middle.max() > _UNIT_GAP * middle.min():
        factor = middle.max() / middle.min()
        warn(
            f"The errors of {pair} differ by a factor of {factor:.0f}. "
            "If their units differ, give each in its heading, as in rv(km/s)."
        )


def _on_one_origin(
    tables: Sequence[QTable],
    parts: list[Array],
    unit: u.UnitBase | None,
    names: list[str],
) -> tuple[list[Array], float | None]:
    """Return the times from the first file's origin, and that origin."""
    origins, per_day = [t.meta["time_origin"] for t in tables], u.day.to(unit or u.day)
    known = [origin for origin in origins if origin is not None]
    parts = [
        part.astype(float) + (0 if origin is None else (origin - known[0]) * per_day)
        for part, origin in zip(parts, origins, strict=True)
    ]
    _check_scales("time", parts, unit, names)
    if known and len(known) < len(origins):
        warn(
            f"{names[origins.index(None)]} gives no origin for its times, so they are "
            f"taken to count from JD {known[0]:.10g}, as another file's do. If they do "
            "not, put it in their heading, as in time (BJD - 2457000)."
        )
    return parts, known[0] if known else None


def join(tables: Sequence[QTable], paths: Sequence[Path]) -> QTable:
    """Stack series, in the units of the first that has any."""
    names, joined = short_names(paths), QTable()
    metas, origin = [table.meta for table in tables], None
    indicators = list(
        dict.fromkeys(name for meta in metas for name in meta["indicators"])
    )
    for column in dict.fromkeys(name for table in tables for name in table.colnames):
        if column == "instrument" or column in indicators:
            continue
        if without := [
            n for n, t in zip(names, tables, strict=True) if column not in t.colnames
        ]:
            raise ValueError(
                f"{without[0]} has no {column} column, but another file has. Joined "
                "files need the same columns; --error none leaves all errors out."
            )
        parts, unit = _in_one_unit(tables, names, column)
        if column == "time" and (unit or u.day).is_equivalent(u.day):
            parts, origin = _on_one_origin(tables, parts, unit, names)
        elif column == "error":
            _check_scales(column, parts, unit, names)
        joined[column] = np.concatenate(parts) * (unit or 1)
    joined["instrument"] = [
        f"{name}:{label}" if label else name
        for name, table in zip(names, tables, strict=True)
        for label in table.columns.get("instrument", [""] * len(table))
    ]
    for name in indicators:  # a file that lacks one has a gap
        joined[name] = np.concatenate(
            [np.asarray(t.columns.get(name, np.full(len(t), np.nan))) for t in tables]
        )
    roles = [role for role in ("time", "value", "error") if role in joined.colnames]
    joined.meta.update(
        columns={
            role: " + ".join(dict.fromkeys(meta["columns"][role] for meta in metas))
            for role in roles
        }
        | {"instrument": "the file"},
        regressors=metas[0]["regressors"],
        indicators=indicators,
        notes=[
            f"{name}: {note}"
            for name, meta in zip(names, metas, strict=True)
            for note in meta["notes"]
        ],
        velocity=metas[0]["velocity"],
        implied_units=metas[0]["implied_units"],
        time_origin=origin,
        skipped=sum(meta["skipped"] for meta in metas),
        skipped_because=[
            f"{name}: {reason}"
            for name, meta in zip(names, metas, strict=True)
            for reason in meta["skipped_because"]
        ],
    )
    return joined
