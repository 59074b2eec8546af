"""The public interface as plain data. Run it under a release to record that release."""

import inspect
import json

import astropy_rednoise
from astropy_rednoise import datasets, models, plotting
from astropy_rednoise.cli.arguments import parser


def _arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in parameters
    ]


def public_calls():
    """Return the arguments of every public function and method; None for attributes."""
    found = {}
    for module in (astropy_rednoise, datasets, models, plotting):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(thing):
                found[path] = _arguments(thing)
                continue
            found[path] = None
            if module is models:
                model = thing() if name != "NoiseModel" else None
                found[path] = model and [
                    [n, "PARAMETER", None] for n in model.param_names
                ]
                continue
            for member, value in inspect.getmembers(thing):
                if member == "__init__" and name == "RedNoiseLombScargle":
                    found[f"{path}.{member}"] = _arguments(value)
                elif not member.startswith("_"):
                    found[f"{path}.{member}"] = (
                        _arguments(value) if callable(value) else None
                    )
    return found


def flags():
    return {
        flag: [action.nargs, sorted(action.choices or ())]
        for action in parser()._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    entries = public_calls() | {"flags": flags()}
    lines = [
        f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
