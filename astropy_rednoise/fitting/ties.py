"""Tied parameters, for many draws at once."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .._typing import Array
from .components import ModelSpec


class _Column(np.ndarray):
    """Stands in for a `~astropy.modeling.Parameter` with a value per draw."""

    @property
    def value(self) -> Array:
        return np.asarray(self)


class Ties:
    """Fills in the tied columns of a table of values."""

    def __init__(self, spec: ModelSpec, start: Array) -> None:
        self._spec = spec
        names = spec.model.param_names
        self.tied = {
            index: tie
            for index, name in enumerate(names)
            if (tie := spec.model.tied[name])
        }
        self._together = False
        if self.tied:
            self._check(start)
            trial = start * np.array([[1.0], [1.37]])
            singly = self(trial)
            self._together = True
            try:
                self._together = np.allclose(self(trial), singly, rtol=1e-12, atol=0)
            except (AttributeError, TypeError, ValueError):
                self._together = False

    def _check(self, start: Array) -> None:
        """Refuse ties whose result depends on where the tied parameters start."""
        trial, tied = np.tile(start, (2, 1)), list(self.tied)
        trial[1, tied] = 1.3 * trial[1, tied] + 0.1
        first, second = self(trial)
        if circular := [
            self._spec.model.param_names[index]
            for index in tied
            if not np.isclose(first[index], second[index], 1e-12, 0, equal_nan=True)
        ]:
            raise ValueError(
                f"The ties of {', '.join(circular)} are circular. Every chain of ties "
                "must end at a parameter that is free or fixed."
            )

    def __call__(self, values: Array) -> Array:
        if not self.tied:
            return values
        spec = self._spec
        own = values / spec.factors
        # A pass for each tie settles a chain of them in any order.
        ties = list(self.tied.items()) * len(self.tied)
        if self._together:
            columns = own.T.view(_Column)  # a view, so later ties see earlier ones
            model: Any = SimpleNamespace(
                **dict(zip(spec.model.param_names, columns, strict=True))
            )
            for index, tie in ties:
                own[:, index] = tie(model)
        else:
            model = spec.model.copy()
            for row in own:
                for index, tie in ties:
                    model.parameters = row
                    row[index] = self._plain(tie(model), index)
        return own * spec.factors

    def _plain(self, result: Any, index: int) -> float:
        if getattr(result, "unit", None) is None:
            return float(getattr(result, "value", result))
        return float((1 * result).to_value(self._spec.units[index] or ""))

    def depend_on(self, index: int, start: Array) -> bool:
        """Tell whether a tied parameter follows parameter ``index``."""
        trial = np.tile(start, (2, 1))
        trial[1, index] = 1.5 * trial[1, index] + 0.1
        first, second = self(trial)[:, list(self.tied)]
        return bool(np.any(first != second))
