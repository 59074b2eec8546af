"""Each term as a linear mix of a few fixed processes.

The expected periodogram is linear in the covariance. Once that of each fixed
process is tabulated, a draw's is one row of coefficients times the table.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._cache import digest
from .._typing import Array
from ..spectral.covariance import Covariance
from ..spectral.process import Process
from ..spectral.quadrature import cubic_weights
from .components import SpectralComponent
from .space import ParameterSpace


class Templates(ABC):
    """Fixed processes, and a term's coefficients on them."""

    size: int
    key: tuple[object, str]  # equal for equal processes

    @abstractmethod
    def covariances(self, t: Array) -> list[Covariance]:
        """Return the fixed processes at times ``t``."""

    @abstractmethod
    def coefficients(self, x: Array, values: Callable[[], Array]) -> Array:
        """Return the coefficients at ``x``; ``values()`` are its parameter values."""


class ShapeTemplates(Templates):
    """The term itself at unit variance, at even steps of at most one shape axis."""

    def __init__(
        self, space: ParameterSpace, component: SpectralComponent, position: int | None
    ) -> None:
        self._component, self._position, self._variance = (
            component,
            position,
            space.variance,
        )
        self._share = next(
            (p for p, t in space.normalised.items() if t is component), None
        )
        values = component.unit_amplitude(space.start[None])
        if position is not None:
            self._low, width = (
                space.lower[position],
                (space.upper - space.lower)[position],
            )
            axis = space.ranges[position]

            def along(size: int) -> Array:
                table = np.repeat(values[:1], size, axis=0)
                table[:, axis.index] = axis.value(
                    self._low + np.linspace(0, width, size)
                )
                return table

            # Steps over which the spectrum changes by about a factor e at most.
            trial = along(17)
            shapes = np.log(component.spectrum(component.nodes, trial) + 1e-300)
            shapes -= np.log(component.variance(trial))[:, None]
            rate = 16 * np.nanmax(np.abs(np.diff(shapes, axis=0)))
            values = along(int(np.clip(max(2 * width, 0.8 * rate) + 2, 4, 100)))
            self._step = width / (len(values) - 1)
        self._values, self.size = values, len(values)
        lags = 0.1 / component.nodes[::8]
        closed = component.process(values[0], 1).covariance
        spectra = component.spectrum(component.nodes, values)
        self.key = (
            component.white,
            digest(component.nodes, spectra, closed and closed(lags)),
        )

    def covariances(self, t: Array) -> list[Covariance]:
        if self._component.white:
            return [Covariance(t, white=np.ones(len(t)))]
        rows = zip(self._values, self._component.variance(self._values), strict=True)
        return [
            Covariance(t, (self._component.process(row, 1 / v),)) for row, v in rows
        ]

    def coefficients(self, x: Array, values: Callable[[], Array]) -> Array:
        if self._share is None:
            share = self._component.variance(values())[:, None] / self._variance
        else:
            share = np.exp(x[:, self._share, None])
        if self._position is None:
            return share
        position = (x[:, self._position] - self._low) / self._step
        index, weights = cubic_weights(position, self.size)
        result = np.zeros((len(x), self.size))
        result[np.arange(len(x))[:, None], index] = weights * share
        return result


class TriangleTemplates(Templates):
    """A triangle of power at each node: serves any spectrum."""

    def __init__(self, space: ParameterSpace, component: SpectralComponent) -> None:
        self._component, self._scale = component, component.widths / space.variance
        self.size, self.key = (
            len(component.nodes),
            ("triangles", digest(component.nodes)),
        )

    def covariances(self, t: Array) -> list[Covariance]:
        nodes, triangles = self._component.nodes, np.diag(1 / self._component.widths)
        return [Covariance(t, (Process(nodes, row),)) for row in triangles]

    def coefficients(self, x: Array, values: Callable[[], Array]) -> Array:
        return self._component.spectrum(self._component.nodes, values()) * self._scale


def templates_for(space: ParameterSpace, component: SpectralComponent) -> Templates:
    """Return the smallest basis that is known to be accurate for a term."""
    shape = set(component.shape)
    free = [p for p, axis in enumerate(space.ranges) if axis.index in shape]
    if not shape & set(space.ties.tied):
        if not free:
            return ShapeTemplates(space, component, None)
        if len(free) == 1 and component.ranges.keys() & {"tau", "slope"}:
            return ShapeTemplates(space, component, free[0])
    return TriangleTemplates(space, component)
