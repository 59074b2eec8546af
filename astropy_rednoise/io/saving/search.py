"""A search as an ECSV file: the peaks in the table, the rest in its header."""

from collections import OrderedDict
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, Table

from ..._typing import Record
from ...core.observations import Observations
from ...core.peak_table import as_text, peak_table
from ...core.specs import fitted_model, model_spec
from ...core.units import Units
from ...search.fit import NoiseState, SearchFit
from ...search.signals.kinds import signal_from, signal_record
from ...spectral.band import Band
from .files import damage_named, read_table, table_bytes
from .models import describe, rebuild

if TYPE_CHECKING:
    from ...core.search_result import SearchResult

_KIND, _VERSION = "peak search", 3
_DATA = "t", "y", "dy", "instrument", "regressors", "error_covariance"
_AS_THEY_ARE = "probability normalization chi2 epoch scale drift "
_AS_THEY_ARE += "residuals outliers visits scatter indicators regressors"
#: Keys of the header that describe the file, and not the search.
_ENVELOPE = "format", "format_version", "seed", "fit"


def record_of(result: "SearchResult") -> Record:
    """Return what the command prints of a result, as plain data. It may be added to."""
    return result._record


def _noise_record(noise: NoiseState) -> Record:
    spec, state, labels = noise
    model = describe(spec.model, fitted_model(spec, state[: len(spec.factors)]))
    return {"model": model, "state": state.tolist(), "instruments": list(labels)}


def _fit_record(data: Observations, fit: SearchFit) -> Record:
    arrays = {n: np.array(v) for n in _DATA if (v := getattr(data, n)) is not None}
    return {name: getattr(fit, name) for name in _AS_THEY_ARE.split()} | {
        "data": arrays | {"trend": data.trend},
        "band": {name: float(value) for name, value in asdict(fit.band).items()},
        "signals": list(map(signal_record, fit.signals)),
        "point_noise": _noise_record(fit.point_state),
        "visit_noise": _noise_record(fit.visit_state),
    }


def _restored(saved: Record, units: Units) -> tuple[Observations, SearchFit]:
    def noise(entry: Record) -> NoiseState:
        spec = model_spec(rebuild(entry["model"]), units)
        return spec, np.array(entry["state"]), tuple(entry["instruments"])

    return Observations(**{"dy": None, "units": units, **saved["data"]}), SearchFit(
        band=Band(**saved["band"]),
        signals=list(map(signal_from, saved["signals"])),
        point_state=noise(saved["point_noise"]),
        visit_state=noise(saved["visit_noise"]),
        **{name: saved[name] for name in _AS_THEY_ARE.split() if name in saved},
    )


def search_bytes(result: "SearchResult") -> bytes:
    record, points = result._record, result._points
    peaks, table = peak_table(record), Table()
    for name in peaks.colnames:
        cells = [peak.get(name) for peak in record["peaks"]]
        if name == "aliases":
            table[name] = np.array(list(map(as_text, cells)), dtype=str)
        elif peaks[name].dtype.kind == "U":
            table[name] = np.array(peaks[name])
        else:
            values = np.array(cells, dtype=float)
            table[name] = MaskedColumn(
                values, mask=np.isnan(values), unit=peaks[name].unit
            )
    meta = {"seed": record.get("settings", {}).get("seed"), "settings": {}}
    meta |= {
        key: item
        for key, item in record.items()
        if key not in ("peaks", "package_version")
    }
    # YAML would sort a plain dict, and these are printed in their order.
    meta["noise"] = meta["noise"] | {
        "parameters": OrderedDict(meta["noise"]["parameters"])
    }
    if "columns" in meta:
        meta["columns"] = OrderedDict(meta["columns"])
    return table_bytes(
        table, _KIND, _VERSION, meta | {"fit": points and _fit_record(*points)}
    )


def _cell(name: str, value: object) -> object:
    missing = value is np.ma.masked
    if name == "aliases":
        return [] if missing else [float(period) for period in str(value).split()]
    if name in ("origin", "note"):
        return "" if missing else str(value)
    return None if missing else float(np.asarray(value))


def read_search(
    path: str | PathLike[str],
) -> tuple[Record, Observations | None, SearchFit | None]:
    """Return a file's record; and the data and fit, which version 1 lacks."""
    with damage_named(path):
        table = read_table(Path(path).expanduser(), _KIND, _VERSION)
        record = {k: v for k, v in table.meta.items() if k not in _ENVELOPE}
        record["peaks"] = [
            {n: _cell(n, row[n]) for n in table.colnames} for row in table
        ]
        if table.meta["format_version"] == 1:
            record["false_alarm_probability"] = record["settings"]["fap"]
        peak_table(record)  # a header that lacks a key fails here
        units = Units(*(u.Unit(record["units"][name]) for name in ("value", "time")))
        saved = table.meta.get("fit")
        data, fit = _restored(saved, units) if saved else (None, None)
        return record, data, fit
