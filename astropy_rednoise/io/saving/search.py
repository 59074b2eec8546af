"""A search as an ECSV file: the peaks in the table, the rest in its header."""

from collections import OrderedDict
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.modeling import Model
from astropy.table import MaskedColumn, Table

from ..._typing import Record, Scalar
from ..._warnings import collected
from ...core.arguments.observations import Observations
from ...core.arguments.specs import fitted_model, model_spec
from ...core.arguments.units import Units, in_unit
from ...core.search.logarithm import as_fluxes, in_logarithm
from ...core.search.masses import add_minimum_masses, refuse_implausible_unit
from ...core.search.peak_table import DATES, peak_table
from ...core.tables import as_text
from ...search.fit import NoiseState, SearchFit
from ...series import Scales
from ...spectral.band import Band
from .envelope import FileFormat
from .migrations import migrate
from .models import CHANGED, check_spectrum, describe, rebuild, spectrum
from .paper import latex_table
from .signals import signal_from, signal_record

if TYPE_CHECKING:
    from ...core.search.result import SearchResult

#: A file's record; and the data and the fit, which version 1 lacks.
Saved = tuple[Record, Observations | None, SearchFit | None]
_FORMAT = FileFormat("peak search", newest=5)
_DATA = "t", "y", "dy", "instrument", "regressors", "error_covariance"
#: The plain keys of the header's fit, each with the field that holds it.
_FIT = {
    name: name
    for name in (
        *("probability", "normalization", "chi2", "epoch", "scale", "filter_scales"),
        *("drift", "residuals", "outliers", "visits", "scatter", "indicators"),
        *("regressors", "noise_is_held", "noise_is_chosen"),
    )
} | {"geometric_means": "levels"}
#: Keys of the header that describe the file, and not the search.
_ENVELOPE = "format", "format_version", "seed", "fit", "amplitudes"


def record_of(result: "SearchResult") -> Record:
    """Return what the command prints of a result, as plain data. It may be added to."""
    return result._record


def _noise_record(noise: NoiseState, scales: Scales) -> Record:
    spec, state, labels = noise
    model = describe(spec.model, fitted_model(spec, state[: len(spec.factors)]))
    found = {"model": model, "state": state.tolist(), "instruments": list(labels)}
    return found | {"spectrum": spectrum(spec, state, scales).tolist()}


def _fit_record(data: Observations, fit: SearchFit) -> Record:
    data = data if fit.levels is None else as_fluxes(data, fit.levels)
    arrays = {n: np.array(v) for n in _DATA if (v := getattr(data, n)) is not None}
    return {key: getattr(fit, field) for key, field in _FIT.items()} | {
        "data": arrays | {"trend": data.trend},
        "band": {name: float(value) for name, value in asdict(fit.band).items()},
        "signals": list(map(signal_record, fit.signals)),
        "parts": list(map(signal_record, fit.parts)),
        "possible": list(map(signal_record, fit.possible)),
        "point_noise": _noise_record(fit.point_state, data.series.scales),
        "visit_noise": _noise_record(fit.visit_state, data.series.scales),
    }


def _restored(
    saved: Record, units: Units, given: "Model | None"
) -> tuple[Observations, SearchFit]:
    data = Observations(**{"dy": None, "units": units, **saved["data"]})
    if (levels := saved["geometric_means"]) is not None:
        data = in_logarithm(data, levels)

    def noise(entry: Record) -> NoiseState:
        spec, state = (
            model_spec(rebuild(entry["model"], given), units),
            np.array(entry["state"]),
        )
        if "spectrum" in entry:  # from format version 3
            if len(state) < len(spec.factors):
                raise ValueError(CHANGED)
            with collected():
                check_spectrum(
                    spectrum(spec, state, data.series.scales), entry["spectrum"]
                )
        return spec, state, tuple(entry["instruments"])

    return data, SearchFit(
        parts=list(map(signal_from, saved["parts"])),
        possible=list(map(signal_from, saved["possible"])),
        band=Band(**saved["band"]),
        signals=list(map(signal_from, saved["signals"])),
        point_state=noise(saved["point_noise"]),
        visit_state=noise(saved["visit_noise"]),
        **{field: saved[key] for key, field in _FIT.items()},
    )


def search_bytes(result: "SearchResult") -> bytes:
    record, points = result._record, result._points
    peaks, table = peak_table(record, result._units), Table()
    for name in peaks.colnames:
        cells = [peak.get(name) for peak in record["peaks"]]
        if name == "aliases":
            table[name] = np.array(list(map(as_text, cells)), dtype=str)
        elif peaks[name].dtype.kind in "Ui":
            table[name] = np.array(peaks[name])
        else:
            values = np.array(cells, dtype=float)
            table[name] = MaskedColumn(
                values, mask=np.isnan(values), unit=peaks[name].unit
            )
    if (zero := result._zero) is not None:
        for name in DATES:
            table[name].description = f"counted from JD {zero.jd:.8f} ({zero.scale})"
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
    meta["amplitudes"] = [peak.get("amplitudes") for peak in record["peaks"]]
    if "columns" in meta:
        meta["columns"] = OrderedDict(meta["columns"])
    return _FORMAT.content(table, meta | {"fit": points and _fit_record(*points)})


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".ecsv", ".tex"):
        raise ValueError(
            f"{path.name!r} must end in .ecsv, for the whole result, or in .tex, for "
            "a paper. For other formats use --summary (peaks.write in Python)."
        )


def content_for(
    result: "SearchResult", path: Path, stellar_mass: Scalar | None, error: Scalar
) -> bytes:
    """Return the file that a path's suffix asks for."""
    check_suffix(path)
    if path.suffix.lower() == ".ecsv":
        return search_bytes(result)
    if stellar_mass is None:
        return latex_table(result._record, None, 0).encode()
    refuse_implausible_unit(result._whole[0])
    star = float(in_unit("stellar_mass", stellar_mass, u.M_sun))
    spread = float(in_unit("stellar_mass_error", error, u.M_sun))
    if not (star > 0 and spread >= 0):
        raise ValueError("stellar_mass must be positive, and its error not negative.")
    return latex_table(result._record, star, spread).encode()


def _cell(name: str, value: object) -> object:
    missing = value is np.ma.masked
    if name == "aliases":
        return [] if missing else [float(period) for period in str(value).split()]
    if name == "harmonics":
        return int(np.asarray(value))
    if name in ("origin", "note", "shape"):
        return "" if missing else str(value)
    return None if missing else float(np.asarray(value))


def _restore(table: Table, model: "Model | None") -> Saved:
    meta = table.meta
    record = {k: v for k, v in meta.items() if k not in _ENVELOPE}
    record["peaks"] = [{n: _cell(n, row[n]) for n in table.colnames} for row in table]
    for peak, own in zip(record["peaks"], meta.get("amplitudes", ()), strict=False):
        peak.update({"amplitudes": own} if own else {})
    migrate(meta["format_version"], record, meta.get("fit"))
    units, saved = Units.named(record["units"]), meta.get("fit")
    peak_table(record, units)  # a header that lacks a key fails here
    data, fit = _restored(saved, units, model) if saved else (None, None)
    add_minimum_masses(record)
    return record, data, fit


def read_search(path: str | PathLike[str], model: "Model | None" = None) -> Saved:
    return _FORMAT.read(path, lambda table: _restore(table, model))
