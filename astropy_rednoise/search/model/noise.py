"""The noise models among which a search chooses: a base, and optional red terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from astropy.modeling import Model

from ..._typing import Array
from ...fitting.parametric import ParametricNoise

#: A model whose free parameters are a time scale and an amplitude.
Term = type[Model]
Terms = tuple[Term, ...]


class TermState(NamedTuple):
    """The coordinates of one term: ln of its time scale, and of its variance."""

    log_tau: float
    log_variance: float


@dataclass(frozen=True, eq=False)
class NoiseModels:
    """Makes each noise once, as it is needed.

    A noise's coordinates are the shapes of its parts, then their variances, and then
    the white floors. The optional terms are its last parts, in the order of
    ``optional``.
    """

    build: Callable[[Terms], ParametricNoise]
    optional: Terms = ()
    #: The coordinates of a noise that is known, and so is not fitted.
    held: Array | None = None
    _built: dict[Terms, ParametricNoise] = field(default_factory=dict)

    @classmethod
    def only(cls, noise: ParametricNoise, held: Array | None = None) -> "NoiseModels":
        return cls(lambda terms: noise, held=held)

    def __getitem__(self, terms: Terms) -> ParametricNoise:
        if terms not in self._built:
            self._built[terms] = self.build(terms)
        return self._built[terms]

    def _places(self, terms: Terms) -> tuple[Array, Array]:
        """Return the places of the terms' time scales, and of their variances."""
        space, from_end = self[terms].space, np.arange(-len(terms), 0)
        shapes = len(space.ranges) - len(space.amplitudes)
        return shapes + from_end, len(space.ranges) + from_end

    def states(self, terms: Terms, x: Array) -> dict[Term, TermState]:
        taus, variances = self._places(terms)
        return dict(zip(terms, map(TermState, x[taus], x[variances]), strict=True))

    def with_states(
        self, terms: Terms, x: Array, states: dict[Term, TermState]
    ) -> tuple[Terms, Array]:
        """Return the terms and coordinates with ``states`` for the old terms."""
        base = np.delete(x, np.hstack(self._places(terms)))
        new = tuple(term for term in self.optional if term in states)
        taus, variances = self._places(new)
        x = np.full(len(base) + 2 * len(new), np.nan)
        x[taus] = [states[term].log_tau for term in new]
        x[variances] = [states[term].log_variance for term in new]
        x[np.isnan(x)] = base
        return new, self[new].clip(x)
