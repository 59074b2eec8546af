"""The amplitude at which a search would find one more sinusoid.

Sinusoids of many phases are added to the residuals. One is found if its Δ ln L, with
the noise fitted both with it and without it, reaches the search's threshold. To fit the
noise anew for each would take minutes. So a few are judged in full, by the search's own
verdict, at each rung of a fixed ladder of frequencies. Any other takes the likeliest
noise of the two rungs beside it, and needs the Δ ln L that they need.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..spectral.regression import Regression, sinusoids
from .model.solution import Solution, better
from .model.solver import Solver, independent
from .moves.drop import dropped
from .moves.noise import choose_terms
from .probability.verdict import Judge
from .signals.base import Signal
from .thresholds import FEWEST_CYCLES
from .trials import log_expected

_PHASES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
#: The amplitudes that are tried, in units of their error under the search's noise.
_AMPLITUDES = np.geomspace(0.5, 1e4, 150)
#: The ladder's rungs are this factor apart. So many sinusoids are judged at each.
_RUNG, _FEWEST_FITS, _MOST_FITS = 1.5, 4, 14


class _Sums(NamedTuple):
    """Under one noise, the Gram matrix of the residuals, a sine and a cosine."""

    half_log_determinant: float
    gram: Array
    #: The same, with a parabola fitted if the signal does not repeat.
    drifting: Array


class _Rung(NamedTuple):
    """The noises that imitate a sinusoid near its limit, and the Δ ln L that passes."""

    noises: list[Regression]
    needed: float


@dataclass(frozen=True, eq=False)
class Completeness:
    """``solver`` holds a search's residuals, with all that was fitted in its design."""

    solver: Solver
    solution: Solution
    kind: type[Signal]
    probability: float
    #: The share of the phases that is to be found.
    recovery: float
    _rungs: dict[int, _Rung] = field(default_factory=dict)

    def _regression(self, solver: Solver, solution: Solution) -> Regression:
        series = self.solver.series
        return Regression(series.t, solver.factor(solution), series.design)

    def _sums(self, noise: Regression, frequency: float) -> _Sums:
        series = self.solver.series
        waves = sinusoids(series.t, np.array([frequency]))
        columns = noise.residuals(np.column_stack([series.y, waves]))
        gram = drifting = columns.T @ columns
        if frequency * series.scales.span < FEWEST_CYCLES:
            powers = (series.t[:, None] / series.scales.span) ** [1, 2]
            left, whole = noise.residuals(powers), noise.factor.whiten(powers)
            is_new = np.linalg.norm(left, axis=0) > 1e-6 * np.linalg.norm(whole, axis=0)
            along = columns.T @ independent(left[:, is_new])
            drifting = gram - along @ along.T
        return _Sums(noise.half_log_determinant, gram, drifting)

    def _log_likelihood(self, halves: Array, chi2: Array) -> Array:
        """Return the highest ln L, given each noise's chi-square on the last axis."""
        if self.solver.noises.held is not None:
            return np.max(-halves - chi2 / 2, axis=-1)
        freedom = self.solver.series.degrees_of_freedom
        return np.max(-halves - freedom / 2 * np.log(np.maximum(chi2, 1e-12)), axis=-1)

    def _gains(
        self, frequency: float, noises: list[Regression]
    ) -> tuple[Array, Array] | None:
        """Return amplitudes, and a row of Δ ln L for each, over the phases.

        Return None if the model holds such a sinusoid already.
        """
        sums = (self._sums(noise, frequency) for noise in noises)
        halves, grams, drifting = map(np.array, zip(*sums, strict=True))
        if (weight := np.trace(grams[0, 1:, 1:]) / 2) < 1e-9 * noises[0].norm:
            return None
        products = grams[:, 1:, :1]
        inverse = np.linalg.pinv(grams[:, 1:, 1:], 1e-9, hermitian=True)
        taken = (products.mT @ inverse @ products)[:, 0, 0]
        with_it = self._log_likelihood(halves, grams[:, 0, 0] - taken)

        amplitudes = _AMPLITUDES / np.sqrt(weight)
        turn = np.array([np.cos(_PHASES), np.sin(_PHASES)])
        linear = 2 * (drifting[:, 0, 1:] @ turn).T
        square = np.einsum("ip,nij,jp->pn", turn, drifting[:, 1:, 1:], turn)
        size = amplitudes[:, None, None]
        chi2 = drifting[:, 0, 0] + size * linear + size**2 * square
        return amplitudes, with_it - self._log_likelihood(halves, chi2)

    def _limit(self, frequency: float, rung: _Rung) -> float:
        if not (curves := self._gains(frequency, rung.noises)):
            return np.inf
        (amplitudes, gains), found = curves, np.full(len(_PHASES), np.inf)
        for phase, excess in enumerate(gains.T - rung.needed):
            # A small one may pass with a peak of the residuals, where a larger fails.
            last = np.flatnonzero(np.r_[True, excess[1:] < 0])[-1]
            if last + 1 < len(excess):
                pair = slice(last, last + 2)
                found[phase] = np.interp(0, excess[pair], amplitudes[pair])
        return float(np.quantile(found, self.recovery, method="higher"))

    def _judged(self, frequency: float, wave: Array) -> tuple[Regression, float]:
        """Return the noise that takes a wave's place, and ln of its false alarms."""
        solver = self.solver.with_values(self.solver.series.y + wave)
        without = solver.scored(self.solution)
        signal = self.kind.mode_at(frequency, solver.view(without)).signal
        whole = solver.scored(without.plus(signal), steps=3)
        label = whole.signals[-1].label
        if solver.could_follow(signal, without):
            whole = solver.fit(whole)
            without = choose_terms(solver, solver.fit(without, wide=True))
        # A search must pass it twice: as it is added, and then against any other model.
        without = better(without, dropped(solver, whole, label, without, False))
        verdict = Judge(solver, usual=self.solution)(whole, label, without)
        return self._regression(solver, without), verdict.log_false_alarms

    def _rung(self, number: int) -> _Rung:
        """Judge sinusoids at one frequency, each at the limit that the last gave.

        Red noise follows a slow one as it grows, so its limit rises until some pass.
        """
        if number in self._rungs:
            return self._rungs[number]
        series, trials = self.solver.series, self.solver.band.inner
        margin = 0.3 / series.scales.span  # the fit is to stay within the band
        frequency = max(
            _RUNG**number / series.scales.span, trials.band.minimum + margin
        )
        frequency = min(frequency, trials.band.maximum - margin)
        level = float(trials.level(np.array(frequency), self.probability))
        rung = _Rung([self._regression(self.solver, self.solution)], level)
        needed: list[float] = []
        passed = 0
        for phase in 17 * np.arange(_MOST_FITS) % len(_PHASES):
            is_settled = passed >= 2 and len(needed) >= _FEWEST_FITS
            if is_settled or np.isinf(amplitude := self._limit(frequency, rung)):
                break
            wave = amplitude * np.sin(2 * np.pi * frequency * series.t + _PHASES[phase])
            noise, log_false_alarms = self._judged(frequency, wave)
            shortfall = log_false_alarms - log_expected(self.probability)
            noises, passed = [*rung.noises, noise], passed + (shortfall < 0)
            if curves := self._gains(frequency, noises):
                gain = np.interp(amplitude, curves[0], curves[1][:, phase])
                needed.append(gain + shortfall)
            rung = _Rung(noises, float(np.median(needed[-3:])))
        self._rungs[number] = rung
        return rung

    def limit(self, frequency: float) -> float:
        """Return the amplitude at which the share ``recovery`` of phases is found."""
        place = np.log(frequency * self.solver.series.scales.span) / np.log(_RUNG)
        below, above = (self._rung(int(np.floor(place)) + k) for k in (0, 1))
        needed = below.needed + place % 1 * (above.needed - below.needed)
        return self._limit(frequency, _Rung(below.noises + above.noises[1:], needed))
