"""A search's result as plain data: what is printed, and what the JSON holds."""

import numpy as np
from scipy.special import ndtri

from ..._typing import Array, Record
from ...fitting.components import model_name
from ...series.filters import best_measured
from ...spectral.normalization import from_standard
from ..aliases import alias_periods, fundamental
from ..fit import SearchFit
from ..loop import Outcome, Search
from ..model.solution import Solution
from ..model.solver import Solver
from ..setup import Setup, has_period
from ..signals.base import Sampling
from ..thresholds import POOR_FIT, SLOW_CYCLES
from ..trials import probability
from .frequencies import Line, lines_of
from .origins import cycle, rotation_in_noise
from .rows import AT_EDGE, Row, Rows, measured
from .times import is_too_long_for_days, stray_times

_BASE_SHARE = 0.15  # of a harmonic's amplitude, which its fundamental must have
#: A magnetic cycle lasts at least so many rotations, or this share of the span.
_CYCLE_ROTATIONS, _CYCLE_SPAN = 5, 0.1
_WIDER = "--min-period or --max-period (in Python, the limits of the band)"


def number(value: float) -> float | None:
    """Return a value as JSON can hold it."""
    return float(value) if np.isfinite(value) else None


def _measures(row: Row, fit: SearchFit) -> Record:
    power = np.array(min(row.power, 1 - 1e-15))
    return {
        "period": 1 / float(row.signal.frequency),
        "frequency": float(row.signal.frequency),
        "amplitude": float(row.elements["amplitude"] * fit.scale),
        "power": float(from_standard(power, fit.normalization, row.chi2)),
        "fap": row.fap,
    }


def _peak(
    row: Row, rows: list[Row], setup: Setup, fit: SearchFit, window: Array
) -> Record:
    series, own, frequency = setup.visits.series, row.elements, row.signal.frequency
    strong = [
        r for r in rows if r.elements["amplitude"] > _BASE_SHARE * own["amplitude"]
    ]
    others = np.array([r.signal.frequency for r in strong])
    base = fundamental(frequency, others, setup.visits.exposures.scales.span)
    labels = np.arange(len(series.nuisance.labels))
    # One cycle, in which the curve is farthest from its median at the epoch.
    t = np.linspace(-0.5, 0.5, 32 * row.signal.harmonics + 1000) / frequency
    t += series.t[np.abs(series.t).argmin()]
    curve = row.signal.curve(Sampling(t))
    ranges = [np.ptp(row.signal.curve(Sampling(t, np.full(len(t), g)))) for g in labels]
    amplitudes = (
        own["amplitude"] * fit.scale * setup.scales * ranges / (np.ptp(curve) + 1e-300)
    )
    # An estimate below 0 is taken as 0, so that chance cannot rule out every planet.
    limit = max(own["amplitude"], 0) + ndtri(0.95) * own["amplitude_error"]
    orbit = "eccentricity", "eccentricity_error", "omega"
    return _measures(row, fit) | {
        "aliases": alias_periods(np.array([frequency]), window)[0].tolist(),
        "harmonic_of": base and 1 / base,
        "period_error": number(own["period_error"]),
        "amplitude_error": number(own["amplitude_error"] * fit.scale),
        **{name: number(own.get(name, np.nan)) for name in orbit},
        "periastron": number(own.get("periastron", np.nan) + fit.epoch),
        "origin": row.origin,
        "note": "; ".join(map(str, row.notes)),
        "shape": row.signal.shape,
        "harmonics": int(row.signal.harmonics),
        "epoch": float(fit.epoch + t[np.abs(curve - np.median(curve)).argmax()]),
        "coherence_time": number(own.get("coherence_time", np.nan)),
        "frequency_error": number(own["period_error"] * frequency**2),
        "rms": float(row.signal.rms if row.signal.in_covariance else np.std(curve))
        * fit.scale,
        "quality": number(own.get("quality", np.nan)),
        "amplitude_limit": number(limit * fit.scale) if row.signal.known else None,
        "conjunction": number(own.get("conjunction", np.nan) + fit.epoch),
        "conjunction_error": number(own.get("conjunction_error", np.nan)),
        "amplitudes": dict(
            zip(series.nuisance.labels, amplitudes.tolist(), strict=True)
        ),
    }


def _line(line: Line, fit: SearchFit) -> Record:
    line = line._replace(
        amplitude=line.amplitude * fit.scale,
        amplitude_error=line.amplitude_error * fit.scale,
    )
    values = {
        name: number(value) for name, value in line._asdict().items() if name != "label"
    }
    return {"label": line.label} | values


def _band_warnings(setup: Setup) -> list[str]:
    messages = []
    if strays := stray_times(setup.visits.exposures):
        messages.append(
            f"{len(strays)} time(s), such as {strays[0]:.10g}, lie far from all the "
            "others, which has moved the band. If they are wrong, remove their rows."
        )
    return messages


def _warnings(
    setup: Setup, record: Record, rows: list[Row], outside: list[Row], name: str
) -> list[str]:
    request = setup.request

    def period(row: Row) -> str:
        return f"{1 / row.signal.frequency:.6g} {request.time_unit}".strip()

    messages = [
        f"A signal at {period(row)} lies outside the band. It is fitted, so that it "
        f"makes no false rows, but has no row. To see it, widen {_WIDER}."
        for row in outside
    ]
    messages += [
        f"The signal at {period(row)} is at the edge of the band. Widen {_WIDER}."
        for row in rows
        if AT_EDGE in row.notes
    ]
    if not record["complete"]:
        messages.append(
            f"The search stopped at {request.max_peaks} signal(s) and another still "
            "passes. Raise --max-peaks (max_peaks= in Python), or try a richer noise "
            "model."
        )
    if unused := [n for n in request.indicators if n not in record["indicators"]]:
        messages.append(
            f"Indicator {', '.join(map(repr, unused))} is constant or has too few "
            "values, so it was not used."
        )
    if (p := record["goodness_of_fit"]) < POOR_FIT and record["complete"]:
        others = [m for m in ("quasiperiodic", "matern") if m not in name.lower()]
        messages.append(
            f"{name} noise fits badly (p = {p:.2g}), so the probabilities may be "
            "wrong. Try another --noise (noise= in Python), such as "
            f"ar1+{' or ar1+'.join(others or ['powerlaw'])}."
        )
    return messages


def _events(setup: Setup, solution: Solution, fit: SearchFit) -> list[Record]:
    found = []
    for event in sorted(solution.events, key=lambda one: one.start):
        height, is_step = event.height(setup.visits.series), event.outline == "step"
        is_brighter = (height < 0) == (setup.request.dimming > 0)
        found.append(
            {
                "kind": "step"
                if is_step
                else "brightening"
                if is_brighter
                else "dimming",
                "time": float(fit.epoch + event.start),
                "duration": None if is_step else float(event.duration),
                "amplitude": float(fit.scale * (height if is_step else abs(height))),
            }
        )
    return found


def _rotation(
    setup: Setup, solver: Solver, solution: Solution, rows: list[Row]
) -> Record | None:
    """Return the period, where it was seen, and its role in the search."""
    if setup.rotation:
        period, indicator, _ = setup.rotation
        role = "noise" if has_period(setup.noise) else "labels"
        found = {"period": period, "indicator": indicator or None, "role": role}
        for one in setup.indicators:
            if one.name == indicator:  # it is the best of all the indicators
                count = one.log_false_rotations() + np.log(len(setup.indicators))
                found |= {
                    "period_error": one.rotation_error(),
                    "fap": probability(count),
                }
        return found
    if own := rotation_in_noise(solver, solution):
        return own | {"indicator": None, "role": "velocities"}
    periods = [1 / r.signal.frequency for r in rows if r.signal.origin == "activity"]
    # A wave of a few cycles beside a faster one is more likely the spots' slow change.
    span = setup.visits.series.scales.span
    periods.sort(key=lambda period: span / period < SLOW_CYCLES[1])
    return {"period": periods[0], "indicator": None, "role": "row"} if periods else None


def summarise(
    setup: Setup,
    search: Search,
    outcome: Outcome,
    rows: Rows,
    fit: SearchFit,
) -> Record:
    """Return all but the units and the noise, which only the caller knows."""
    request, rotation, solver = setup.request, setup.rotation, search.solver
    solution, series = outcome.solution, solver.series
    shortest = (
        _CYCLE_ROTATIONS * rotation[0] if rotation else _CYCLE_SPAN * series.scales.span
    )
    slow = cycle(solver, solution, setup.indicators, solver.band.inner, 1 / shortest)
    _, slope, curvature = np.r_[fit.drift, 0, 0, 0][:3].tolist()
    trend: Record = {"epoch": fit.epoch, "slope": slope, "curvature": curvature}
    trend["higher"] = fit.drift[3:].tolist()
    window = solver.band.main_shifts
    reference = best_measured(series, np.ones(len(series.nuisance.labels)))
    numbered = [row.signal for row in rows.detected + rows.outside]
    lines = lines_of(solver, rows.reported, numbered, reference)
    record = {
        "n_points": len(fit.residuals),
        "n_visits": len(series),
        "n_outliers": int(fit.outliers.sum()),
        "min_period": 1 / float(request.band.maximum),
        "max_period": 1 / float(request.band.minimum),
        "false_alarm_probability": request.probability,
        "signal": request.signal,
        "goodness_of_fit": solver.view(solution).whiteness,
        "trend": trend if len(fit.drift) > 1 else None,
        "indicators": list(fit.indicators),
        "indicators_fitted": list(fit.regressors),
        "events": _events(setup, solution, fit),
        "rotation": _rotation(setup, solver, solution, rows.detected),
        "rotation_checked": request.rotation is not None
        and bool(fit.indicators or rotation or solver.noises.rotation_periods),
        "cycle": slow and {"period": float(slow[0]), "indicator": slow[1]},
        "peaks": [
            _peak(row, rows.detected, setup, fit, window) for row in rows.detected
        ],
        "possible": [_peak(row, [], setup, fit, window) for row in rows.possible],
        "frequencies": [_line(line, fit) for line in lines],
        "epoch": fit.epoch,
        "complete": not rows.surplus,
        "n_surplus": len(rows.surplus),
        "best_rejected": rows.rejected
        and _measures(measured(solver, rows.rejected), fit),
    }
    name = model_name(fit.point_state[0].model)
    warnings = _band_warnings(setup)
    warnings += _warnings(setup, record, rows.detected, rows.outside, name)
    notes = []
    if not request.time_unit and is_too_long_for_days(series):
        notes.append(
            "The times have no unit, and span too much to be days. If they are "
            "seconds, say so with a heading such as 'time (s)' or a Quantity, since "
            "the band depends on it."
        )
    return record | {"notes": notes, "warnings": warnings}
