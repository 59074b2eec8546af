"""A search's record as text for people, or as a table in a notebook."""

from html import escape
from textwrap import TextWrapper

from .._text import amount, compact, one_line, with_error
from .._typing import Record

#: The search's rate of false rows has been measured down to this probability.
VERIFIED = 1e-3
_SHAPES = {"keplerian": "orbits", "sinusoid": "sinusoids"}


def chance(fap: float) -> str:
    return f"< {VERIFIED:g}" if fap < VERIFIED else f"{fap:.2g}"


def describe_data(record: Record) -> list[str]:
    """Return the lines that say what was read."""
    counts = [f"{record['n_points']} points"]
    if record.get("n_visits", record["n_points"]) < record["n_points"]:
        counts[0] += f" in {record['n_visits']} visits"
    for key, words in (
        ("n_skipped", "skipped"),
        ("n_outliers", "given less weight as outliers"),
    ):
        counts += [f"{record[key]} {words}"] if record.get(key) else []
    lines = [(f"{record['file']}: " if "file" in record else "") + ", ".join(counts)]
    if columns := record.get("columns"):
        used = [
            f"{role} = {', '.join(name) if isinstance(name, list) else name}"
            for role, name in columns.items()
            if name
        ]
        lines.append(
            f"Columns: {', '.join(used)}" + ", no errors" * ("error" not in columns)
        )
    return lines + record.get("notes", [])


def _setting(record: Record) -> list[str]:
    time, value = record["units"]["time"], record["units"]["value"]
    noise, signal = record["noise"], record.get("signal", "sinusoid")
    recipe = f"{noise['recipe']} recipe; " if "recipe" in noise else ""
    parameters = [
        f"{name} = {amount(number, noise['units'][name], '.3g')}"
        for name, number in noise["parameters"].items()
        if not (name.startswith("error_scale") and number == 1)
        and not name.startswith(("pivot", "nu_"))
    ]
    lines = [
        *describe_data(record),
        f"Band: {_SHAPES.get(signal, signal)} with periods from "
        f"{record['min_period']:.5g} to {amount(record['max_period'], time, '.5g')}",
        f"Noise: {noise['model']} ({recipe}fit check p = "
        f"{record['goodness_of_fit']:.2g}): " + ", ".join(parameters),
    ]
    if trend := record.get("trend"):
        per = f"{compact(value)} per {time or 'unit of time'}"
        curvature = f", curvature {amount(trend['curvature'], per, '.3g')}^2"
        lines.append(
            f"Drift: {amount(trend['slope'], per, '.3g')} at time {trend['epoch']:.8g}"
            + curvature * bool(trend["curvature"])
        )
    return lines + _activity(record)


def _activity(record: Record) -> list[str]:
    if "indicators" not in record:  # format version 1
        return []
    time, lines = record["units"]["time"], []
    if record["indicators"]:
        fitted = ", ".join(record["indicators_fitted"]) or "none"
        lines.append(
            f"Indicators: {', '.join(record['indicators'])}; fitted "
            f"as regressors: {fitted}"
        )
    for key, words in (("rotation", "Rotation"), ("cycle", "Activity cycle")):
        if found := record[key]:
            source = (
                f"seen in {found['indicator']}" if found["indicator"] else "as given"
            )
            lines.append(
                f"{words}: {amount(found['period'], time, '.4g')}, {source}. "
                "It is the star's own, and counts as noise."
            )
    if not record["rotation"] and record["rotation_checked"]:
        lines.append("Rotation: none shows in the indicators.")
    elif not record["rotation"]:
        reason = (
            "it was turned off" if record["indicators"] else "there are no indicators"
        )
        lines.append(f"Rotation could not be checked: {reason}.")
    return lines


def _note(peak: Record) -> str:
    base = peak["harmonic_of"]
    notes = [peak.get("note"), base and f"a harmonic of {base:.6g}"]
    return "; ".join(filter(None, notes))


def _cells(record: Record) -> list[list[str]]:
    """Return the headings, then a row for each peak."""
    time, value = (
        f" [{compact(record['units'][k])}]" * bool(record["units"][k])
        for k in ("time", "value")
    )
    rows = [
        [f"period{time}", f"amplitude{value}", "eccentricity", "fap", "origin", "note"]
    ]
    for peak in record["peaks"]:
        e = peak.get("eccentricity")
        rows.append(
            [
                with_error(peak["period"], peak.get("period_error")),
                with_error(peak["amplitude"], peak.get("amplitude_error")),
                with_error(e, peak["eccentricity_error"]) if e else "circular",
                chance(peak["fap"]),
                peak.get("origin") or "-",
                one_line(_note(peak)),
            ]
        )
    orbits = record.get("signal") == "keplerian"
    return [row if orbits else row[:2] + row[3:] for row in rows]


def _verdict(record: Record) -> tuple[str, list[str]]:
    """Return the line above the table, and those below it."""
    level = (
        "a false alarm probability (fap) under "
        f"{100 * record['false_alarm_probability']:g}%"
    )
    above = f"Signals with {level}:" if record["peaks"] else f"No signal has {level}."
    if not (rejected := record["best_rejected"]):
        return above, []
    period = amount(rejected["period"], record["units"]["time"], ".6g")
    return above, [f"Best rejected: period {period}, fap {chance(rejected['fap'])}"]


def as_text(record: Record) -> str:
    (above, below), cells = _verdict(record), _cells(record)
    wrapper = TextWrapper(100, "", "  ", break_long_words=False, break_on_hyphens=False)
    lines = [wrapper.fill(one_line(line)) for line in _setting(record)] + [above]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)][:-1]
    for row in cells if record["peaks"] else ():
        lines.append("  ".join(["", *map(str.ljust, row, widths), row[-1]]).rstrip())
    return "\n".join(lines + below)


def as_html(record: Record) -> str:
    (above, below), (headings, *rows) = _verdict(record), _cells(record)

    def paragraph(lines: list[str]) -> str:
        return f"<p>{'<br>'.join(escape(one_line(line)) for line in lines)}</p>"

    def row(cells: list[str], tag: str) -> str:
        texts = (escape(cell).replace(" +- ", " &plusmn; ") for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    table = row(headings, "th") + "".join(row(cells, "td") for cells in rows)
    return (
        paragraph([*_setting(record), above])
        + f"<table>{table}</table>" * bool(rows)
        + paragraph(below)
    )
