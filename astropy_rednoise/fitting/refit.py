"""Repeating the fit, and the choice of model, on every simulated series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._blocks import Stream, generator
from .._typing import Array
from .estimator import Fit
from .exact import ExactEstimator
from .noise import Noise
from .published import PublishedNoise
from .selection import penalty

_PILOTS = 128


class Refit:
    """Repeats the fit, and the choice among ``fits``, on simulated series.

    A result is a row per series: the chosen model's index, then its coordinates.
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.fits = fits
        self._width = 1 + max(1, *(len(fit.family.lower) for fit in fits))

    def _fit(self, index: int, data: Array) -> tuple[Array, Array]:
        return self.fits[index].estimator.fit(data, self.fits[index].x)

    def _score(self, fit: Fit, nll: Array) -> Array:
        return 2 * nll / fit.estimator.overcount + penalty(fit.estimator)

    def _choose(self, found: Sequence[tuple[Array, Array]]) -> Array:
        pairs = zip(self.fits, found, strict=True)
        scores = [self._score(fit, nll) for fit, (_, nll) in pairs]
        result = np.zeros((len(scores[0]), self._width))
        result[:, 0] = choice = np.argmin(scores, axis=0)
        for index, (x, _) in enumerate(found):
            result[choice == index, 1 : 1 + x.shape[1]] = x[choice == index]
        return result

    def __call__(self, y: Array) -> Array:
        data = self.fits[0].estimator.observe(y)
        return self._choose([self._fit(i, data) for i in range(len(self.fits))])

    def result_for(self, fit: Fit) -> Array:
        """Return one of ``fits`` in the form of a result."""
        row = np.r_[self.fits.index(fit), fit.x[0]]
        return np.pad(row, (0, self._width - len(row)))[None]

    def _noises(self) -> list[Noise]:
        return [fit.family for fit in self.fits if isinstance(fit.family, Noise)]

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
        self.candidates = [
            np.vstack([fit.x, fit.estimator.fit(pilots.T, fit.x)[0]]) for fit in fits
        ]

    def _compare(self, index: int, data: Array) -> tuple[Array, Array, Array]:
        estimator = self.fits[index].estimator
        assert isinstance(estimator, ExactEstimator)
        nll, scale = estimator.compare(self.candidates[index], data)
        best = np.arange(len(data)), nll.argmin(axis=1)
        return best[1], nll[best], scale[best]

    def _fit(self, index: int, data: Array) -> tuple[Array, Array]:
        best, nll, scale = self._compare(index, data)
        family = self.fits[index].family
        x = self.candidates[index][best] + scale[:, None] * family.scaling
        return family.clip(x), nll

    def groups(self, y: Array) -> list[tuple[Fit, Array]]:
        """Return each candidate that was taken, with the series that took it."""
        found = [self._compare(index, y.T) for index in range(len(self.fits))]
        taken = self._choose([(best[:, None], nll) for best, nll, _ in found])[:, :2]
        groups = []
        for model, index in np.unique(taken, axis=0).astype(int):
            fit = self.fits[model]
            state = fit.family.states(self.candidates[model][[index]])[0]
            rows = np.flatnonzero((taken == (model, index)).all(axis=1))
            groups.append((replace(fit, state=state), rows))
        return groups


class PublishedRefit(Refit):
    """The same for the published recipe, whose simulations have no closed form.

    Its table times its coefficients is each draw's spectrum over that of ``best``.
    """

    def __init__(self, fits: Sequence[Fit], best: Fit) -> None:
        super().__init__(fits)
        assert isinstance(best.family, PublishedNoise)
        self._nodes = np.geomspace(best.family.grid[0], best.family.grid[-1], 128)
        self._best = best.family.spectrum(best.state[None], self._nodes)

    def _score(self, fit: Fit, nll: Array) -> Array:
        return nll

    def table(self, frequency: Array) -> Array:
        rows = [np.interp(frequency, self._nodes, row) for row in np.eye(128)]
        return np.array(rows, dtype=np.float32)

    def coefficients(self, result: Array) -> Array:
        ratio = np.ones((len(result), len(self._nodes)), np.float32)
        for index, fit in enumerate(self.fits):
            assert isinstance(fit.family, PublishedNoise)
            if (chosen := result[:, 0] == index).any():
                states = fit.family.states(result[chosen, 1 : 1 + fit.x.shape[1]])
                spectrum = fit.family.spectrum(states, self._nodes)
                ratio[chosen] = (spectrum + 1e-30) / (self._best + 1e-30)
        return ratio


def refit_for(fits: Sequence[Fit], best: Fit, seed: int) -> Refit:
    """Return the refit for series simulated from ``best``."""
    if isinstance(best.family, PublishedNoise):
        return PublishedRefit(fits, best)
    if not isinstance(best.estimator, ExactEstimator):
        # Red models include white noise. Once that is rejected, which takes the
        # exact likelihood, the draws must not fall back on it.
        red = [fit for fit in fits if fit.family.space.terms]
        return Refit(red if best in red else fits)
    rng = generator(seed, Stream.PILOT)
    return PilotRefit(fits, best.family.simulate(best.state[None], _PILOTS, rng))
