"""Fitting a family of noises by some likelihood: the steps that all share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._typing import Array
from ..series import Series
from .family import Family
from .optimise import minimise
from .terms import model_name

# The fall in negative log-likelihood that shows error bars to be too large.
_EVIDENCE = 2.0


class Estimator(ABC):
    """A family, a likelihood and the data."""

    family: Family
    series: Series
    frequency: Array  # where the periodogram is compared with the model
    likelihood: str
    #: How many times over the likelihood counts the data, for white noise.
    overcount: float = 1.0
    #: Tolerance and number of starts for the fit to the data.
    care: tuple[float, int] = (1e-8, 12)

    @abstractmethod
    def observe(self, y: Array) -> Array:
        """Return what the likelihood needs of each series, a row for each."""

    @abstractmethod
    def nll(self, x: Array, data: Array) -> Array:
        """Return the negative log-likelihood of each row; infinite if not valid."""

    @abstractmethod
    def objective(
        self, data: Array, x: Array, rows: Array
    ) -> tuple[Array, Array, Array]:
        """Return that of ``data[rows]``, with its gradient and Fisher information."""

    @abstractmethod
    def scan(self, data: Array, near: Array | None) -> tuple[Array, Array, Array]:
        """Return candidates and, for each row and candidate, the NLL and log scale."""

    @cached_property
    def data(self) -> Array:
        return self.observe(self.series.y[:, None]).astype(float)

    def _minimise(
        self, data: Array, x: Array, tolerance: float, lower: Array | None = None
    ) -> tuple[Array, Array]:
        lower = self.family.lower if lower is None else lower
        iterations = 25 if tolerance > 1e-3 else 150
        objective = partial(self.objective, data)
        return minimise(objective, x, lower, self.family.upper, tolerance, iterations)

    def _trust_errors(
        self, data: Array, x: Array, nll: Array, tolerance: float
    ) -> tuple[Array, Array]:
        """Put each error scale back to 1 unless the data demand less."""
        family = self.family
        if not family.space.terms and len(family.floors) == 1:
            return x, nll  # white noise alone: the scatter is measured directly
        for position, given in family.floors.items():
            rows = np.flatnonzero(x[:, position] < given)
            if not len(rows):
                continue
            lower = family.lower.copy()
            for other, limit in family.floors.items():
                if other == position or np.all(x[rows, other] >= limit):
                    lower[other] = max(limit, lower[other])
            held, value = self._minimise(data[rows], x[rows], tolerance, lower)
            fine = value - nll[rows] < _EVIDENCE * self.overcount
            x[rows[fine]], nll[rows[fine]] = held[fine], value[fine]
        return x, nll

    def fit(self, data: Array, near: Array | None = None) -> tuple[Array, Array]:
        """Fit many series, each to well within its statistical error."""
        candidates, nll, scale = self.scan(data, near)
        best = nll.argmin(axis=1)
        shift = scale[np.arange(len(data)), best, None] * self.family.scaling
        tolerance = 0.02
        x, nll = self._minimise(data, candidates[best] + shift, tolerance)
        return self._trust_errors(data, x, nll, tolerance)

    def best(self, near: Array | None = None) -> "Fit":
        """Fit the data, from several starts."""
        family, (tolerance, starts) = self.family, self.care
        candidates, nll, scale = self.scan(self.data, near)
        candidates = candidates + scale[0, :, None] * family.scaling
        chosen: list[int] = []
        for index in np.argsort(nll[0]):
            apart = np.abs(candidates[chosen] - candidates[index]).max(
                axis=1, initial=0
            )
            if np.isfinite(nll[0, index]) and np.all(apart > 1.5):
                chosen.append(index)
            if len(chosen) == starts:
                break
        if not chosen:
            raise ValueError(
                f"{model_name(family.space.spec.model)} gives no valid noise with its "
                "fixed and bounded parameters. Loosen them."
            )
        data = np.repeat(self.data, len(chosen), axis=0)
        x, nll = self._minimise(data, candidates[chosen], tolerance)
        best = [int(nll.argmin())]
        x, nll = self._trust_errors(self.data, x[best], nll[best], tolerance)
        return Fit(self, family.states(x)[0], float(nll[0]))


@dataclass(frozen=True, eq=False)
class Fit:
    """One state of an estimator's family. ``nll`` is in the series' own scale."""

    estimator: Estimator
    state: Array
    nll: float

    @classmethod
    def at(cls, estimator: Estimator, state: Array) -> "Fit":
        """Return the fit with a given state."""
        x = estimator.family.locate(state[None])
        return cls(estimator, state, float(estimator.nll(x, estimator.data)[0]))

    @property
    def family(self) -> Family:
        return self.estimator.family

    @cached_property
    def x(self) -> Array:
        """The coordinates, as a batch of one."""
        return self.family.locate(self.state[None])

    def at_bounds(self) -> tuple[str, ...]:
        """Name the model's parameters that the data cannot tell from a bound."""
        family, names = self.family, []
        for position, axis in enumerate(family.space.axes):
            ends = np.repeat(self.x, 2, axis=0)
            ends[:, position] = family.lower[position], family.upper[position]
            nll = self.estimator.nll(ends, np.repeat(self.estimator.data, 2, axis=0))
            close = np.abs(ends - self.x)[:, position].min() < 1e-3
            if close or nll.min() < self.nll + 1e-3:
                names.append(family.space.names[axis.index])
        return tuple(names)
