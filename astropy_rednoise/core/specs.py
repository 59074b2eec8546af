"""Between a user's astropy model and the unit-free one that is fitted."""

from collections.abc import Hashable, Iterator
from itertools import product
from typing import Any

import numpy as np
from astropy import units as u
from astropy.modeling import CompoundModel, Model

from .._cache import digest
from .._typing import Array
from ..fitting.terms import ModelSpec, model_name
from ..models import _BUILT_IN
from .units import Units, in_unit

AUTO = ("white", "ar1", "powerlaw")


def parts(model: Model) -> Iterator[Model]:
    """Yield the simple models inside any compound one."""
    if isinstance(model, CompoundModel):
        yield from parts(model.left)
        yield from parts(model.right)
    else:
        yield model


def as_model(noise: Any) -> Model:
    """Return the model that a name, a class or an instance stands for."""
    if isinstance(noise, str):
        if noise.lower() not in _BUILT_IN:
            names = ", ".join(map(repr, ["auto", *_BUILT_IN]))
            raise ValueError(f"noise={noise!r} is not recognized. Choose from {names}.")
        noise = _BUILT_IN[noise.lower()]
    if isinstance(noise, type) and issubclass(noise, Model):
        noise = noise()
    if not isinstance(noise, Model):
        raise TypeError(
            f"noise must be a name, an astropy model or a NoiseFit, not {noise!r}."
        )
    scalars = len(noise.parameters) == len(noise.param_names)
    if (noise.n_inputs, noise.n_outputs) != (1, 1) or not scalars:
        raise ValueError(
            f"{model_name(noise)} cannot be a spectrum: it must map frequency to "
            "power, with a single value for each parameter."
        )
    return noise


def _matching_unit(label: str, unit: Any, units: Units) -> Any:
    """Return the product of the data's units that a user's parameter is given in."""
    for size in range(7):
        found = [
            units.of(dimension)
            for dimension in product(range(3), range(-4, 5))
            if dimension[0] + abs(dimension[1]) == size
            and unit.is_equivalent(units.of(dimension))
        ]
        if unit in found:
            return unit
        if len(set(found)) == 1:
            return found[0]
        if found:
            break
    raise u.UnitConversionError(
        f"{label} has units of '{unit}', which match no one product of the data's "
        f"('{units.value}' and '{units.time}'). Give it in the data's units."
    )


def model_spec(model: Model, units: Units) -> ModelSpec:
    """Copy a model, and find how its parameters convert to the data's units."""
    factors, shown = [], []
    for part in parts(model):
        for name in part.param_names:
            unit, label = getattr(part, name).unit, f"{name} of {model_name(part)}"
            dimension = getattr(part, "_dimensions", {}).get(name)
            target = None if dimension is None else units.of(dimension)
            if unit is not None and target is None:
                target = _matching_unit(label, unit, units)
            factors.append(1.0 if unit is None else in_unit(label, 1 * unit, target))
            shown.append(target if unit is None else unit)
    return ModelSpec(model.deepcopy(), np.array(factors, dtype=float), tuple(shown))


def fitted_model(spec: ModelSpec, values: Array) -> Model:
    """Return a copy of the model with ``values``, which are in the data's units."""
    model = spec.model.deepcopy()
    settings = iter(zip(values / spec.factors, spec.units, strict=False))
    for part in parts(model):
        for name in part.param_names:
            value, unit = next(settings)
            plain = getattr(part, name).unit is None and unit in (None, u.one)
            setattr(part, name, value if plain else value * unit)
    return model


def model_key(model: Model) -> Hashable:
    """Return a key that changes with anything that could change a fit."""
    key: list[Any] = [model_name(model), digest(model.parameters)]
    for name in model.param_names:
        parameter = getattr(model, name)
        key += [parameter.unit, parameter.fixed, tuple(parameter.bounds)]
        key += [parameter.tied, parameter.prior]
    # Settings that are not parameters show only in the model's own attributes.
    for part in parts(model):
        simple = int | float | str | tuple
        key += [
            type(part),
            repr([v for v in vars(part).values() if isinstance(v, simple)]),
        ]
        key += [digest(*(v for v in vars(part).values() if isinstance(v, np.ndarray)))]
    return tuple(item if isinstance(item, Hashable) else id(item) for item in key)
