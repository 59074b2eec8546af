"""The amplitude at which a search would find one more sinusoid.

Sinusoids of many phases are added to the residuals. One is found if its Δ ln L, with
the noise fitted both with it and without it, reaches the search's threshold. To fit the
noise anew for each would take minutes. So it is fitted at the rungs of a fixed ladder
of frequencies, and a sinusoid takes the likeliest noise of the rungs beside it.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..fitting.parametric import ParametricNoise
from ..spectral.regression import Regression, sinusoids
from .band import FEW_CYCLES, FEWEST_CYCLES
from .model.noise import NoiseModels, Terms
from .model.solution import Solution
from .model.solver import Solver, independent
from .moves.noise import choose_terms
from .probability.verdict import among_distinct_trials, slope_at
from .trials import log_expected

_PHASES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
#: The amplitudes that are tried, in units of their error under the search's noise.
_AMPLITUDES = np.geomspace(0.5, 1e4, 150)
#: The ladder's rungs are this factor apart, and the noise is fitted so often at each.
_RUNG, _FITS = 1.5, 3
#: What a signal gains, on average, from the fit of its frequency.
_FREE_FREQUENCY = 0.3
_TOLERANCE = 0.1  # in ln L, for those fits


class _Sums(NamedTuple):
    """Under one noise, the Gram matrix of the residuals, a sine and a cosine."""

    half_log_determinant: float
    gram: Array
    #: The same, with a parabola fitted if the signal does not repeat.
    drifting: Array


@dataclass(frozen=True, eq=False)
class Completeness:
    """``solver`` holds a search's residuals, with all that was fitted in its design."""

    solver: Solver
    solution: Solution
    #: The false alarm probability that is left for a sinusoid.
    probability: float
    _rungs: dict[int, list[Regression]] = field(default_factory=dict)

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

    def _needed(self, frequency: float) -> float:
        """Return the Δ ln L at which a sinusoid passes."""
        band, series = self.solver.band, self.solver.series
        count = log_expected(self.probability)
        z = float(band.inner.level(np.array(frequency), self.probability))
        z += among_distinct_trials(band, count) - count
        # With few cycles, the evidence rises more slowly with the amplitude.
        shortfall = np.log((1 + z) / slope_at(z, frequency * series.scales.span))
        return z + shortfall - _FREE_FREQUENCY

    def _amplitudes(self, frequency: float, noises: list[Regression]) -> Array:
        """Return for each phase the least amplitude that passes."""
        sums = (self._sums(noise, frequency) for noise in noises)
        halves, grams, drifting = map(np.array, zip(*sums, strict=True))
        products = grams[:, 1:, :1]
        inverse = np.linalg.pinv(grams[:, 1:, 1:], 1e-9, hermitian=True)
        taken = (products.mT @ inverse @ products)[:, 0, 0]
        with_it = self._log_likelihood(halves, grams[:, 0, 0] - taken)

        found, weight = np.full(len(_PHASES), np.inf), np.trace(grams[0, 1:, 1:]) / 2
        if weight < 1e-9 * noises[0].norm:  # the model holds this sinusoid already
            return found
        amplitudes = _AMPLITUDES / np.sqrt(weight)
        turn = np.array([np.cos(_PHASES), np.sin(_PHASES)])
        linear = 2 * (drifting[:, 0, 1:] @ turn).T
        square = np.einsum("ip,nij,jp->pn", turn, drifting[:, 1:, 1:], turn)
        size = amplitudes[:, None, None]
        chi2 = drifting[:, 0, 0] + size * linear + size**2 * square
        excess = with_it - self._log_likelihood(halves, chi2) - self._needed(frequency)
        for phase, own in enumerate(excess.T):
            # A small one may pass with a peak of the residuals, where a larger fails.
            last = np.flatnonzero(np.r_[True, own[1:] < 0])[-1]
            if last + 1 < len(own):
                pair = slice(last, last + 2)
                found[phase] = np.interp(0, own[pair], amplitudes[pair])
        return found

    def _noise_in_place_of(self, wave: Array, is_slow: bool) -> Regression:
        """Return the noise that the search would fit, were it to leave a wave out."""
        noises, series = self.solver.noises, self.solver.series

        def build(terms: Terms) -> ParametricNoise:
            noise = copy(noises[terms])
            noise.series = replace(series, y=series.y + wave)
            return noise

        models = NoiseModels(build, noises.optional)
        solver = Solver(models, self.solver.band, tolerance=_TOLERANCE)
        solution = solver.fit_noise(self.solution, wide=True)
        if is_slow and noises.optional:
            solution = choose_terms(solver, solver.scored(solution))
        return self._regression(solver, solution)

    def _noises_at(self, rung: int, recovery: float) -> list[Regression]:
        """Return the search's noise, and those that imitate a sinusoid at its limit."""
        if rung in self._rungs:
            return self._rungs[rung]
        series, noises = (
            self.solver.series,
            [self._regression(self.solver, self.solution)],
        )
        cycles = _RUNG**rung
        frequency = cycles / series.scales.span
        for turn in range(_FITS if self.solver.noises.held is None else 0):
            amplitude = self._limit(frequency, noises, recovery)
            if np.isfinite(amplitude):
                wave = amplitude * np.sin(2 * np.pi * frequency * series.t + 2.4 * turn)
                noises.append(self._noise_in_place_of(wave, cycles < 5 * FEW_CYCLES))
        self._rungs[rung] = noises
        return noises

    def _limit(self, frequency: float, noises: list[Regression], share: float) -> float:
        amplitudes = self._amplitudes(frequency, noises)
        return float(np.quantile(amplitudes, share, method="higher"))

    def limit(self, frequency: float, recovery: float) -> float:
        """Return the amplitude at which a share of the phases is found."""
        cycles = frequency * self.solver.series.scales.span
        rung = int(np.floor(np.log(cycles) / np.log(_RUNG)))
        below, above = (self._noises_at(k, recovery) for k in (rung, rung + 1))
        return self._limit(frequency, below + above[1:], recovery)
