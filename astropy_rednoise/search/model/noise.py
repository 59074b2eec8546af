"""The noise models among which a search chooses: a base, and optional red terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from astropy.modeling import Model

from ..._typing import Array
from ...fitting.parametric import ParametricNoise
from ...models import Rotation

#: A model whose parameters are an amplitude, a time scale, and any others of its form.
Term = type[Model]
Terms = tuple[Term, ...]
SPOT_DAYS = 150  # for which a rotation keeps its phase at most, if that is two turns


class TermState(NamedTuple):
    """The coordinates of one term: ln of its time scale, and of its variance."""

    log_tau: float
    log_variance: float
    #: Any others. A new term starts in the middle of their ranges.
    form: tuple[float, ...] = ()


@cache
def _shape_count(term: Term) -> int:
    """Count a term's free parameters, but for its amplitude."""
    return sum(not getattr(term, name).fixed for name in term.param_names) - 1


@dataclass(frozen=True, eq=False)
class NoiseModels:
    """Makes each noise once, as it is needed.

    A noise's coordinates are the shapes of its parts, then their variances, and then
    the white floors. Its last parts are the ``optional`` terms in their order, and then
    any rotation.
    """

    build: Callable[[Terms], ParametricNoise]
    optional: Terms = ()
    #: The coordinates of a noise that is known, and so is not fitted.
    held: Array | None = None
    #: The range of periods for a rotation, if the noise may get one.
    rotation_periods: tuple[float, float] | None = None
    day: float | None = None
    _built: dict[Terms, ParametricNoise] = field(default_factory=dict)

    @classmethod
    def only(cls, noise: ParametricNoise, held: Array | None = None) -> "NoiseModels":
        return cls(lambda terms: noise, held=held)

    def __getitem__(self, terms: Terms) -> ParametricNoise:
        if terms not in self._built:
            self._built[terms] = self.build(terms)
        return self._built[terms]

    def places(self, terms: Terms) -> dict[Term, list[int]]:
        """Return where each term's coordinates lie, in the order of a `TermState`."""
        space, found = self[terms].space, {}
        shapes, variance = len(space.ranges) - len(space.amplitudes), len(space.ranges)
        for term in reversed(terms):
            first, variance = shapes - _shape_count(term), variance - 1
            found[term], shapes = [first, variance, *range(first + 1, shapes)], first
        return {term: found[term] for term in terms}

    def states(self, terms: Terms, x: Array) -> dict[Term, TermState]:
        return {
            term: TermState(x[tau], x[variance], tuple(x[form]))
            for term, (tau, variance, *form) in self.places(terms).items()
        }

    def with_states(
        self, terms: Terms, x: Array, states: dict[Term, TermState]
    ) -> tuple[Terms, Array]:
        """Return the terms and coordinates with ``states`` for the old terms."""
        base = np.delete(x, [*chain(*self.places(terms).values())])
        new = tuple(term for term in (*self.optional, Rotation) if term in states)
        noise = self[new]
        x, is_base = (noise.lower + noise.upper) / 2, np.ones(len(noise.lower), bool)
        for term, places in self.places(new).items():
            log_tau, log_variance, form = states[term]
            x[places[: 2 + len(form)]] = log_tau, log_variance, *form
            is_base[places] = False
        x[is_base] = base
        return new, np.clip(x, noise.lower, self.upper(new, x))

    def upper(self, terms: Terms, x: Array) -> Array:
        """Return the highest coordinates. Spots last for few turns of a slow star."""
        noise = self[terms]
        upper = noise.upper.copy()
        if self.day and (places := self.places(terms).get(Rotation)):
            period, _, coherence, *_ = places
            longest = np.log(SPOT_DAYS * self.day) - x[period]
            upper[coherence] = np.clip(
                longest, noise.lower[coherence], upper[coherence]
            )
        return upper

    def rotation_starts(self, lines: Array | None) -> Array:
        """Return periods for a rotation: all, or those with a harmonic at a line."""
        if not self.rotation_periods:
            return np.zeros(0)
        low, high = self.rotation_periods
        if lines is None:
            return np.exp(np.arange(np.log(low), np.log(high), 0.06))  # a line's width
        periods = np.outer([1, 2, 3], 1 / (lines + 1e-300)).ravel()
        return periods[(low < periods) & (periods < high)]

    def starts_without(self, term: Term, terms: Terms, x: Array) -> tuple[Terms, Array]:
        """Return the terms less one, and rows of coordinates to fit them from.

        Its variance may be lost, or may go to any other part of the noise.
        """
        states = self.states(terms, x)
        gone = states.pop(term)
        fewer, x = self.with_states(terms, x, states)
        noise = self[fewer]
        heirs = [[], *([place] for place in noise.space.amplitudes), list(noise.floors)]
        starts = np.tile(x, (len(heirs), 1))
        for start, places in zip(starts, heirs, strict=True):
            start[places] = np.logaddexp(start[places], gone.log_variance)
        return fewer, starts

    def starts_with(
        self,
        term: Term,
        terms: Terms,
        x: Array,
        visits: Array | None,
        periods: Array | None = None,
    ) -> tuple[Terms, Array, bool]:
        """Return the terms with one more, and rows of coordinates to fit them from.

        Return too whether it may take the place of the red noise. A term that has a
        period starts from some ``periods``.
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
        if periods is not None:
            taus, level = periods, np.logaddexp.reduce([*levels, *x[red]])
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
        if (
            len(states) < len(red) and periods is None
        ):  # the base may have to change its part altogether
            starts += list(self[more].candidates(16))
        return more, np.array(starts), may_replace
