"""One star's analysis, from a table to plain data. This is what a worker runs."""

import operator
from dataclasses import dataclass, fields
from functools import partial, reduce
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._warnings import collected, warn
from ..core.lombscargle import RedNoiseLombScargle
from ..core.noise_fit import NoiseFit
from ..core.specs import as_model
from ..models import _BUILT_IN
from ..spectral.regression import sinusoids
from .band import search_band

#: A result, as JSON holds it.
Record = dict[str, Any]
_POOR_FIT = 0.01


@dataclass(frozen=True)
class Settings:
    """The flags that decide a result."""

    time: str | None
    value: str | None
    error: str | None
    instrument: str | None
    regressors: list[str]
    trend: int
    noise: str
    recipe: str
    min_period: str | None
    max_period: str | None
    fap: float
    draws: int
    seed: int

    @classmethod
    def of(cls, args: Any) -> "Settings":
        return cls(**{field.name: getattr(args, field.name) for field in fields(cls)})


def _number(value: Any) -> float | None:
    if np.any(getattr(value, "mask", False)):
        return None
    number = float(np.asarray(value))
    return number if np.isfinite(number) else None


def _unit(value: Any) -> str:
    return str(getattr(value, "unit", None) or "")


def _periodogram(table: QTable, trend: int, peaks: Any = ()) -> RedNoiseLombScargle:
    """Return the data with their regressors, among them the sinusoid of each peak."""
    regressors = {name: np.asarray(table[name]) for name in table.meta["regressors"]}
    if len(peaks):
        waves = sinusoids(
            np.asarray(table["time"], float), np.asarray(peaks["frequency"])
        )
        regressors |= {f"of peak {1 + k / 2:g}": wave for k, wave in enumerate(waves.T)}
    return RedNoiseLombScargle(
        *(table[name] for name in ("time", "value", "error") if name in table.colnames),
        instrument=table.columns.get("instrument"),
        trend=trend,
        regressors=regressors or None,
    )


def _peak_records(peaks: QTable) -> list[Record]:
    return [
        {
            name: np.asarray(row[name]).tolist()
            if name == "aliases"
            else _number(row[name])
            for name in peaks.colnames
        }
        for row in peaks
    ]


def _noise_record(model: str, parameters: dict[str, Any]) -> Record:
    return {
        "model": model,
        "parameters": {name: _number(value) for name, value in parameters.items()},
        "units": {name: _unit(value) for name, value in parameters.items()},
    }


def _check(fit: NoiseFit, settings: Settings) -> float:
    p_value = fit.goodness_of_fit(
        int(np.clip(settings.draws, 200, 1000)), settings.seed
    )
    if p_value < _POOR_FIT:
        warn(
            f"{fit._name} noise fits badly (p = {p_value:.2g}), so the probabilities "
            "may be wrong. Try --trend, --regressors or another --noise, such as "
            "ar1+quasiperiodic for a rotating star."
        )
    return p_value


def _analyse(
    name: str, table: QTable, settings: Settings, plot: str | None
) -> tuple[Record, bytes | None]:
    ls = _periodogram(table, settings.trend)
    band = search_band(ls._fit_cache().data, settings.min_period, settings.max_period)
    noise: Any = settings.noise
    if noise != "auto":
        noise = reduce(operator.add, map(as_model, noise.split("+")))
    draws: dict[str, Any] = {"n_draws": settings.draws, "rng": settings.seed}
    if published := settings.recipe == "published":
        noise = ls.fit_noise(noise, recipe="published", **band, **draws)
    peaks = ls.find_peaks(settings.fap, noise, **band)
    found, model = peaks.meta["noise"], noise.model if published else noise
    if published:
        found = {"model": noise._name, "parameters": noise.parameters}
    elif settings.noise == "auto":
        model = _BUILT_IN[found["model"].lower()]()

    # The peaks are fitted beside the noise, lest they count against the model.
    quiet = _periodogram(table, settings.trend, peaks)
    fit = quiet.fit_noise(model, recipe=settings.recipe, **band)
    rejected = peaks.meta["best_rejected"]
    record = {
        "file": name,
        "n_points": len(table),
        "n_skipped": table.meta["skipped"],
        "columns": table.meta["columns"] | {"regressors": table.meta["regressors"]},
        "units": {column: _unit(table[column]) for column in ("time", "value")},
        "min_period": 1 / float(u.Quantity(band["maximum_frequency"]).value),
        "max_period": 1 / float(u.Quantity(band["minimum_frequency"]).value),
        "noise": _noise_record(**found),
        "goodness_of_fit": _check(fit, settings),
        "peaks": _peak_records(peaks),
        "best_rejected": rejected and {k: _number(v) for k, v in rejected.items()},
    }
    if plot is None:
        return record, None
    from ..plotting.page import page

    stated = sorted({0.1, settings.fap}, reverse=True)
    fitted = {"recipe": "published", "noise": model} if published else {"noise": model}
    if published and "error" not in table.colnames:
        fitted["uncertainty"] = "posterior"
    levels = partial(ls.plot, stated, peaks=peaks, **fitted, **band, **draws)
    whitened = ls.whitened(
        quiet.whitened(noise if published else model, **band).noise, **band
    )
    draw = levels, partial(whitened.plot, stated, peaks=peaks)
    return record, page(name, ls, fit, record["goodness_of_fit"], *draw, plot)


def analyse(
    name: str, table: QTable, settings: Settings, plot: str | None
) -> tuple[Record, bytes | None]:
    """Return a star's result with its warnings, and its page in format ``plot``."""
    with collected() as messages:
        record, picture = _analyse(name, table, settings, plot)
    return record | {"warnings": list(dict.fromkeys(messages))}, picture
