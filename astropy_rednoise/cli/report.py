"""A star's result as text for people, or as a line of JSON."""

import json
from typing import Any

from .console import one_line
from .star import Record, Settings


def as_json(record: Record) -> str:
    return json.dumps(record, allow_nan=False)


def _with(value: float | None, style: str, unit: str = "") -> str:
    return "-" if value is None else f"{value:{style}} {unit}".strip()


def _peak_lines(record: Record) -> list[str]:
    time, value = (f" [{unit}]" * bool(unit) for unit in record["units"].values())
    rows: list[list[Any]] = [
        [f"period{time}", f"amplitude{value}", "power", "fap", "harmonic_of", "aliases"]
    ]
    for peak in record["peaks"]:
        styles = {"period": ".6g", "amplitude": ".3g", "power": ".3g", "fap": ".2g"}
        cells = [
            _with(peak[k], v) for k, v in (styles | {"harmonic_of": ".6g"}).items()
        ]
        rows.append([*cells, ", ".join(f"{p:.5g}" for p in peak["aliases"]) or "-"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    return ["  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows]


def as_text(record: Record, settings: Settings) -> str:
    time, noise, level = (
        record["units"]["time"],
        record["noise"],
        f"{100 * settings.fap:g}%",
    )
    columns = [
        f"{role} = {', '.join(name) if isinstance(name, list) else name}"
        for role, name in record["columns"].items()
        if name
    ]
    skipped = f", {record['n_skipped']} skipped" * bool(record["n_skipped"])
    lines = [
        f"{record['file']}: {record['n_points']} points{skipped}",
        f"Columns: {', '.join(columns)}"
        + ", no errors" * ("error" not in record["columns"]),
        f"Band: periods from {record['min_period']:.5g} to "
        + _with(record["max_period"], ".5g", time),
        f"Noise: {noise['model']} ({settings.recipe} recipe; "
        f"fit check p = {record['goodness_of_fit']:.2g})",
    ]
    lines = list(map(one_line, lines))
    for name, value in noise["parameters"].items():
        lines.append(
            "  " + one_line(f"{name} = {_with(value, '.4g', noise['units'][name])}")
        )
    if record["peaks"]:
        lines.append(
            f"Peaks with a global false alarm probability (fap) under {level}:"
        )
        lines += [f"  {line}" for line in _peak_lines(record)]
    else:
        lines.append(
            f"No peak has a global false alarm probability (fap) under {level}."
        )
    if rejected := record["best_rejected"]:
        period = _with(rejected["period"], ".6g", time)
        lines.append(f"Best rejected: period {period}, fap {rejected['fap']:.2g}")
    return "\n".join(lines)
