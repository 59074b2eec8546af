"""Fitting a family of noises by some likelihood: the steps that all share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._typing import Array
from ..series import Series
from .components import model_name
from .optimise import minimise
from .parametric import ParametricNoise

# The fall in negative log-likelihood that shows error bars to be too large.
_EVIDENCE = 2.0
#: Above this many white floors, they are handled together.
FEW_FLOORS = 8


class Likelihood(ABC):
    """A family, a likelihood and the data."""

    noise: ParametricNoise
    series: Series
    frequency: Array  # where the periodogram is compared with the model
    #: How many times over the likelihood counts the data, for white noise.
    overcount: float = 1.0
    #: Tolerance and number of starts for the fit to the data.
    care: tuple[float, int] = (1e-7, 12)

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

    @property
    def observed(self) -> Series:
        """The series whose periodogram is compared with the model."""
        return self.series

    def normalising_term(self, psd_unit: float) -> float:
        """Return what turns `nll` into that of the data in their own units."""
        return len(self.frequency) * float(np.log(psd_unit))

    @cached_property
    def data(self) -> Array:
        return self.observe(self.series.y[:, None]).astype(float)

    def _minimise(
        self, data: Array, x: Array, tolerance: float, lower: Array | None = None
    ) -> tuple[Array, Array]:
        lower = self.noise.lower if lower is None else lower
        iterations = 25 if tolerance > 1e-3 else 150
        objective = partial(self.objective, data)
        return minimise(objective, x, lower, self.noise.upper, tolerance, iterations)

    def _doubtful_floors(self) -> dict[int, float]:
        """Return the floors, unless white noise is all and so is measured directly."""
        noise = self.noise
        return noise.floors if noise.space.components or len(noise.floors) > 1 else {}

    def _trust_errors(self, x: Array, nll: float) -> tuple[Array, float]:
        """Put each error scale back to 1 unless the data demand less."""
        floors = self._doubtful_floors()
        if len(floors) > FEW_FLOORS:
            return self._trust_most_errors(x, floors)
        for position, given in floors.items():
            if x[0, position] >= given:
                continue
            lower = self.noise.lower.copy()
            for other, limit in floors.items():
                if other == position or x[0, other] >= limit:
                    lower[other] = max(limit, lower[other])
            held, value = self._minimise(self.data, x, self.care[0], lower)
            if value[0] - nll < _EVIDENCE * self.overcount:
                x, nll = held, value[0]
        return x, nll

    def _trust_most_errors(
        self, x: Array, floors: dict[int, float]
    ) -> tuple[Array, float]:
        """Decide the same for many floors at once, each by its own curvature."""
        where, given = np.array(list(floors)), np.array(list(floors.values()))
        information = self.objective(self.data, x, np.zeros(1, int))[2][0].diagonal()
        short = np.clip(given - x[0, where], 0, 50)
        kept = information[where] * 2 * (short - 1 + np.exp(-short)) >= _EVIDENCE
        lower = self.noise.lower.copy()
        lower[where] = np.where(kept, lower[where], np.maximum(given, lower[where]))
        x, nll = self._minimise(self.data, x, self.care[0], lower)
        return x, nll[0]

    def _lower_near(self, near: Array | None) -> Array:
        """Return bounds under which error bars that ``near`` takes as given stay so."""
        lower = self.noise.lower.copy()
        for position, given in self._doubtful_floors().items():
            if near is not None and near[0, position] >= given - 1e-9:
                lower[position] = max(given, lower[position])
        return lower

    def fit(self, data: Array, near: Array | None = None) -> tuple[Array, Array]:
        """Fit many series, each to well within its statistical error."""
        candidates, nll, scale = self.scan(data, near)
        best = nll.argmin(axis=1)
        shift = scale[np.arange(len(data)), best, None] * self.noise.scaling
        return self._minimise(
            data, candidates[best] + shift, 0.02, self._lower_near(near)
        )

    def best(self, near: Array | None = None) -> "Fit":
        """Fit the data, from several starts."""
        noise, starts = self.noise, self.care[1]
        candidates, nll, scale = self.scan(self.data, near)
        candidates = candidates + scale[0, :, None] * noise.scaling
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
                f"{model_name(noise.space.spec.model)} gives no valid noise with its "
                "fixed and bounded parameters. Loosen them."
            )
        return self.descend_from(candidates[chosen])

    def descend_from(self, starts: Array) -> "Fit":
        """Fit the data from each row of coordinates, and return the best."""
        noise, data = self.noise, np.repeat(self.data, len(starts), axis=0)
        x, nll = self._minimise(data, starts, self.care[0])
        x, lowest = self._trust_errors(x[[nll.argmin()]], nll.min())
        return Fit(self, noise.states(x)[0], float(lowest))


@dataclass(frozen=True, eq=False)
class Fit:
    """One state of an estimator's family. ``nll`` is in the series' own scale."""

    likelihood: Likelihood
    state: Array
    nll: float

    @classmethod
    def at(cls, likelihood: Likelihood, state: Array) -> "Fit":
        """Return the fit with a given state."""
        x = likelihood.noise.locate(state[None])
        return cls(likelihood, state, float(likelihood.nll(x, likelihood.data)[0]))

    @property
    def noise(self) -> ParametricNoise:
        return self.likelihood.noise

    @cached_property
    def x(self) -> Array:
        """The coordinates, as a batch of one."""
        return self.noise.locate(self.state[None])

    def at_bounds(self) -> tuple[str, ...]:
        """Name the model's parameters that the data cannot tell from a bound."""
        noise, names = self.noise, []
        for position, axis in enumerate(noise.space.ranges):
            ends = np.repeat(self.x, 2, axis=0)
            ends[:, position] = noise.lower[position], noise.upper[position]
            nll = self.likelihood.nll(ends, np.repeat(self.likelihood.data, 2, axis=0))
            close = np.abs(ends - self.x)[:, position].min() < 1e-3
            if close or nll.min() < self.nll + 1e-3:
                names.append(noise.space.names[axis.index])
        return tuple(names)
