"""A search's record as text for people, or as a table in a notebook."""

import re
from html import escape
from textwrap import TextWrapper

from ..._text import amount, compact, one_line, with_error
from ..._typing import Record
from ..assessment import report as assessment_report
from ..assessment.report import VERIFIED, Section

#: At most so many sinusoids are printed, of those with this S/N.
_PRINTED, _CLEAR = 12, 3
#: A rotation with a higher false alarm probability is not announced.
_NO_EVIDENCE = 0.2
_SOUGHT = {"keplerian": "orbits", "sinusoid": "sinusoids", "periodic": "any shape"}
#: What each model stands for in a search's noise.
_PARTS = {
    "White": "white noise",
    "(Very)?Smooth|Matern|Harvey": "smooth red noise",
    "Rotation|QuasiPeriodic": "rotation",
    "Visit": "shared within a visit",
    r"AR1|(Bending)?PowerLaw|ARMA.*|ARFIMA.*": "red noise",
}


def chance(fap: float) -> str:
    return f"< {VERIFIED:g}" if fap < VERIFIED else f"{fap:.2g}"


def shown_units(record: Record) -> tuple[str, str]:
    """Return the units of time and value, or those that the columns' names imply."""
    units, implied = record["units"], record.get("implied_units", {})
    time, value = (units[name] or implied.get(name, "") for name in ("time", "value"))
    return time, value


def describe_data(record: Record) -> list[str]:
    """Return the lines that say what was read."""
    counts = [f"{record['n_points']} points"]
    if record.get("n_visits", record["n_points"]) < record["n_points"]:
        counts[0] += f" in {record['n_visits']} visits"
    outliers = "an outlier" if record.get("n_outliers") == 1 else "outliers"
    for key, words in (
        ("n_skipped", "skipped"),
        ("n_outliers", f"given less weight as {outliers}"),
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


def noise_parts(record: Record) -> list[str]:
    """Say what each summand of the noise model stands for."""
    models, found = re.split(r" \+ (?![^(]*\))", record["noise"]["model"]), []
    for before, model in zip(["", *models], models, strict=False):
        words = next(
            (w for names, w in _PARTS.items() if re.fullmatch(names, model)), ""
        )
        if (before, model) == ("Rotation", "AR1"):
            words = "short-term noise"
        found.append(f"{words} ({model})" if words else model)
    return found


def _noise(record: Record) -> str:
    noise, parts, (time, value) = (
        record["noise"],
        noise_parts(record),
        shown_units(record),
    )
    listed: list[list[str]] = [[] for _ in range(len(parts) + 1)]
    implied = {"amplitude": value, "jitter": value, "tau": time, "period": time}
    for name, number in noise["parameters"].items():
        if (name.startswith("error_scale") and number == 1) or name.startswith(
            ("pivot", "nu_")
        ):
            continue
        stem, _, index = name.rpartition("_")
        unit = noise["units"][name] or implied.get(name.partition("_")[0], "")
        place, label = 0, name
        if white := re.match("(?:white_)?(jitter|error_scale)_?(.*)", name):
            place, label = (
                -1,
                " of ".join(filter(None, [white[1].replace("_", " "), white[2]])),
            )
        elif len(parts) > 1 and index.isdecimal():
            place, label = min(int(index), len(parts) - 1), stem
        if label in ("second", "third"):
            label = f"{label} harmonic over the first"
        listed[place].append(f"{label} = {amount(number, unit, '.3g')}")
    texts = [
        " ".join([part, ", ".join(own)]).strip()
        for part, own in zip([*parts, ""], listed, strict=True)
    ]
    recipe = f"{noise['recipe']} recipe; " if "recipe" in noise else ""
    return (
        f"Noise ({recipe}fit check p = {record['goodness_of_fit']:.2g}): "
        + "; ".join(filter(None, texts))
    )


def _date(record: Record, time: float, style: str = ".13g") -> str:
    if zero := record.get("time_zero"):
        return f"JD {sum(zero['jd']) + time:.6f}"
    return f"time {time:{style}}"


def _drift(record: Record) -> list[str]:
    if not (trend := record.get("trend")):
        return []
    time, value = shown_units(record)
    per = f"{compact(value)} per {time or 'unit of time'}"
    epoch = _date(record, trend["epoch"])
    terms = [f"{amount(trend['slope'], per, '.3g')} at {epoch}"]
    higher = enumerate([trend["curvature"], *trend.get("higher", ())], 2)
    for degree, coefficient in (term for term in higher if term[1]):
        name = "curvature" if degree == 2 else f"degree {degree}"
        terms.append(f"{name} {amount(coefficient, per, '.3g')}^{degree}")
    return [f"Drift: {', '.join(terms)}"]


def has_evidence(period: Record | None) -> bool:
    """Tell whether a rotation or a cycle is more than noise would often show."""
    return bool(period and (period.get("fap") or 0) <= _NO_EVIDENCE)


def _stellar_period(record: Record, key: str) -> str:
    """Return the line on the rotation or on the activity cycle."""
    found, time = record[key], shown_units(record)[0]
    period, role = amount(found["period"], time, ".4g"), found.get("role", "noise")
    if role == "row":  # Miras and black holes are quasi-periodic too
        return f"Quasi-period: {period}. In a spotted star, that is its rotation."
    name = "Rotation" if key == "rotation" else "Activity cycle"
    where = "the velocities" if role == "velocities" else found["indicator"]
    source = f"seen in {where}" if where else "as given"
    use = "It is the star's own, and counts as noise."
    if found.get("fap") is not None:
        period = f"{with_error(found['period'], found['period_error'])} {time}".strip()
        source += f" with fap {chance(found['fap'])}"
        if found["fap"] > record["false_alarm_probability"]:
            name, use = "Possible rotation", "To be safe, it counts as noise."
    if role == "labels":
        use = "It names the rows near it, but the given noise was left as it is."
    return f"{name}: {period}, {source}. {use}"


def _activity(record: Record) -> list[str]:
    if "indicators" not in record:  # format version 1
        return []
    lines = []
    if record["indicators"]:
        fitted = ", ".join(record["indicators_fitted"]) or "none"
        lines.append(
            f"Indicators: {', '.join(record['indicators'])}; "
            f"fitted as regressors: {fitted}"
        )
    seen = [key for key in ("rotation", "cycle") if has_evidence(record[key])]
    lines += [_stellar_period(record, key) for key in seen]
    if "rotation" in seen or record["signal"] == "periodic":
        return lines
    if record["rotation_checked"]:
        where = "indicators" if record["indicators"] else "velocities"
        return [*lines, f"Rotation: none shows in the {where}."]
    return [*lines, "Rotation was not looked for."]


def _events(record: Record) -> list[str]:
    (time, value), events = shown_units(record), []
    for event in record.get("events", ()):
        text = f"a {event['kind']} of {amount(event['amplitude'], value, '.3g')}"
        text += f" at {_date(record, event['time'], '.9g')}"
        if event["duration"]:
            text += f" for {amount(event['duration'], time, '.2g')}"
        events.append(text)
    return [f"Single events, which are fitted: {'; '.join(events)}"] if events else []


def _setting(record: Record) -> list[str]:
    signal, time = record.get("signal", "sinusoid"), shown_units(record)[0]
    band = (
        f"Band: {_SOUGHT.get(signal, signal)} with periods from "
        f"{record['min_period']:.5g} to {amount(record['max_period'], time, '.5g')}"
    )
    return [
        *describe_data(record),
        band,
        _noise(record),
        *_drift(record),
        *_events(record),
        *_activity(record),
    ]


def _shape(peak: Record, time: str) -> str:
    if peak["coherence_time"]:
        lasting = amount(peak["coherence_time"], time, ".3g")
        quality = f", Q = {peak['quality']:.3g}" if peak.get("quality") else ""
        return f"{peak['shape']}, coherent for {lasting}{quality}"
    return peak["shape"] + f", {peak['harmonics']} harmonics" * (peak["harmonics"] > 1)


def _mass(peak: Record) -> str:
    """Return the minimum mass, with the error that the amplitude's alone gives it."""
    share = (peak["amplitude_error"] or 0) / (peak["amplitude"] or 1)
    return with_error(peak["minimum_mass"], abs(share * peak["minimum_mass"]))


def _cells(record: Record, peaks: list[Record]) -> list[list[str]]:
    """Return the headings, then a row for each peak."""
    units = shown_units(record)
    time, value = (f" [{compact(unit)}]" * bool(unit) for unit in units)
    third = {"keplerian": ["eccentricity"], "periodic": ["shape"]}.get(
        record.get("signal", ""), []
    )
    mass = ["M sin i [Earth]"] if "stellar_mass" in record else []
    rows = [
        [f"period{time}", f"amplitude{value}", *third, *mass, "fap", "origin", "note"]
    ]
    for peak in peaks:
        e, base = peak.get("eccentricity"), peak["harmonic_of"]
        orbit = with_error(e, peak["eccentricity_error"]) if e else "circular"
        notes = [peak.get("note"), base and f"a harmonic of {base:.6g}"]
        if peak["fap"] > record["false_alarm_probability"] and peak.get(
            "amplitude_limit"
        ):
            notes.append(f"amplitude under {peak['amplitude_limit']:.3g} (95%)")
        rows.append(
            [
                with_error(peak["period"], peak.get("period_error")),
                with_error(peak["amplitude"], peak.get("amplitude_error")),
                *(
                    _shape(peak, units[0]) if name == "shape" else orbit
                    for name in third
                ),
                *(_mass(peak) for _ in mass),
                chance(peak["fap"]),
                peak.get("origin") or "-",
                one_line("; ".join(filter(None, notes))),
            ]
        )
    return rows


def _line_cells(record: Record) -> tuple[list[str], list[list[str]]] | None:
    """Return the strongest sinusoids of a light curve that has several modes."""
    lines = [line for line in record.get("frequencies", ()) if line["snr"] >= _CLEAR]
    steady = [peak for peak in record["peaks"] if not peak.get("coherence_time")]
    if record.get("signal") != "periodic" or len(steady) < 2 or not lines:
        return None
    time, value = shown_units(record)
    per, value = (
        f" [1/{compact(time)}]" * bool(time),
        f" [{compact(value)}]" * bool(value),
    )
    cells = [["label", f"frequency{per}", f"amplitude{value}", "phase", "S/N"]]
    for line in lines[:_PRINTED]:
        measures = (
            with_error(line[name], line[f"{name}_error"])
            for name in ("frequency", "amplitude", "phase")
        )
        cells.append([line["label"], *measures, f"{line['snr']:.1f}"])
    total = len(record["frequencies"])
    title = (
        f"The {len(cells) - 1} strongest of {total} sinusoids, with "
        f"phases at {_date(record, record['epoch'])}. --frequencies (.frequencies in "
        "Python) gives all:"
    )
    return [title], cells


def _sections(record: Record) -> list[Section]:
    """Return the lines of each part of the report, and the table that follows them."""
    threshold, possible = record["false_alarm_probability"], record.get("possible", [])
    # Only a known period keeps its row when it fails.
    failed = [peak for peak in record["peaks"] if peak["fap"] > threshold]
    peaks = [peak for peak in record["peaks"] if peak not in failed]
    percent = 100 * threshold
    level = f"a false alarm probability (fap) under {percent:g}%"
    verdict = f"Signals with {level}:" if peaks else f"No signal has {level}."
    sections = [([*_setting(record), verdict], _cells(record, peaks) if peaks else [])]
    if failed:
        heading = "Known periods that are fitted, but not detected:"
        sections.append(([heading], _cells(record, failed)))
    if lines := _line_cells(record):
        sections.append(lines)
    if not record.get("complete", True):
        count = f", and the fit holds {n}" if (n := record.get("n_surplus")) else ""
        more = (
            f"More signals pass{count}. To get their rows, raise --max-peaks "
            "(max_peaks= in Python)."
        )
        sections.append(([more], []))
    if possible:
        sections.append((["Possible, but not detected:"], _cells(record, possible)))
    elif rejected := record["best_rejected"]:
        period = amount(rejected["period"], shown_units(record)[0], ".6g")
        sections.append(
            ([f"Best rejected: period {period}, fap {chance(rejected['fap'])}"], [])
        )
    if assessment := record.get("assessment"):
        sections.append(([""], []))
        sections += assessment_report.sections(assessment, *shown_units(record))
    return sections


def as_text(record: Record) -> str:
    return text_of(_sections(record))


def as_html(record: Record) -> str:
    return html_of(_sections(record))


def text_of(sections: list[Section]) -> str:
    wrapper = TextWrapper(100, "", "  ", break_long_words=False, break_on_hyphens=False)
    text = []
    for lines, cells in sections:
        text += [wrapper.fill(one_line(line)) for line in lines]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)][:-1]
        for row in cells:
            text.append("  ".join(["", *map(str.ljust, row, widths), row[-1]]).rstrip())
    return "\n".join(text)


def html_of(sections: list[Section]) -> str:
    def row(cells: list[str], tag: str) -> str:
        texts = (escape(cell).replace(" +- ", " &plusmn; ") for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    html = ""
    for lines, cells in sections:
        html += f"<p>{'<br>'.join(escape(one_line(line)) for line in lines)}</p>"
        rows = [row(own, "td" if k else "th") for k, own in enumerate(cells)]
        html += f"<table>{''.join(rows)}</table>" * bool(rows)
    return html
