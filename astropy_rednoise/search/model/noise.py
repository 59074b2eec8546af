"""The noise models among which a search chooses: a base, and optional red terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from astropy.modeling import Model

from ..._typing import Array
from ...fitting.parametric import ParametricNoise
from ...models import Rotation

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
    #: The range of periods for a rotation among those terms.
    rotation_periods: tuple[float, float] = 0, 0
    _built: dict[Terms, ParametricNoise] = field(default_factory=dict)

    @classmethod
    def only(cls, noise: ParametricNoise, held: Array | None = None) -> "NoiseModels":
        return cls(lambda terms: noise, held=held)

    def __getitem__(self, terms: Terms) -> ParametricNoise:
        if terms not in self._built:
            self._built[terms] = self.build(terms)
        return self._built[terms]

    def places(self, terms: Terms) -> tuple[Array, Array]:
        """Return the places of the terms' time scales, and of their variances."""
        space, from_end = self[terms].space, np.arange(-len(terms), 0)
        shapes = len(space.ranges) - len(space.amplitudes)
        return shapes + from_end, len(space.ranges) + from_end

    def states(self, terms: Terms, x: Array) -> dict[Term, TermState]:
        taus, variances = self.places(terms)
        return dict(zip(terms, map(TermState, x[taus], x[variances]), strict=True))

    def with_states(
        self, terms: Terms, x: Array, states: dict[Term, TermState]
    ) -> tuple[Terms, Array]:
        """Return the terms and coordinates with ``states`` for the old terms."""
        base = np.delete(x, np.hstack(self.places(terms)))
        new = tuple(term for term in self.optional if term in states)
        taus, variances = self.places(new)
        x = np.full(len(base) + 2 * len(new), np.nan)
        x[taus] = [states[term].log_tau for term in new]
        x[variances] = [states[term].log_variance for term in new]
        x[np.isnan(x)] = base
        return new, self[new].clip(x)

    def starts_with(
        self, term: Term, terms: Terms, x: Array, visits: Array | None
    ) -> tuple[Terms, Array, bool]:
        """Return the terms with one more, and rows of coordinates to fit them from.

        Return too whether it may take the place of the red noise.
        """
        noise, states = self[terms], self.states(terms, x)
        series, scales = noise.series, noise.series.scales
        red, white = list(noise.space.amplitudes), list(noise.floors)
        times = series.t
        if visits is not None and states:
            times = times[np.unique(visits, return_index=True)[1]]
        shortest = max(float(np.median(np.diff(times))), scales.spacing)

        # It starts with a part of the white noise, or of a red noise that is as brief.
        is_brief = len(states) == len(red) and all(
            state.log_tau < np.log(shortest) for state in states.values()
        )
        brief = white + red if is_brief else white
        levels = list(x[red]) if is_brief else []
        if white:  # a typical point's: what suits the worst instrument swamps the best
            levels.append(np.median(x[white][series.groups]))
        donors = [(brief, 0.3, max(levels) - 1.5)] if brief else []
        # Or it starts beside the red noise, or in its place.
        may_replace = bool(red) and not (states and is_brief)
        if may_replace:
            total = np.logaddexp.reduce(x[red])
            donors += [(red, 0.3, total), (red, 3, total), (red, 8, total)]

        taus = np.geomspace(shortest, scales.span / 4, 7)
        # Where the times are clustered, a noise may last only as long as a cluster.
        within_cluster = max(float(np.quantile(np.diff(times), 0.2)), scales.resolution)
        if red and within_cluster < shortest / 10:
            taus = np.r_[np.sqrt(within_cluster * shortest), taus]
        if term is Rotation:  # its time scale is a period, whose line is narrow
            low, high = self.rotation_periods
            taus = np.geomspace(low, high, int(np.log(high / low) / 0.06) + 1)
            level = np.logaddexp.reduce([*levels, *x[red]])
            donors = [(white + red, 0.3, level - 1.5), (white + red, 1, level - 0.5)]
        starts = []
        for tau in taus:
            for places, loss, log_variance in donors:
                start = x.copy()
                start[places] -= loss
                new = self.states(terms, start)
                new[term] = TermState(np.log(tau), log_variance)
                more, start = self.with_states(terms, start, new)
                starts.append(start)
        if len(states) < len(red):  # the base may have to change its part altogether
            starts += list(self[more].candidates(16))
        return more, np.array(starts), may_replace
