"""Between a user's astropy model and the unit-free one that is fitted."""

from collections.abc import Hashable, Iterator, Mapping
from functools import reduce
from itertools import product
from numbers import Number
from operator import add
from typing import TypeAlias

import numpy as np
from astropy import units as u
from astropy.modeling import CompoundModel, Model

from ..._cache import digest
from ..._typing import Array
from ...fitting.components import ModelSpec, model_name
from ...models import _BUILT_IN
from ...series import Scales
from .units import Units, in_unit

ModelLike: TypeAlias = str | Model | type[Model]
AUTO = ("white", "ar1", "powerlaw")
# Every model has these attributes, which astropy fills as the model is used.
_ASTROPYS = {*vars(_BUILT_IN["ar1"]()), "_mconstraints", "_constraints_cache"}


def parts(model: Model) -> Iterator[Model]:
    """Yield the simple models inside any compound one."""
    if isinstance(model, CompoundModel):
        yield from parts(model.left)
        yield from parts(model.right)
    else:
        yield model


def as_model(noise: ModelLike) -> Model:
    """Return the model that a name, a class or an instance stands for."""
    if isinstance(noise, str):
        names = [name.strip() for name in noise.lower().split("+")]
        if not set(names) <= set(_BUILT_IN):
            raise ValueError(
                f"noise={noise!r} is not recognized. Choose 'auto', or one or a sum "
                f"(as in 'ar1+quasiperiodic') of {', '.join(map(repr, _BUILT_IN))}."
            )
        noise = reduce(add, (_BUILT_IN[name]() for name in names))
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


def _matching_unit(label: str, unit: u.UnitBase, units: Units) -> u.UnitBase:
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


def _fingerprint(value: object, depth: int = 4) -> Hashable:
    """Return what an attribute holds now; what cannot be read counts by identity."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return digest(np.asarray(value)), str(getattr(value, "unit", ""))
    if value is None or isinstance(value, Number | str | bytes | u.UnitBase):
        return repr(value)
    if isinstance(value, Mapping):
        value = list(value.items())
    if depth and isinstance(value, list | tuple | set | frozenset):
        return tuple(_fingerprint(item, depth - 1) for item in value)
    inside = (
        _fingerprint(vars(value), depth - 1)
        if depth and hasattr(value, "__dict__")
        else None
    )
    return (value if isinstance(value, Hashable) else id(value)), inside


def _behaviour(part: Model, scales: Scales) -> str:
    """Sample the spectrum, which shows settings that are kept outside the model."""
    frequency = np.geomspace(0.1 / scales.span, 0.5 / scales.resolution, 64)
    with np.errstate(all="ignore"):
        spectra = [
            np.asarray(part.evaluate(frequency, *values), dtype=float)
            for values in (part.parameters, 0.9 * part.parameters + 0.01)
        ]
    return digest(*spectra)


def model_key(model: Model, scales: Scales) -> Hashable:
    """Return a key that changes with anything that could change a fit."""
    key: list[object] = [model_name(model), digest(model.parameters)]
    for name in model.param_names:
        parameter = getattr(model, name)
        key += [parameter.unit, parameter.fixed, tuple(parameter.bounds)]
        key += [parameter.tied, parameter.prior]
    for part in parts(model):
        own = {
            name: value
            for name, value in vars(part).items()
            if name not in part.param_names and name not in _ASTROPYS
        }
        key += [type(part), _fingerprint(own), _behaviour(part, scales)]
    return tuple(item if isinstance(item, Hashable) else id(item) for item in key)
