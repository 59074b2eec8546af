"""An astropy model as plain data, and back, with no code in between."""

import operator
from collections.abc import Iterator

import numpy as np
from astropy.modeling import CompoundModel, Model
from astropy.modeling import models as _models  # noqa: F401  # defines astropy's own

from ..._typing import Array, Record
from ...core.arguments.units import unit_named
from ...fitting.components import ModelSpec, leaves
from ...models import NoiseModel
from ...series import Scales

CHANGED = (
    "Its model gave another spectrum when it was saved. Pass the model that was fitted "
    "as model=."
)
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "|": operator.or_,
}


def describe(model: Model, fitted: Model) -> Record:
    """Return the model as it was given; what is not free takes its fitted value."""
    if isinstance(model, CompoundModel):
        return {
            "operator": model.op,
            "left": describe(model.left, fitted.left),
            "right": describe(model.right, fitted.right),
        }
    parameters = {}
    for name in model.param_names:
        given = getattr(model, name)
        held = bool(given.fixed or given.tied)
        parameters[name] = {
            "value": float((getattr(fitted, name) if held else given).value),
            "unit": None if given.unit is None else str(given.unit),
            "fixed": held,
            "bounds": [None if end is None else float(end) for end in given.bounds],
        }
    return {
        "class": type(model).__name__,
        "module": type(model).__module__,
        "arguments": model._structure() if isinstance(model, NoiseModel) else {},
        "parameters": parameters,
    }


def _subclasses(base: type) -> Iterator[type]:
    children: list[type] = base.__subclasses__()
    for cls in reversed(children):  # the latest definition first
        yield cls
        yield from _subclasses(cls)


def _class(record: Record) -> type:
    """Find a model class among those already defined. Nothing is imported."""
    found = [
        cls
        for cls in _subclasses(Model)
        if cls.__name__ == record["class"] and getattr(cls, "fittable", False) is True
    ]
    if not found:
        raise ValueError(
            f"Its model, {record['class']!r}, is not defined. Define or import that "
            "class first, or pass the model as model=."
        )
    return min(found, key=lambda cls: cls.__module__ != record["module"])


def spectrum(spec: ModelSpec, state: Array, scales: Scales) -> Array:
    """Sample the spectrum, by which a changed model class is recognized."""
    frequency = np.geomspace(1 / scales.span, 0.4 / scales.spacing, 6)
    total, first = 0 * frequency, 0
    for leaf in leaves(spec.model):
        where = slice(first, first := first + len(leaf.param_names))
        total += leaf.evaluate(frequency, *state[where])
    return total


def check_spectrum(found: Array, saved: list[float]) -> None:
    """Refuse a model whose class has changed since its spectrum was saved."""
    if not np.allclose(found, saved, rtol=1e-6, atol=0):
        raise ValueError(CHANGED)


def _size(record: Record) -> int:
    return _size(record["left"]) + _size(record["right"]) if "operator" in record else 1


def rebuild(record: Record, given: "Model | None" = None) -> Model:
    """Return the model of `describe`, with a ``given`` one as its first summands."""
    if given is not None and _size(record) <= given.n_submodels:
        return given
    if "operator" in record:
        sides = rebuild(record["left"], given), rebuild(record["right"])
        return _OPERATORS[record["operator"]](*sides)
    parameters = record["parameters"]
    arguments: Record = {
        name: int(value) for name, value in record["arguments"].items()
    }
    for name, entry in parameters.items():
        unit = 1 if entry["unit"] is None else unit_named(entry["unit"])
        arguments[name] = float(entry["value"]) * unit
    try:
        model = _class(record)(**arguments)
    except TypeError:
        raise ValueError(
            f"Its model, {record['class']!r}, cannot be built from its parameters "
            "alone. Pass the model as model=."
        ) from None
    for name, entry in parameters.items():
        getattr(model, name).fixed = bool(entry["fixed"])
        getattr(model, name).bounds = tuple(entry["bounds"])
    return model
