"""Carrying a fit over to other data, another band or the other recipe."""

from dataclasses import replace

from astropy.modeling import Model

from ...spectral.band import Band
from ..arguments.observations import Observations
from .fit import NoiseFit


def _filter_scales(data: Observations) -> dict[str, float]:
    labels, scales = data.series.nuisance.labels, data.series.filter_scales
    return {k: 1.0 if scales is None else scales[i] for i, k in enumerate(labels)}


def transferred(
    noise: NoiseFit, data: Observations, band: Band
) -> tuple[NoiseFit, bool]:
    """Return the same noise at these data's times, and whether they are other data."""
    recipe, fit = noise._recipe, noise._fit
    if noise._data.units != data.units:
        old, new = noise._data.units, data.units
        raise ValueError(
            f"noise was fitted to values in '{old.value}' at times in '{old.time}', "
            f"but these are in '{new.value}' and '{new.time}'. Convert the data, or "
            "pass noise.model to fit it again."
        )
    foreign = not data.same_as(noise._data)
    inside = recipe.band.minimum <= band.minimum and band.maximum <= recipe.band.maximum
    covered = inside or not recipe.standardizes
    if data.key == noise._data.key and covered:
        return noise, False
    if foreign:
        recipe = replace(recipe, band=band)
    spec = fit.noise.space.spec
    target = recipe.setup(spec, data.series, band).noise
    state = target.adopt(fit.state, fit.noise.labels)
    if len(fit.noise.labels) > 1:  # a state ends with jitters, on the series' scales
        was, now = _filter_scales(noise._data), _filter_scales(data)
        state[-len(target.labels) :] *= [was[k] / now[k] for k in target.labels]
    moved = recipe.at(spec, data.series, state, band)
    return NoiseFit._of(data, recipe, moved, noise._seed), foreign


def shape_of(noise: NoiseFit) -> Model:
    """Return the fitted model with all but its amplitudes fixed.

    A published fit describes standardized data and has no white floor, so only
    its shape means anything to a covariance.
    """
    model, space = noise.model, noise._fit.noise.space
    amplitudes = {term.amplitude for term in space.components}
    for index, name in enumerate(model.param_names):
        if index not in amplitudes and not model.tied[name]:
            getattr(model, name).fixed = True
    return model
