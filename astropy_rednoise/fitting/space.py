"""A model's free parameters as a box of coordinates."""

from typing import Any

import numpy as np

from .._typing import Array
from ..series import Series
from .axes import Axis, known_axis, probed_axis
from .terms import ModelSpec, Term, leaves, model_name
from .ties import Ties

Ranges = dict[tuple[type, str], tuple[float, float]]


class Space:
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
        self.terms: list[Term] = []
        for leaf in leaves(spec.model):
            first = self.terms[-1].where.stop if self.terms else 0
            where = slice(first, first + len(leaf.param_names))
            self.terms.append(Term(leaf, where, self.start, series.scales))
        self.ties = Ties(spec, self.start)
        self.start = self.ties(self.start[None])[0]
        for term in self.terms if floor else ():
            if spec.focus is not None:
                term.refine(spec.focus)
            elif not term.ranges or not any(map(self._free, term.shape)):
                term.refine(self.start)  # a user's defaults may hold a narrow line

        #: White terms that the white floor stands in for, by their amplitude.
        self.absorbed = [
            term.where.start
            for term in self.terms
            if floor
            and term.white
            and self._unconstrained(term.where.start)
            and self._parameters[term.where.start].prior is None
        ]
        self.terms = [t for t in self.terms if t.where.start not in self.absorbed]

        self.axes: list[Axis] = []
        self.amplitudes: dict[int, Term] = {}  # by position among the axes
        self.normalised: dict[int, Term] = {}
        for term in self.terms:
            self.axes += self._shape_axes(term, ranges or {})
        for term in self.terms:
            if term.amplitude is not None and self._free(term.amplitude):
                self.amplitudes[len(self.axes)] = term
                if self._unconstrained(term.amplitude):
                    self.normalised[len(self.axes)] = term
                self.axes.append(self._amplitude_axis(term, term.amplitude))
        box = np.array(
            [axis.coordinate(np.array([axis.low, axis.high])) for axis in self.axes]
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

    def _shape_axes(self, term: Term, ranges: Ranges) -> list[Axis]:
        indices = range(term.where.start, term.where.stop)
        names = dict(zip(indices, term.model.param_names, strict=True))
        free = [i for i in indices if i != term.amplitude and self._free(i)]
        found: dict[int, Axis] = {}
        start = self.start.copy()
        # Twice: a default far from the data's scales hides the other parameters.
        for index in free * 2:
            bounds = self._bounds(index)
            name = names[index]
            if usual := ranges.get((type(term.model), name), term.ranges.get(name)):
                found[index] = known_axis(index, usual, *bounds)
                continue
            axis = found[index] = probed_axis(
                term, index, start, self.variance, *bounds
            )
            if not axis.low < start[index] < axis.high or start[index] == 0:
                ends = axis.coordinate(np.array([axis.low, axis.high]))
                start[index] = axis.value(ends @ [0.4, 0.6])
        return list(found.values())

    def _amplitude_axis(self, term: Term, index: int) -> Axis:
        low, high = self._bounds(index)
        variance = term.variance(term.unit_amplitude(self.start[None]))[0]
        typical = (self.variance / variance) ** (1 / term.exponent)
        reach = 1e20 ** (1 / term.exponent)
        lowest = low if low > 0 else min(typical, high) / reach
        highest = high if high < np.inf else max(typical, low) * reach
        return Axis(index, lowest, highest, "log", term.exponent)

    def values(self, x: Array) -> Array:
        """Return the parameter values at coordinates ``x``."""
        values = np.tile(self.start, (len(x), 1))
        for position, axis in enumerate(self.axes):
            plain = position not in self.normalised
            values[:, axis.index] = axis.value(x[:, position]) if plain else 1
        values = self.ties(values)
        for position, term in self.normalised.items():
            with np.errstate(all="ignore"):
                power = np.exp(x[:, position]) * self.variance / term.variance(values)
            values[:, term.amplitude] = power ** (1 / term.exponent)
        return values

    def locate(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""
        x = np.empty((len(values), len(self.axes)))
        for position, axis in enumerate(self.axes):
            x[:, position] = axis.coordinate(values[:, axis.index])
        for position, term in self.normalised.items():
            x[:, position] = np.log(term.variance(values) / self.variance + 1e-300)
        return x

    def with_shares(self, x: Array) -> Array:
        """Read every amplitude in ``x`` as a log share, and return true coordinates."""
        x = x.copy()
        for position, term in self.amplitudes.items():
            if position not in self.normalised:
                variance = term.variance(term.unit_amplitude(self.values(x)))
                with np.errstate(all="ignore"):
                    x[:, position] += np.log(self.variance / variance)
        return x

    def log_prior(self, x: Array) -> Array:
        """Return the log prior: flat in a coordinate that has none of its own."""
        total = np.zeros(len(x))
        axes = [a for a in self.axes if self._parameters[a.index].prior is not None]
        values = self.values(x) if axes else x
        for axis in axes:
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
