"""A search's arguments, checked and without units; and its findings, as plain data."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table

from .._progress import LONG, progress_bar
from .._threads import single_blas
from .._typing import Array, Record, Scalar, Values
from .._warnings import warn
from ..fitting.components import model_name
from ..models.base import TIME
from ..search.aliases import alias_periods, fundamental, nyquist
from ..search.band import highest_frequency
from ..search.run import Findings, Request, Row, run
from ..search.signal import Signal
from ..significance.calibrated import CalibratedRecipe
from ..spectral.band import Band
from ..spectral.normalization import from_standard
from .fit_cache import FitCache
from .inputs import as_floats, unmask, whole_number
from .noise_fit import NoiseFit, NoiseLike
from .observations import Observations
from .options import Options, check_choice, probabilities
from .search_fit import SearchFit
from .specs import as_model, model_spec

_BASE_SHARE = 0.15  # of a harmonic's amplitude, which its fundamental must have
_POOR_FIT = 0.001


def _periods(data: Observations, name: str, values: Values) -> Array:
    periods = np.zeros(0)
    if not isinstance(values, list | tuple) or len(values):
        periods = data.units.strip(name, values, TIME).ravel()
    if not np.all((periods > 0) & (periods < np.inf)):
        raise ValueError(f"{name} must be positive and finite.")
    return periods


def _period(data: Observations, name: str, value: Scalar) -> float:
    if len(periods := _periods(data, name, value)) != 1:
        raise ValueError(f"{name} must be a single period.")
    return float(periods[0])


def period_band(
    data: Observations,
    options: Options,
    shortest: Scalar | None,
    longest: Scalar | None,
) -> tuple[Band, tuple[float, float]]:
    """Return the band of `search`, and the frequencies that get rows."""
    limits = []
    for period, name, other in (
        (longest, "maximum_period", "minimum_frequency"),
        (shortest, "minimum_period", "maximum_frequency"),
    ):
        limits.append(options.limit(data, other))
        if period is not None and limits[-1] is not None:
            raise ValueError(
                f"{name} and {other} are the same limit. Give one of them."
            )
        if period is not None:
            limits[-1] = 1 / _period(data, name, period)
    span = data.series.scales.span
    low = limits[0] or 1 / span
    high = (
        highest_frequency(data.series, data.units.day)
        if limits[1] is None
        else limits[1]
    )
    if not low < high:
        raise ValueError(
            f"There are no periods from {1 / max(high, 1e-300):.6g} to {1 / low:.6g}. Set "
            "both --min-period and --max-period (minimum_period= and maximum_period= in "
            "Python), in the unit of the times."
        )
    return Band(low, high, 0.2 / span), (limits[0] or 0, limits[1] or np.inf)


def astropy_band(
    data: Observations, options: Options
) -> tuple[Band, tuple[float, float]]:
    """Return the band of ``find_peaks``: astropy's, but to Nyquist on even times."""
    band, top = options.band(data), nyquist(data.series)
    untouched = options.maximum_frequency is None and options.nyquist_factor in (
        None,
        5,
    )
    if untouched and band.minimum < top < band.maximum:
        band = replace(band, maximum=top)
    band = replace(band, minimum=band.minimum or band.step / 2)
    return band, (band.minimum, band.maximum)


def _indicators(
    data: Observations, table: Table | Mapping[str, Values] | None
) -> dict[str, Array]:
    """Return each indicator in the order of the series, with NaN in its gaps."""
    if table is None:
        return {}
    names = getattr(getattr(table, "dtype", None), "names", None)
    if names is None and not hasattr(table, "keys"):
        raise TypeError("indicators must be a table, or a dict of names and columns.")
    found = {}
    for name in names or list(table.keys()):
        values, mask = unmask(table[name])
        values = np.where(mask, np.nan, as_floats(f"indicator {name!r}", values))
        given = (
            data.rows is not None
            and values.ndim == 1
            and len(values) > max(data.rows[-1], len(data.t))
        )
        values = values[data.rows] if given else values
        if values.shape != data.t.shape:
            raise ValueError(
                f"indicator {name!r} has shape {values.shape}, but there are "
                f"{len(data.t)} points. Mark its gaps with NaN or a mask."
            )
        found[str(name)] = values[data.series.order]
    return found


def _orbits(data: Observations, signal: str) -> bool:
    check_choice("signal", signal, ("auto", "keplerian", "sinusoid"))
    speed = data.units.value == u.one or data.units.value.is_equivalent(u.m / u.s)
    return signal == "keplerian" or (signal == "auto" and speed)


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
        "parameters": {k: _number(np.asarray(v)[()]) for k, v in parameters.items()},
        "units": {k: str(getattr(v, "unit", "")) for k, v in parameters.items()},
    }


def _warnings(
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
            f"{name} noise fits badly (p = {found.whiteness:.2g}), so the probabilities "
            "may be wrong. Try another --noise (noise= in Python), such as "
            "ar1+quasiperiodic or ar1+matern."
        )
    return messages


def _record(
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


@single_blas()
def search(
    cache: FitCache,
    normalization: str,
    limits: tuple[Band, tuple[float, float]],
    options: Options,
    false_alarm_probability: float,
    noise: NoiseLike,
    max_peaks: int,
    signal: str,
    known: Values = (),
    indicators: QTable | Mapping[str, Values] | None = None,
    rotation: Scalar | str | None = None,
) -> tuple[Record, SearchFit]:
    """Run a search; return what is printed of it, and what the rest is made from."""
    data, (band, reported), asked = cache.data, limits, noise
    wanted = probabilities(
        "false_alarm_probability", false_alarm_probability, single=True
    )
    if data.mean != "fitted":
        raise NotImplementedError("A search fits offsets, so it needs fit_mean=True.")
    if isinstance(rotation, str):
        check_choice("rotation", rotation, ("auto",))
    elif rotation is not None:
        rotation = _period(data, "rotation", rotation)
    periods = np.sort(_periods(data, "known", known))
    if np.any(-np.diff(1 / periods) * data.series.scales.span < 0.5):
        raise ValueError(
            "Two known periods are too close for these times to tell apart."
        )
    auto = (
        isinstance(noise, str)
        and noise.lower() == "auto"
        and options.likelihood in (None, "exact")
    )
    noise, options = cache.for_covariance(noise, options, band)
    if isinstance(noise, NoiseFit) or options.likelihood != "exact":
        model = cache.whitening_noise(noise, options, band).ranking.best
    else:
        auto = auto and noise is asked
        model = as_model("ar1" if auto else noise)
        # This refuses a series that is too short for the model.
        CalibratedRecipe("exact", band).setup(
            model_spec(model, data.units), data.series
        )

    with progress_bar(options.progress, "search", "signal", None) as advance:
        long = len(data.t) > LONG
        ends = [data.units.attach(1 / f, TIME) for f in (band.maximum, band.minimum)]
        advance(0, "periods from {:.5g} to {:.5g}".format(*ends) * long)

        def tell(found: Signal) -> None:
            period = data.units.attach(1 / found.frequency, TIME)
            advance(1, f"found {period:.6g}" * long)

        request = Request(
            band,
            reported,
            float(wanted),
            whole_number("max_peaks", max_peaks, 1, 100),
            _orbits(data, signal),
            data.units.day,
            model,
            partial(model_spec, units=data.units),
            tell,
            auto,
            1 / periods,
            _indicators(data, indicators),
            rotation,
        )
        found = run(data.series, request)
    fit = SearchFit.of(data, band, found, float(wanted), normalization)
    record = _record(found, request, fit, normalization)
    if isinstance(asked, NoiseFit) and asked._recipe.standardizes:
        record["noise"] = noise_record(asked) | {"recipe": asked.recipe}
    record["warnings"] = _warnings(found, request, data, record["noise"]["model"])
    for message in record["warnings"]:
        warn(message)
    return record, fit
