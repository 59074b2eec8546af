"""What the two recipes' noise models have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.covariance import Covariance
from ..spectral.factor import Factor
from ..spectral.process import Process
from .space import ParameterSpace


def _spread_points(size: int, dimensions: int) -> Array:
    """Return points that fill the unit cube evenly (a Kronecker sequence)."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / (dimensions + 1))
    return (
        0.5 + np.outer(np.arange(size), root ** -np.arange(1.0, dimensions + 1))
    ) % 1


class ParametricNoise(ABC):
    """Every noise that a model, with its constraints, allows for one series."""

    series: Series
    space: ParameterSpace
    lower: Array
    upper: Array
    #: Coordinates of the white floor, each with its value for error bars as given.
    floors: dict[int, float]
    #: Simulated series that may share one set of parameters.
    sharing: int
    #: Whether a state has a `covariance`.
    gaussian = False
    #: The instruments that have a white floor of their own.
    labels: tuple[str, ...] = ("",)

    @abstractmethod
    def states(self, x: Array) -> Array:
        """Return the states at coordinates ``x``."""

    @abstractmethod
    def locate(self, states: Array) -> Array:
        """Return the coordinates of states."""

    @abstractmethod
    def parameters(self, states: Array) -> dict[str, Array]:
        """Return what users are told of states, in the data's units."""

    @abstractmethod
    def simulate(self, states: Array, size: int, rng: np.random.Generator) -> Array:
        """Return ``size`` series, shared evenly among the states."""

    @abstractmethod
    def expected(self, state: Array, frequency: Array) -> Array:
        """Return the periodogram that the fit compares with the data's."""

    def covariance(self, state: Array) -> Covariance:
        """Return the covariance, which only a Gaussian noise has."""
        raise NotImplementedError(f"{type(self).__name__} has no covariance.")

    def factors(
        self, x: Array, extra: Array | float = 0, waves: Array | None = None
    ) -> Iterable[Factor | None]:
        """Return the factor at each row of coordinates, or None where it is not valid.

        ``extra`` is a further variance for each point, and ``waves`` are further
        semiseparable terms for each row.
        """
        factors: list[Factor | None] = [None] * len(x)
        for row, state in enumerate(self.states(x)):
            with suppress(np.linalg.LinAlgError):
                if np.isfinite(state).all():
                    total = self.covariance(state).plus(extra)
                    more = () if waves is None else (Process.of_terms(waves[row]),)
                    total = replace(total, processes=total.processes + more)
                    factors[row] = total.factor(trial=True)
        return factors

    def floor_slopes(self, x: Array) -> Array:
        """Return the slope of each point's variance by the coordinate of its floor."""
        nudged = np.array([x, x])
        nudged[1, list(self.floors)] += 1e-6
        low, high = (np.asarray(self.covariance(s).white) for s in self.states(nudged))
        return (high - low) / 1e-6

    def dimensions(self) -> dict[str, tuple[int, int] | None]:
        """Return the `parameters` that are not the model's, with their dimensions."""
        return {}

    @property
    def semiseparable(self) -> bool:
        return False

    def follows(self, state: Array) -> bool:
        """Tell whether the spectrum of a state is represented closely enough."""
        return True

    def adopt(self, state: Array, labels: tuple[str, ...]) -> Array:
        """Return a state that was fitted to other data, with instruments ``labels``."""
        return state

    @property
    def residuals(self) -> Array:
        """The data less the nuisance columns, as the recipe fits them."""
        return self.series.y

    def log_prior(self, x: Array) -> Array:
        return self.space.log_prior(x)

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    @cached_property
    def scaling(self) -> Array:
        """Direction in which the coordinates multiply the whole covariance, or zero."""
        direction = np.zeros(len(self.lower))
        if len(self.space.amplitudes) == len(self.space.components):
            direction[[*self.space.amplitudes, *self.floors]] = 1
        return direction

    def candidates(self, size: int) -> Array:
        """Return starting points that cover the shapes and the mixes of the terms."""
        amplitudes, floors = list(self.space.amplitudes), list(self.floors)
        shapes = [p for p in range(len(self.lower)) if p not in amplitudes + floors]
        # With a free overall scale, one part need not vary.
        anchor = int(self.scaling.any())
        mixes = amplitudes + floors[:1]
        varied = shapes + mixes[anchor:]
        cube = _spread_points(size if varied else 1, max(len(varied), 1))
        low, high = self.lower.copy(), self.upper.copy()
        low[amplitudes], high[amplitudes] = -6, 4
        low[floors], high[floors] = -11, 4
        x = np.zeros((len(cube), len(low)))
        x[:, varied] = low[varied] + cube[:, : len(varied)] * (high - low)[varied]
        x[:, floors] = x[:, floors[:1]]
        if anchor:
            x[:, amplitudes + floors] -= np.logaddexp.reduce(x[:, mixes], 1)[:, None]
        x = self.space.with_shares(x)
        start = self.clip(x[:1])
        start[:, shapes] = self.space.locate(self.space.start[None])[:, shapes]
        return self.clip(np.nan_to_num(np.vstack([x, start]) if shapes else x))
