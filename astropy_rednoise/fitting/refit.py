"""Repeating the fit, and the choice of model, on every simulated series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array
from .exact import ExactLikelihood
from .gaussian import GaussianNoise
from .likelihood import Fit
from .selection import penalty


class Refit:
    """Repeats the fit, and the choice among ``fits``, on simulated series.

    A result is a row per series: the chosen model's index, then its coordinates.
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.fits = fits
        self._width = 1 + max(1, *(len(fit.noise.lower) for fit in fits))

    def _fit(self, index: int, data: Array) -> tuple[Array, Array]:
        return self.fits[index].likelihood.fit(data, self.fits[index].x)

    def _score(self, fit: Fit, nll: Array) -> Array:
        return 2 * nll / fit.likelihood.overcount + penalty(fit.likelihood)

    def _choose(self, found: Sequence[tuple[Array, Array]]) -> Array:
        pairs = zip(self.fits, found, strict=True)
        scores = [self._score(fit, nll) for fit, (_, nll) in pairs]
        result = np.zeros((len(scores[0]), self._width))
        result[:, 0] = selected = np.argmin(scores, axis=0)
        for index, (x, _) in enumerate(found):
            result[selected == index, 1 : 1 + x.shape[1]] = x[selected == index]
        return result

    def __call__(self, y: Array) -> Array:
        data = self.fits[0].likelihood.observe(y)
        return self._choose([self._fit(i, data) for i in range(len(self.fits))])

    def result_for(self, fit: Fit) -> Array:
        """Return one of ``fits`` in the form of a result."""
        row = np.r_[[own.noise for own in self.fits].index(fit.noise), fit.x[0]]
        return np.pad(row, (0, self._width - len(row)))[None]

    def _noises(self) -> list[GaussianNoise]:
        return [fit.noise for fit in self.fits if isinstance(fit.noise, GaussianNoise)]

    def table(self, frequency: Array) -> Array:
        """Return the table that `coefficients` multiply."""
        return np.vstack([noise.table(frequency) for noise in self._noises()])

    def coefficients(self, result: Array) -> Array:
        parts = []
        for index, noise in enumerate(self._noises()):
            chosen = result[:, 0] == index
            x = np.vstack(
                [self.fits[index].x, result[chosen, 1 : 1 + len(noise.lower)]]
            )
            own = noise.coefficients(x)[1:]
            parts.append(np.zeros((len(result), own.shape[1]), np.float32))
            parts[-1][chosen] = own
        return np.hstack(parts)


class PilotRefit(Refit):
    """The same for the exact likelihood, which cannot be batched.

    A few pilot series are fitted in full. Every draw then takes whichever of
    their fits it finds most likely, with a scale of its own.
    """

    def __init__(self, fits: Sequence[Fit], pilots: Array) -> None:
        super().__init__(fits)
        self._likelihoods = [
            ExactLikelihood(fit.noise, fit.likelihood.frequency, fit.likelihood.series)
            for fit in fits
        ]
        self.candidates = [
            np.vstack([fit.x, fit.likelihood.fit(pilots.T, fit.x)[0]]) for fit in fits
        ]

    def _compare(self, index: int, data: Array) -> tuple[Array, Array, Array]:
        nll, scale = self._likelihoods[index].compare(self.candidates[index], data)
        best = np.arange(len(data)), nll.argmin(axis=1)
        return best[1], nll[best], scale[best]

    def _fit(self, index: int, data: Array) -> tuple[Array, Array]:
        best, nll, scale = self._compare(index, data)
        noise = self.fits[index].noise
        x = self.candidates[index][best] + scale[:, None] * noise.scaling
        return noise.clip(x), nll

    def rescaled(self, fit: Fit) -> Fit:
        """Return a fit of the data with a scale of its own, as each draw has.

        One that trusts the error bars expects more power than the data have.
        """
        likelihood, noise = self._likelihoods[self.fits.index(fit)], fit.noise
        scale = likelihood.compare(fit.x, likelihood.data)[1]
        return replace(
            fit, state=noise.states(noise.clip(fit.x + scale * noise.scaling))[0]
        )

    def groups(self, y: Array) -> list[tuple[Fit, Array]]:
        """Return each candidate that was taken, with the series that took it."""
        found = [self._compare(index, y.T) for index in range(len(self.fits))]
        taken = self._choose([(best[:, None], nll) for best, nll, _ in found])[:, :2]
        groups = []
        for model, index in np.unique(taken, axis=0).astype(int):
            fit = self.fits[model]
            state = fit.noise.states(self.candidates[model][[index]])[0]
            rows = np.flatnonzero((taken == (model, index)).all(axis=1))
            groups.append((replace(fit, state=state), rows))
        return groups
