"""The table that a paper on planets prints, in LaTeX: a column for each planet."""

import math

import numpy as np
from astropy import constants
from astropy import units as u

from ..._text import with_error
from ..._typing import Record
from ...core.arguments.units import unit_named
from ...core.assessment.report import VERIFIED
from ...core.search.masses import minimum_mass, speed_unit
from ...core.search.report import shown_units

_NOTHING = r"\ldots"


def _measured(value: float, error: float | None) -> str:
    """Return a value that is rounded to its error; one with none was held fixed."""
    if not error:
        return f"${value:.12g}$"
    number, _, spread = with_error(value, error).partition(" +- ")
    if "e" in number:
        places = 1 - math.floor(math.log10(error))
        number, spread = (f"{x:.{max(places, 0)}f}" for x in (value, error))
    return rf"${number} \pm {spread}$"


def _below(limit: float) -> str:
    """Return an upper limit of two digits, rounded up."""
    places = 1 - math.floor(math.log10(limit))
    return f"$< {math.ceil(limit * 10**places) / 10**places:.{max(places, 0)}f}$"


def _heading(name: str, unit: str) -> str:
    return f"{name} ({unit_named(unit):latex_inline})" if unit else name


def _masses(record: Record, peak: Record, star: float, star_error: float) -> list[str]:
    """Return the cells of the minimum mass and of the semi-major axis."""
    time, speed = unit_named(record["units"]["time"] or "d"), speed_unit(record)
    is_detected = peak["fap"] <= record["false_alarm_probability"]
    amplitude = peak["amplitude"] if is_detected else peak["amplitude_limit"]
    e = peak["eccentricity"] or 0
    values = np.array([peak["period"], amplitude, star, e])
    errors = [peak["period_error"], peak["amplitude_error"], star_error]
    errors.append(peak["eccentricity_error"] if e else 0)

    def mass_and_axis(period: float, k: float, star: float, e: float) -> list[float]:
        mass = minimum_mass(period * time, abs(k) * speed, star, e)
        total = constants.G * (star * u.M_sun + mass)
        axis = np.cbrt(total * (period * time / (2 * np.pi)) ** 2)
        return [mass.value, axis.to_value(u.au)]

    best = np.array(mass_and_axis(*values))
    steps = np.diag([1e-4 * (error or 0) for error in errors])
    changes = [1e4 * (mass_and_axis(*(values + step)) - best) for step in steps]
    mass, axis = zip(best, np.linalg.norm(changes, axis=0), strict=True)
    return [
        _measured(*mass) if is_detected else _below(mass[0]),
        _measured(*axis) if axis[1] else f"${axis[0]:.4g}$",
    ]


def _column(record: Record, peak: Record) -> list[str]:
    zero = sum(record["time_zero"]["jd"]) if "time_zero" in record else 0
    is_detected = peak["fap"] <= record["false_alarm_probability"]
    error, e = peak.get("conjunction_error"), peak.get("eccentricity")
    has_phase = peak.get("conjunction") is not None and (is_detected or not error)
    return [
        _measured(peak["period"], peak["period_error"]),
        _measured(zero + peak["conjunction"], error) if has_phase else _NOTHING,
        _measured(peak["amplitude"], peak["amplitude_error"])
        if is_detected
        else _below(peak["amplitude_limit"]),
        _measured(e, peak["eccentricity_error"]) if e else "0 (fixed)",
    ]


def latex_table(record: Record, star: float | None, star_error: float) -> str:
    """Return the table of a search's orbits, given the star's mass in solar masses."""
    if record.get("signal") != "keplerian":
        raise ValueError(
            "A .tex file gets the table of planets, which needs a search for orbits. "
            "For other rows, use result.peaks.write."
        )
    if any("conjunction" not in peak for peak in record["peaks"]):
        raise ValueError("This result has no times of conjunction. Search again.")
    planets = [peak for peak in record["peaks"] if peak["origin"] == "candidate"]
    others = [peak for peak in record["peaks"] if peak not in planets]
    planets += [peak for peak in others if peak["amplitude_limit"] is not None]
    if not planets:
        raise ValueError("No row is a candidate for a planet, so there is no table.")
    time, value = shown_units(record)
    names = [
        _heading("Period", time),
        "Time of conjunction (JD)"
        if "time_zero" in record
        else _heading("Time of conjunction", time),
        _heading("Semi-amplitude", value),
        "Eccentricity",
        *([r"Minimum mass ($M_\oplus$)", "Semi-major axis (au)"] if star else []),
        "False alarm probability",
    ]
    columns = [
        [
            *_column(record, peak),
            *(_masses(record, peak, star, star_error) if star else []),
            f"$< {VERIFIED:g}$" if peak["fap"] < VERIFIED else f"${peak['fap']:.2g}$",
        ]
        for peak in sorted(planets, key=lambda peak: peak["period"])
    ]
    caption = "Orbits. Values with no error were held fixed, and limits are at 95\\%."
    if star:
        caption += f" The star's mass is {_measured(star, star_error)} $M_\\odot$."
    heads = ["Parameter", *(f"Planet {k + 1}" for k in range(len(columns)))]
    head, *rows = (
        " & ".join(cells) + r" \\"
        for cells in (heads, *zip(names, *columns, strict=True))
    )
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'c' * len(columns)}}}",
        *(r"\hline", head, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
