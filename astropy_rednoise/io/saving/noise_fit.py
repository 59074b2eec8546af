"""A `NoiseFit` as an ECSV file: the data in the table, the fit in its header."""

from dataclasses import asdict
from os import PathLike

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..._typing import Array, Record, Scalar
from ..._warnings import warn
from ...core.arguments.observations import Observations
from ...core.arguments.options import RECIPES, Options
from ...core.arguments.specs import ModelLike, as_model, fitted_model, model_spec
from ...core.arguments.units import Units, unit_named
from ...fitting.likelihood import Fit
from ...significance.recipe import Recipe
from ...spectral.band import Band
from .envelope import FileFormat
from .models import CHANGED, check_spectrum, describe, rebuild

#: The data, the recipe, the fit and the seed that chose its model.
Saved = tuple[Observations, Recipe, Fit, int | None]
#: Version 2 is written only for filters on one scale, which version 1 would misread.
_FORMAT = FileFormat("noise fit", newest=2)
_ARRAYS = {
    "time": "t",
    "value": "y",
    "error": "dy",
    "regressors": "regressors",
    "error_covariance": "error_covariance",
}


def _spectrum(fit: Fit) -> Array:
    """Sample the spectrum, by which a changed model class is recognized."""
    space, scales = fit.noise.space, fit.noise.series.scales
    frequency = np.geomspace(1 / scales.span, 0.4 / scales.spacing, 6)
    values = fit.state[None, : len(space.names)]
    return sum(
        (term.spectrum(frequency, values)[0] for term in space.components),
        0 * frequency,
    )


def fit_bytes(
    data: Observations,
    recipe: Recipe,
    fit: Fit,
    seed: int | None,
    parameters: dict[str, Scalar],
    nll: float,
) -> bytes:
    table, space = Table(), fit.noise.space
    for name, attribute in _ARRAYS.items():
        if (values := getattr(data, attribute)) is not None and values.size:
            table[name] = np.array(values)
            unit = {"time": data.units.time}.get(name, data.units.value)
            table[name].unit = unit if values.ndim == 1 and unit != u.one else None
    labels = None
    if data.instrument is not None:
        # The labels stay in the header, where any text survives.
        labels, table["instrument"] = np.unique(data.instrument, return_inverse=True)
    given = fit.noise.space.spec.model
    meta = {
        "seed": seed,
        "settings": {
            "recipe": recipe.name,
            "likelihood": recipe.likelihood,
            "band": {name: float(value) for name, value in asdict(recipe.band).items()},
            "time_unit": recipe.time_unit,
            "trend": data.trend,
            "mean": data.mean,
            "scaled": data.scaled,
        },
        "instruments": None if labels is None else labels.tolist(),
        "regressors": list(data.regressor_names),
        "parameters": {name: str(value) for name, value in parameters.items()},
        "nll": nll,
        "model": describe(
            given, fitted_model(space.spec, fit.state[: len(space.names)])
        ),
        "tied_or_prior": [
            name
            for name in given.param_names
            if given.tied[name] or getattr(given, name).prior is not None
        ],
        "state": fit.state.tolist(),
        "spectrum": _spectrum(fit).tolist(),
    }
    return _FORMAT.content(table, meta, version=2 if data.scaled else 1)


def _data(table: Table) -> Observations:
    arrays: Record = {
        attribute: np.array(table[name], dtype=float)
        if name in table.colnames
        else None
        for name, attribute in _ARRAYS.items()
    }
    scaled = table.meta["settings"].get("scaled", False)
    if table.meta["instruments"] is not None:
        labels = np.array(table.meta["instruments"], dtype=str)
        arrays["instrument"] = labels[np.asarray(table["instrument"])]
        if scaled:
            scales = [table.meta["parameters"][f"scale_{label}"] for label in labels]
            arrays["filter_scales"] = np.array(scales, float)
    units = [unit_named(str(table[name].unit or "")) for name in ("value", "time")]
    return Observations(
        units=Units(*units),
        trend=int(table.meta["settings"]["trend"]),
        mean=table.meta["settings"].get("mean", "fitted"),
        scaled=scaled,
        regressor_names=tuple(table.meta["regressors"]),
        **arrays,
    )


def _restore(table: Table, model: ModelLike | None) -> Saved:
    meta, settings, data = table.meta, table.meta["settings"], _data(table)
    Options(recipe=settings["recipe"], likelihood=settings["likelihood"])  # checks them
    band = Band(**settings["band"])
    recipe = RECIPES[settings["recipe"]](
        settings["likelihood"], band, settings["time_unit"]
    )
    spec = model_spec(
        rebuild(meta["model"]) if model is None else as_model(model), data.units
    )
    likelihood, state = (
        recipe.setup(spec, data.series),
        np.array(meta["state"], float),
    )
    noise = likelihood.noise
    if state.shape != noise.states(noise.lower[None]).shape[1:]:
        raise ValueError(CHANGED)
    check_spectrum(_spectrum(Fit(likelihood, state, 0)), meta["spectrum"])
    if model is None and meta["tied_or_prior"]:
        names = ", ".join(meta["tied_or_prior"])
        warn(
            f"A file cannot hold the tie or prior of {names}: "
            "tied parameters are now fixed, and priors are the defaults. Pass model= "
            "to restore them."
        )
    return data, recipe, recipe.at(spec, data.series, state), meta["seed"]


def read_fit(path: str | PathLike[str], model: ModelLike | None) -> Saved:
    return _FORMAT.read(path, lambda table: _restore(table, model))
