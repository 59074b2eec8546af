"""The amplitude at which a search would find one more sinusoid.

Sinusoids of many phases are added to the residuals. One is found if its Δ ln L, with
the noise fitted both with it and without it, reaches the search's threshold. To fit the
noise anew for each would take minutes. So it is fitted for a few, and every sinusoid
then takes the likeliest of those noises, at its likeliest scale.
"""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from .._typing import Array
from ..spectral.regression import Regression, sinusoids
from .band import FEWEST_CYCLES
from .model.noise import NoiseModels
from .model.solution import Solution
from .model.solver import Solver, independent
from .probability.verdict import slope_at

_PHASES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
#: The amplitudes that are tried, on the scale of the residuals.
_AMPLITUDES = np.geomspace(0.003, 300, 150)
#: The noise is fitted in so many rounds, each time at so many of the periods.
_ROUNDS, _FITTED_PERIODS = 4, 12
#: What a signal gains, on average, from the fit of its frequency.
_FREE_FREQUENCY = 0.3
_TOLERANCE = 0.1  # in ln L, for those fits


@dataclass(frozen=True, eq=False)
class _Noise:
    """One covariance, with the Gram matrix of (y, sine, cosine) at each frequency."""

    half_log_det: float
    grams: Array
    #: The same, with a parabola fitted to signals that do not repeat.
    drifting: Array


@dataclass(frozen=True, eq=False)
class Completeness:
    """``solver`` holds a search's residuals, with all that was fitted in its design."""

    solver: Solver
    solution: Solution
    frequency: Array
    #: The false alarm probability that is left for a sinusoid.
    probability: float
    _noises: list[_Noise] = field(default_factory=list)

    def _add(self, solution: Solution) -> None:
        series, factor = self.solver.series, self.solver.factor(solution)
        regression = Regression(series.t, factor, series.design)
        triangle = np.vecdot(regression.basis.T, factor.whiten(series.design).T)
        half_log_det = np.log(factor.diagonal).sum() + np.log(np.abs(triangle)).sum()
        y = regression.residuals(series.y[:, None])
        waves = regression.residuals(sinusoids(series.t, self.frequency))
        columns = np.stack(
            np.broadcast_arrays(y.T, waves.T[::2], waves.T[1::2]), axis=1
        )
        grams = columns @ columns.mT
        powers = (series.t[:, None] / series.scales.span) ** [1, 2]
        left = regression.residuals(powers)
        is_new = np.linalg.norm(left, axis=0) > 1e-6 * np.linalg.norm(
            factor.whiten(powers), axis=0
        )
        along = columns @ independent(left[:, is_new])
        is_slow = self.frequency * series.scales.span < FEWEST_CYCLES
        drifting = grams - is_slow[:, None, None] * (along @ along.mT)
        self._noises.append(_Noise(float(half_log_det), grams, drifting))

    def _log_likelihood(self, chi2: Array) -> Array:
        """Return the highest ln L, given each noise's chi-square on the last axis."""
        halves = np.array([noise.half_log_det for noise in self._noises])
        if self.solver.noises.held is not None:
            return np.max(-halves - chi2 / 2, axis=-1)
        freedom = self.solver.series.degrees_of_freedom
        return np.max(-halves - freedom / 2 * np.log(np.maximum(chi2, 1e-12)), axis=-1)

    def _needed(self, frequency: float) -> float:
        """Return the Δ ln L at which a sinusoid passes."""
        band, series = self.solver.band, self.solver.series
        z = float(band.inner.level(np.array(frequency), self.probability))
        # With few cycles, the evidence rises more slowly with the amplitude.
        shortfall = np.log((1 + z) / slope_at(z, frequency * series.scales.span))
        return z + shortfall - _FREE_FREQUENCY

    def _amplitudes(self, k: int) -> Array:
        """Return for each phase the least amplitude that passes at a frequency."""
        grams = np.array([noise.grams[k] for noise in self._noises])
        products = grams[:, 1:, :1]
        inverse = np.linalg.pinv(grams[:, 1:, 1:], 1e-9, hermitian=True)
        taken = (products.mT @ inverse @ products)[:, 0, 0]
        with_it = self._log_likelihood(grams[:, 0, 0] - taken)

        grams = np.array([noise.drifting[k] for noise in self._noises])
        turn = np.array([np.cos(_PHASES), np.sin(_PHASES)])
        linear = 2 * (grams[:, 0, 1:] @ turn).T
        square = np.einsum("ip,nij,jp->pn", turn, grams[:, 1:, 1:], turn)
        size = _AMPLITUDES[:, None, None]
        without = self._log_likelihood(
            grams[:, 0, 0] + size * linear + size**2 * square
        )
        excess = with_it - without - self._needed(self.frequency[k])
        found = np.full(len(_PHASES), np.inf)
        for phase, own in enumerate(excess.T):
            # A small one may pass with a peak of the residuals, where a larger fails.
            last = np.flatnonzero(np.r_[True, own[1:] < 0])[-1]
            if last + 1 < len(own):
                pair = slice(last, last + 2)
                found[phase] = np.interp(0, own[pair], _AMPLITUDES[pair])
        return found

    def _fit_with(self, k: int, amplitude: float, phase: float) -> Solution:
        """Return the noise that takes the place of an added sinusoid."""
        series, noise = self.solver.series, copy(self.solver.noise(self.solution))
        wave = amplitude * np.sin(2 * np.pi * self.frequency[k] * series.t + phase)
        noise.series = replace(series, y=series.y + wave)
        solver = Solver(NoiseModels.only(noise), self.solver.band, tolerance=_TOLERANCE)
        return solver.fit_noise(self.solution, wide=True)

    def limits(self, recovery: float) -> Array:
        """Return the amplitudes at which a share of the phases is found."""
        count = len(self.frequency)

        def limit(k: int) -> float:
            return float(np.quantile(self._amplitudes(k), recovery, method="higher"))

        self._add(self.solution)
        order = np.argsort(self.frequency)
        for turn in range(_ROUNDS if self.solver.noises.held is None else 0):
            places = (np.arange(_FITTED_PERIODS) + turn / _ROUNDS) / _FITTED_PERIODS
            for k in dict.fromkeys(order[(places * count).astype(int)]):
                if np.isfinite(amplitude := limit(k)):
                    self._add(self._fit_with(k, amplitude, 2.4 * (turn + k)))
        return np.array([limit(k) for k in range(count)])
