"""Whether a signal keeps its amplitude and phase, and how its evidence grows."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ..._typing import Array
from ...spectral.regression import Regression, sinusoids
from ..model.solver import Solver, independent
from ..probability.verdict import Verdict
from ..signals.base import Sampling, strongest_order
from ..thresholds import FEWEST_POINTS

_EQUAL_PARTS = 6  # at most, where the times have no seasons
#: A gap ends a season if it is this many times the usual step, and this share of all.
_GAP_STEPS, _GAP_SHARE = 5, 0.02


class Segment(NamedTuple):
    """Times count from mid-span, and phases are in turns, as in a table of lines."""

    start: float
    stop: float
    amplitude: float
    amplitude_error: float
    phase: float
    phase_error: float


def _segment_starts(t: Array, period: float) -> list[int]:
    """Return the first point of each season, or else of each equal part.

    A segment needs a few points and most of a cycle; a shorter one joins the next.
    """
    gaps, span = np.diff(t), np.ptp(t)
    is_break = gaps > max(_GAP_STEPS * np.quantile(gaps, 0.8), _GAP_SHARE * span)
    seasons = (1 + np.flatnonzero(is_break)).tolist()
    count = int(np.clip(span / period, 2, _EQUAL_PARTS))
    parts = t.searchsorted(t[0] + span * np.arange(1, count) / count).tolist()
    shortest = min(0.7 * period, span / 4)
    fewest = max(FEWEST_POINTS, len(t) // _EQUAL_PARTS // 4)

    def is_enough(first: int, stop: int) -> bool:
        return stop - first >= fewest and t[stop - 1] - t[first] >= shortest

    if span / (len(seasons) + 1) < 2 * period:  # too short to show a phase
        seasons = []
    for cuts in (seasons, parts, [len(t) // 2]):
        starts = [0]
        for cut in cuts:
            if is_enough(starts[-1], cut) and is_enough(cut, len(t)):
                starts.append(cut)
        if len(starts) > 1:
            break
    return starts


@dataclass(frozen=True, eq=False)
class Stability:
    """A signal's strongest harmonic, as a sinusoid in the noise that is left by it."""

    solver: Solver
    verdict: Verdict

    @cached_property
    def _frequency(self) -> float:
        signal = self.verdict.signal
        return signal.frequency * strongest_order(signal)

    @cached_property
    def _waves(self) -> Array:
        return sinusoids(self.solver.series.t, np.array([self._frequency]))

    @cached_property
    def _problem(self) -> tuple[Regression, Array]:
        """The regression on everything else, and the values with that sinusoid in."""
        solver, solution, signal = (
            self.solver,
            self.verdict.solution,
            self.verdict.signal,
        )
        others = tuple(other for other in solution.signals if other is not signal)
        rest = replace(solution, signals=others)
        y, t = solver.residuals(rest), solver.series.t
        if signal in solution.steady and signal.harmonics > 1:
            # Its other harmonics stay subtracted.
            turn = np.linspace(0, 1 / signal.frequency, 4096, endpoint=False)
            own = signal.curve(Sampling(turn)) @ sinusoids(
                turn, np.array([self._frequency])
            )
            y = y - solver.curve(signal) + self._waves @ own * 2 / len(turn)
        return Regression(t, solver.factor(rest), solver.design(rest)), y[:, None]

    @cached_property
    def _edges(self) -> list[int]:
        t = self.solver.series.t
        return [*_segment_starts(t, 1 / self._frequency), len(t)]

    @cached_property
    def _waves_by_segment(self) -> Array:
        points = np.arange(len(self._waves))[:, None]
        inside = [(a <= points) & (points < b) for a, b in pairwise(self._edges)]
        return np.hstack([self._waves * rows for rows in inside])

    def segments(self) -> list[Segment]:
        (regression, y), t = self._problem, self.solver.series.t
        white = regression.residuals(self._waves_by_segment)
        gram = white.T @ white
        covariance = np.linalg.inv(gram + 1e-12 * np.trace(gram) * np.eye(len(gram)))
        fit = covariance @ white.T @ regression.residuals(y)[:, 0]
        found = []
        for k, (first, stop) in enumerate(pairwise(self._edges)):
            own = slice(2 * k, 2 * k + 2)
            (sine, cosine), errors = fit[own], covariance[own, own]
            amplitude = max(np.hypot(sine, cosine), 1e-300)
            along, across = np.array([[sine, cosine], [-cosine, sine]]) / amplitude
            phase_error = np.sqrt(across @ errors @ across) / amplitude / (2 * np.pi)
            found.append(
                Segment(
                    start=t[first],
                    stop=t[stop - 1],
                    amplitude=amplitude,
                    amplitude_error=np.sqrt(along @ errors @ along),
                    phase=np.arctan2(cosine, sine) / (2 * np.pi) % 1,
                    phase_error=min(phase_error, 0.5),
                )
            )
        return found

    def p_value(self) -> float:
        """Return that of an F test of one amplitude and phase against one a segment.

        The period was fitted to these data, so both models may change it.
        """
        (regression, y), t = self._problem, self.solver.series.t
        left, white = regression.residuals(y)[:, 0], regression.residuals(self._waves)
        sine, cosine = np.linalg.lstsq(white, left)[0]
        slope = (t * (self._waves @ [-cosine, sine]))[:, None]
        steady = independent(np.hstack([white, regression.residuals(slope)]))
        changing = independent(regression.residuals(self._waves_by_segment), steady)
        added = changing.shape[1] - steady.shape[1]
        freedom = len(t) - regression.design.shape[1] - changing.shape[1]
        if added < 1 or freedom < 1:
            return np.nan
        taken = (left @ changing) ** 2
        ratio = taken[-added:].mean() / ((left @ left - taken.sum()) / freedom)
        return float(fdtrc(added, freedom, ratio))

    def growth(self) -> Array:
        """Return the sinusoid's Δ ln L in the first point, the first two, and so on.

        Whitening uses only earlier points, so sums up to a point serve for those data.
        """
        regression, y = self._problem
        columns = np.hstack([regression.design, self._waves, y])
        white, size = regression.factor.whiten(columns), regression.design.shape[1]
        stops = np.unique(np.linspace(0, len(y), 80).astype(int))
        grams = np.cumsum([white[a:b].T @ white[a:b] for a, b in pairwise(stops)], 0)

        def taken(count: int) -> Array:
            products = grams[:, :count, -1:]
            inverse = np.linalg.pinv(grams[:, :count, :count], 1e-10, hermitian=True)
            return (products.mT @ inverse @ products)[:, 0, 0]

        gains = np.maximum(taken(size + 2) - taken(size), 0) / 2
        return np.column_stack([regression.t[stops[1:] - 1], gains])
