"""Carrying a fit over to other data, another band or the other recipe."""

from dataclasses import replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.noise import Noise
from ..spectral.band import Band
from .data import Data
from .noise_fit import NoiseFit


def _regrouped(state: Array, old: Noise, new: Noise) -> Array:
    """Give each instrument of the new data the white noise that it had."""
    values, scales, jitters = old.split(state)
    if len(old.labels) == 1:
        index = [0] * len(new.labels)
    elif missing := set(new.labels) - set(old.labels):
        raise ValueError(
            f"noise has a jitter for the instruments {old.labels}, but none for "
            f"{min(missing)!r}. Pass noise.model to fit it to these data."
        )
    else:
        index = [old.labels.index(label) for label in new.labels]
    return np.r_[values, scales[index], jitters[index]]


def transferred(noise: NoiseFit, data: Data, band: Band) -> tuple[NoiseFit, bool]:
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
    covered = recipe.name == "calibrated" or inside
    if data.key == noise._data.key and covered:
        return noise, False
    if foreign:
        recipe = replace(recipe, band=band)
    estimator = recipe.estimator(fit.family.space.spec, data.series, band)
    state = fit.state
    if isinstance(fit.family, Noise) and isinstance(estimator.family, Noise):
        state = _regrouped(state, fit.family, estimator.family)
    moved = recipe.at(fit.family.space.spec, data.series, state, band)
    return NoiseFit._of(data, recipe, moved, noise._seed), foreign


def shape_of(noise: NoiseFit) -> Model:
    """Return the fitted model with all but its amplitudes fixed.

    A published fit describes standardized data and has no white floor, so only
    its shape means anything to a covariance.
    """
    model, space = noise.model, noise._fit.family.space
    amplitudes = {term.amplitude for term in space.terms}
    for index, name in enumerate(model.param_names):
        if index not in amplitudes and not model.tied[name]:
            getattr(model, name).fixed = True
    return model
