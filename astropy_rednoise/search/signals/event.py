"""What happens once: a step, or a brightening or dimming of any length.

It has no period. Its ``frequency`` is one over its duration.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ..._typing import Array
from ...series import Series
from ..band import SearchBand
from ..view import View
from .base import LOG_RANGE, Candidate, Points, Prior, Signal, best
from .least_squares import fit_in

#: Each outline, as a function of the time from the start over the duration.
_OUTLINES = {
    "step": lambda x: 1.0 * (x >= 0),
    "box": lambda x: 1.0 * ((x >= 0) & (x < 1)),
    "flare": lambda x: (x >= 0) * np.exp(-3 * np.abs(x)),
    "bump": lambda x: np.exp(-16 * np.minimum((x - 0.5) ** 2, 40)),
}
#: ln of the prior odds against any one outline and height.
EVENT_FORM = float(np.log(len(_OUTLINES) * LOG_RANGE))
_SMOOTH, _ROUGH = 16, 48  # cosines across an event whose shape is free


@dataclass(frozen=True, eq=False)
class Event(Signal):
    """An outline, times a series of ``detail`` cosines across its duration.

    So it can take any shape that an eclipse can, and a period gains only by repeating.
    """

    shape, is_free, normal_prior = "event", False, True

    start: float = 0.0
    outline: str = "step"
    detail: int = 1
    #: The prior width of its height.
    width: float = 1.0
    held: bool = field(default=True, kw_only=True)

    @property
    def duration(self) -> float:
        return 1 / self.frequency

    @property
    def _widths(self) -> Array:
        if self.detail == _ROUGH:  # as clouds are, from one point to the next
            return self.width * np.r_[1, np.full(self.detail - 1, 0.06)]
        return self.width * np.r_[1, 0.3 / np.arange(1.0, self.detail)]

    def _terms(self, t: Array) -> Array:
        x = (t - self.start) * self.frequency
        outline = _OUTLINES[self.outline](x)
        terms, is_on = np.zeros((len(t), self.detail)), outline > 1e-12
        angles = np.outer(np.pi * np.clip(x[is_on], 0, 1), np.arange(self.detail))
        terms[is_on] = outline[is_on, None] * np.cos(angles)
        return terms

    def columns(self, at: Points) -> Array:
        return self._terms(at.t) * self._widths

    def slopes(self, at: Points) -> Array:
        return np.zeros((len(at.t), 0))

    def tangent(self, at: Points) -> Array:
        return self.curve(at)[:, None]

    @property
    def freedom(self) -> float:
        return 2 + self.detail**0.5

    def prior(self, band: SearchBand) -> Prior:
        """It may start at any point or at any time, and last any length.

        So a whole night, which begins and ends in long gaps, is a likely event.
        """
        t = band.series.t
        first, last = t.searchsorted([self.start, self.start + self.duration])
        gaps = np.diff(t, prepend=t[0], append=t[-1])
        chance = (1 / len(t) + gaps[first] / np.ptp(t)) / 2
        if self.outline != "step":
            seen = t[max(last, 1) - 1] - t[min(first, len(t) - 1)]
            by_time = gaps[last] / (gaps[last] + abs(seen) + 1e-300)
            chance *= (1 / max(last - first, 2) / np.log(len(t)) + by_time**4) / 2
        return Prior(float(np.log(chance) - EVENT_FORM), np.zeros(0), np.zeros((0, 0)))

    # Proposals

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        """Return the best of a few rough starts, which `refitted` then moves."""
        t, weights = view.series.t, view.regression.factor.diagonal**-2.0
        edges = np.r_[
            t[0] - view.series.scales.spacing / 2, (t[1:] + t[:-1]) / 2, t[-1]
        ]
        # The product of a step or a box with C⁻¹r is a difference of these sums.
        pulls = view.regression.factor.whiten_transposed(view.residuals[:, None])[:, 0]
        sums, shares = (
            np.r_[0, np.cumsum(own)] for own in (pulls, weights / weights.sum())
        )
        sizes = sums[1:-1] ** 2 / (shares * (1 - shares) + 1e-9)[1:-1]
        jumps = np.argsort(-np.abs(view.residuals[1:]))[:2]  # as red noise shows them
        span = view.series.scales.span
        starts = [cls(1 / span, edges[k + 1]) for k in {sizes.argmax(), *jumps}]
        for count in (
            2 ** np.arange(1, int(np.log2(len(t)))) if view.band.light_curve else ()
        ):
            boxes = (sums[count:] - sums[:-count]) ** 2
            first = int(np.argmax(boxes / (shares[count:] - shares[:-count] + 1e-12)))
            starts.append(cls._between(edges[first], edges[first + count], "box", view))
        if view.band.light_curve:  # a box may also run from one jump to another
            start, stop = np.sort(edges[jumps + 1])
            starts.append(cls._between(start, stop, "box", view))
        return [_best_outline(view, starts)]

    @classmethod
    def _between(cls, start: float, stop: float, outline: str, view: View) -> "Event":
        scales = view.series.scales
        duration = np.clip(stop - start, scales.resolution, scales.span / 2)
        return cls(float(1 / duration), float(start), outline)

    @classmethod
    def occurrences(cls, signal: Signal, series: Series) -> list["Event"]:
        """Return a box around each time that a signal leaves its usual level."""
        t, curve = series.t, signal.curve(series)
        size = np.abs(curve - np.median(curve))
        times, margin = t[size > 0.15 * size.max()], series.scales.resolution / 20
        runs = np.split(
            times, np.flatnonzero(np.diff(times) * signal.frequency > 0.2) + 1
        )
        return [
            cls(1 / (np.ptp(run) + 2 * margin), run[0] - margin, "box") for run in runs
        ]

    def in_detail(self, view: View) -> Candidate:
        """Fit it where it is, with a plain shape or a free one."""
        plain = cast("Event", _best_outline(view, [self]).signal)
        details = (1,) if plain.outline == "step" else (1, _SMOOTH, _ROUGH)
        starts = [replace(plain, detail=count) for count in details]
        fits = (fit_in(view, one, steps=0) for one in starts)
        return max(fits, key=lambda one: one.gain)

    def _neighbours(self, view: View) -> Iterator["Event"]:
        """Yield it with another outline, or with an end moved."""
        t, start, stop = view.series.t, self.start, self.start + self.duration

        def moved(edge: float) -> Array:
            near = np.clip(t.searchsorted(edge) + np.array([-1, 1]), 1, len(t) - 1)
            steps = self.duration * np.array([-0.25, -0.05, 0.05, 0.25])
            return np.r_[(t[near] + t[near - 1]) / 2, edge + steps]

        yield self
        if self.outline == "step":
            yield from (replace(self, start=float(edge)) for edge in moved(start))
            # In red noise, only the rise of a flare stands out.
            for points in (8, 32, 128) if view.band.light_curve else ():
                end = start + points * view.series.scales.spacing
                yield self._between(start, end, "flare", view)
            return
        for edge in moved(start):
            yield self._between(edge, stop, self.outline, view)
        for edge in moved(stop):
            yield self._between(start, edge, self.outline, view)
        yield self._between(start, stop, "box", view)
        yield self._between(start, stop + self.duration / 2, "flare", view)
        yield self._between(
            start - self.duration / 2, stop + self.duration / 2, "bump", view
        )

    def refitted(self, view: View) -> Candidate:
        """Move it for as long as that gains, and then let its shape go free."""
        found = _best_outline(view, [self])
        for _ in range(12):
            before, neighbours = found, cast("Event", found.signal)._neighbours(view)
            found = _best_outline(view, list(neighbours))
            if found.gain < before.gain + 0.1:
                break
        return cast("Event", found.signal).in_detail(view)

    # What is quoted

    def height(self, series: Series) -> float:
        """Return its value where that is farthest from 0."""
        curve = self.curve(series)
        return float(curve[np.abs(curve).argmax()])

    def lines(self) -> tuple[Array, Array]:
        return np.array([self.frequency]), np.zeros(1)


def _best_outline(view: View, events: list[Event]) -> Candidate:
    """Return the one whose bare outline gains most, with its height fitted."""
    bare = [replace(event, detail=1, width=1.0) for event in events]
    white = view.regression.residuals(np.hstack([e.columns(view.series) for e in bare]))
    norms, products = np.sum(white**2, axis=0), view.residuals @ white
    # One that the offsets and the other signals span has no height.
    heights = products / np.where(norms > 1e-9 * view.regression.norm, norms, np.inf)
    found = []
    for event, height, taken in zip(bare, heights, heights * products, strict=True):
        gain = (
            view.gain(taken) + event.prior(view.band).log_density - np.log1p(taken) / 2
        )
        sized = replace(
            event, width=abs(height) + 1e-30, coefficients=np.sign([height])
        )
        found.append(Candidate(float(gain), sized))
    return best(found)[0]
