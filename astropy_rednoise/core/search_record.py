"""A search's findings as plain data, in the user's units."""

import numpy as np

from .._typing import Record
from ..fitting.components import model_name
from ..models.base import TIME
from ..search.aliases import alias_periods, fundamental
from ..search.request import Findings, Request, Row
from ..spectral.normalization import from_standard
from .noise_fit import NoiseFit
from .observations import Observations
from .search_fit import SearchFit

_BASE_SHARE = 0.15  # of a harmonic's amplitude, which its fundamental must have
_POOR_FIT = 0.001


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _measures(row: Row, data: Observations, normalization: str) -> Record:
    found = row.elements
    return {
        "period": 1 / found["frequency"],
        "frequency": found["frequency"],
        "amplitude": found["amplitude"] * data.series.scale,
        "power": float(
            from_standard(
                np.array(min(found["power"], 1 - 1e-15)), normalization, found["chi2"]
            )
        ),
        "fap": row.fap,
    }


def _peak(
    row: Row, found: Findings, data: Observations, normalization: str, orbits: bool
) -> Record:
    series, own, frequency = data.series, row.elements, row.signal.frequency
    strong = _BASE_SHARE * own["amplitude"]
    others = np.array(
        [r.signal.frequency for r in found.rows if r.elements["amplitude"] > strong]
    )
    base = fundamental(frequency, others, series.scales.span)
    orbit = {
        name: own[name] for name in ("eccentricity", "eccentricity_error", "omega")
    }
    orbit["periastron"] = own["periastron"] + series.nuisance.epoch
    return _measures(row, data, normalization) | {
        "aliases": alias_periods(np.array([frequency]), found.window)[0].tolist(),
        "harmonic_of": base and 1 / base,
        "period_error": _number(own["period_error"]),
        "amplitude_error": _number(own["amplitude_error"] * series.scale),
        **{name: _number(value) if orbits else None for name, value in orbit.items()},
        "origin": row.origin,
        "note": "; ".join(row.notes),
    }


def noise_record(fit: NoiseFit) -> Record:
    parameters = fit.parameters
    return {
        "model": model_name(fit._fit.noise.space.spec.model),
        "parameters": {k: _number(float(np.asarray(v))) for k, v in parameters.items()},
        "units": {k: str(getattr(v, "unit", "")) for k, v in parameters.items()},
    }


def warnings_of(
    found: Findings, request: Request, data: Observations, name: str
) -> list[str]:
    def period(row: Row) -> str:
        return f"{data.units.attach(1 / row.signal.frequency, TIME):.6g}"

    wider = "--min-period or --max-period (in Python, the limits of the band)"
    messages = [
        f"A signal at {period(row)} lies outside the band. It is fitted, so that it "
        f"makes no false rows, but has no row. To see it, widen {wider}."
        for row in found.outside
    ]
    messages += [
        f"The signal at {period(row)} is at the edge of the band. Widen {wider}."
        for row in found.rows
        if any("edge" in note for note in row.notes)
    ]
    room = (
        sum(not row.signal.known for row in found.rows + found.outside) < request.most
    )
    if found.rejected and found.rejected.fap <= request.probability and not room:
        messages.append(
            f"The search stopped at {request.most} signal(s) and another still passes. "
            "Raise --max-peaks (max_peaks= in Python), or try a richer noise model."
        )
    if unused := [n for n in request.indicators if n not in found.indicators]:
        messages.append(
            f"Indicator {', '.join(map(repr, unused))} is constant or has too few "
            "values, so it was not used."
        )
    if found.whiteness < _POOR_FIT:
        messages.append(
            f"{name} noise fits badly (p = {found.whiteness:.2g}), so "
            "the probabilities "
            "may be wrong. Try another --noise (noise= in Python), such as "
            "ar1+quasiperiodic or ar1+matern."
        )
    return messages


def search_record(
    found: Findings, request: Request, fit: SearchFit, normalization: str
) -> Record:
    data, band, rotation, cycle = fit.data, request.band, found.rotation, found.cycle
    drift = np.r_[found.drift * data.series.scale, 0, 0, 0].tolist()
    trend = {
        "epoch": data.series.nuisance.epoch,
        "slope": drift[1],
        "curvature": drift[2],
    }
    return {
        "n_points": len(data.t),
        "n_visits": int(found.visits.max()) + 1,
        "n_outliers": int(found.outliers.sum()),
        "units": {"time": str(data.units.time), "value": str(data.units.value)},
        "min_period": 1 / float(band.maximum),
        "max_period": 1 / float(band.minimum),
        "false_alarm_probability": request.probability,
        "signal": "keplerian" if request.orbits else "sinusoid",
        "noise": noise_record(fit.noise),
        "goodness_of_fit": found.whiteness,
        "trend": trend if len(found.drift) > 1 else None,
        "indicators": list(found.indicators),
        "indicators_fitted": list(found.regressors),
        "rotation": rotation
        and {"period": rotation[0], "indicator": rotation[1] or None},
        "rotation_checked": request.rotation is not None
        and bool(found.indicators or rotation),
        "cycle": cycle and {"period": float(cycle[0]), "indicator": cycle[1]},
        "peaks": [
            _peak(row, found, data, normalization, request.orbits) for row in found.rows
        ],
        "best_rejected": found.rejected
        and _measures(found.rejected, data, normalization),
    }
