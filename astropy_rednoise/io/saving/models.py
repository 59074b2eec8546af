"""An astropy model as plain data, and back, with no code in between."""

import operator
from collections.abc import Iterator

from astropy import units as u
from astropy.modeling import CompoundModel, Model
from astropy.modeling import models as _models  # noqa: F401  # defines astropy's own

from ..._typing import Record
from ...models import NoiseModel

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


def rebuild(record: Record) -> Model:
    """Return the model of `describe`."""
    if "operator" in record:
        sides = rebuild(record["left"]), rebuild(record["right"])
        return _OPERATORS[record["operator"]](*sides)
    parameters = record["parameters"]
    arguments: Record = {
        name: int(value) for name, value in record["arguments"].items()
    }
    for name, entry in parameters.items():
        unit = 1 if entry["unit"] is None else u.Unit(entry["unit"])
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
