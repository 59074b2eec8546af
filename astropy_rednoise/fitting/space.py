"""A model's free parameters as a box of coordinates."""

from typing import Any

import numpy as np

from .._typing import Array
from ..series import Series
from .components import ModelSpec, SpectralComponent, leaves, model_name
from .ranges import ParameterRange, known_range, probed_range
from .ties import Ties

Ranges = dict[tuple[type, str], tuple[float, float]]


class ParameterSpace:
    """Maps between parameter values and coordinates.

    An amplitude that is otherwise unconstrained gets as its coordinate the log
    of its term's share of the data's variance. That makes fits independent of
    units and of the model's defaults, and nearly separates scale from shape.
    """

    def __init__(
        self,
        spec: ModelSpec,
        series: Series,
        *,
        floor: bool = False,
        ranges: Ranges | None = None,
        shares: tuple[float, float] = (1e-9, 1e4),
    ) -> None:
        self.spec, self.variance = spec, series.scale**2
        self.names: tuple[str, ...] = spec.model.param_names
        self.start = spec.model.parameters * spec.factors
        self._parameters = [getattr(spec.model, name) for name in self.names]
        self.components: list[SpectralComponent] = []
        for leaf in leaves(spec.model):
            first = self.components[-1].where.stop if self.components else 0
            where = slice(first, first + len(leaf.param_names))
            self.components.append(
                SpectralComponent(leaf, where, self.start, series.scales)
            )
        self.ties = Ties(spec, self.start)
        self.start = self.ties(self.start[None])[0]
        for component in self.components if floor else ():
            if spec.focus is not None:
                component.refine(spec.focus)
            elif not component.ranges:
                component.refine(self.start)  # a user's defaults may hold a narrow line

        #: White terms that the white floor stands in for, by their amplitude.
        self.absorbed = [
            component.where.start
            for component in self.components
            if floor
            and component.white
            and self._unconstrained(component.where.start)
            and self._parameters[component.where.start].prior is None
        ]
        self.components = [
            t for t in self.components if t.where.start not in self.absorbed
        ]

        self.ranges: list[ParameterRange] = []
        self.amplitudes: dict[int, SpectralComponent] = {}  # by position among the axes
        self.normalised: dict[int, SpectralComponent] = {}
        for component in self.components:
            self.ranges += self._shape_ranges(component, ranges or {})
        for component in self.components:
            if component.amplitude is not None and self._free(component.amplitude):
                self.amplitudes[len(self.ranges)] = component
                if self._unconstrained(component.amplitude):
                    self.normalised[len(self.ranges)] = component
                self.ranges.append(
                    self._amplitude_range(component, component.amplitude)
                )
        box = np.array(
            [axis.coordinate(np.array([axis.low, axis.high])) for axis in self.ranges]
        ).reshape(-1, 2)
        box[list(self.normalised)] = np.log(shares)
        self.lower, self.upper = box.T

    def _bounds(self, index: int) -> tuple[float, float]:
        low, high = self._parameters[index].bounds
        factor = self.spec.factors[index]
        low = -np.inf if low is None else low * factor
        high = np.inf if high is None else high * factor
        if not low < high:
            raise ValueError(
                f"The bounds of {self.names[index]} in {model_name(self.spec.model)} "
                "leave no room: put the lower one first, or fix the parameter."
            )
        return low, high

    def _free(self, index: int) -> bool:
        return not (self._parameters[index].fixed or index in self.ties.tied)

    def _unconstrained(self, index: int) -> bool:
        if not self._free(index) or self.ties.depend_on(index, self.start):
            return False
        low, high = self._bounds(index)
        return low <= 0 and high == np.inf

    def _shape_ranges(
        self, component: SpectralComponent, ranges: Ranges
    ) -> list[ParameterRange]:
        indices = range(component.where.start, component.where.stop)
        names = dict(zip(indices, component.model.param_names, strict=True))
        free = [i for i in indices if i != component.amplitude and self._free(i)]
        found: dict[int, ParameterRange] = {}
        start = self.start.copy()
        # Twice: a default far from the data's scales hides the other parameters.
        for index in free * 2:
            bounds = self._bounds(index)
            name = names[index]
            if usual := ranges.get(
                (type(component.model), name), component.ranges.get(name)
            ):
                found[index] = known_range(index, usual, *bounds)
                continue
            axis = found[index] = probed_range(
                component, index, start, self.variance, *bounds
            )
            if not axis.low < start[index] < axis.high or start[index] == 0:
                ends = axis.coordinate(np.array([axis.low, axis.high]))
                start[index] = axis.value(ends @ [0.4, 0.6])
        return list(found.values())

    def _amplitude_range(
        self, component: SpectralComponent, index: int
    ) -> ParameterRange:
        low, high = self._bounds(index)
        variance = component.variance(component.unit_amplitude(self.start[None]))[0]
        typical = (self.variance / variance) ** (1 / component.exponent)
        reach = 1e20 ** (1 / component.exponent)
        lowest = low if low > 0 else min(typical, high) / reach
        highest = high if high < np.inf else max(typical, low) * reach
        return ParameterRange(index, lowest, highest, "log", component.exponent)

    def values(self, x: Array) -> Array:
        """Return the parameter values at coordinates ``x``."""
        values = np.tile(self.start, (len(x), 1))
        for position, axis in enumerate(self.ranges):
            plain = position not in self.normalised
            values[:, axis.index] = axis.value(x[:, position]) if plain else 1
        values = self.ties(values)
        for position, component in self.normalised.items():
            with np.errstate(all="ignore"):
                power = (
                    np.exp(x[:, position]) * self.variance / component.variance(values)
                )
            values[:, component.amplitude] = power ** (1 / component.exponent)
        return values

    def locate(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""
        x = np.empty((len(values), len(self.ranges)))
        for position, axis in enumerate(self.ranges):
            x[:, position] = axis.coordinate(values[:, axis.index])
        for position, component in self.normalised.items():
            x[:, position] = np.log(component.variance(values) / self.variance + 1e-300)
        return x

    def with_shares(self, x: Array) -> Array:
        """Read every amplitude in ``x`` as a log share, and return true coordinates."""
        x = x.copy()
        for position, component in self.amplitudes.items():
            if position not in self.normalised:
                variance = component.variance(component.unit_amplitude(self.values(x)))
                with np.errstate(all="ignore"):
                    x[:, position] += np.log(self.variance / variance)
        return x

    def log_prior(self, x: Array) -> Array:
        """Return the log prior: flat in a coordinate that has none of its own."""
        total = np.zeros(len(x))
        ranges = [a for a in self.ranges if self._parameters[a.index].prior is not None]
        values = self.values(x) if ranges else x
        for axis in ranges:
            value = values[:, axis.index]
            own = value / self.spec.factors[axis.index]
            prior = self._parameters[axis.index].prior
            total += _log_density(prior, own, self.names[axis.index])
            total += axis.log_stretch(value)
        return total


def _log_density(prior: Any, values: Array, name: str) -> Array:
    if hasattr(prior, "logpdf"):
        return prior.logpdf(values)
    advice = (
        f"The prior of {name} must be a scipy distribution or a function that "
        "returns a probability density"
    )
    if not callable(prior):
        raise TypeError(f"{advice}, not {prior!r}.")
    try:
        density = np.broadcast_to(prior(values), values.shape)
    except (TypeError, ValueError):
        density = np.array([prior(value) for value in values])
    if np.any(density < 0):
        raise ValueError(f"{advice}. This one is negative: is it a logarithm?")
    with np.errstate(divide="ignore"):
        return np.log(density)
