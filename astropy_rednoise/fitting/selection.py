"""Choosing among models, for the data and again for every draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._blocks import Stream, generator
from .._typing import Array
from .estimator import Estimator, Fit
from .exact import ExactEstimator
from .noise import Noise
from .whittle import WhittleEstimator

_PILOTS = 128


def penalty(estimator: Estimator) -> float:
    """Return Hannan & Quinn's (1979) price of the free parameters."""
    each = 2 * max(1.0, float(np.log(np.log(len(estimator.series)))))
    return each * len(estimator.family.lower)


def _overcount(fit: Fit) -> float:
    estimator = fit.estimator
    if not isinstance(estimator, WhittleEstimator) or not fit.family.space.terms:
        return estimator.overcount
    factor = estimator.family.covariance(fit.state).factor()
    return estimator.overcount_for(factor, estimator.expected(fit.x))


def criteria(fits: Sequence[Fit]) -> Array:
    """Return an information criterion for each calibrated fit; the lowest wins.

    Powers on uneven times are correlated, so Whittle's likelihood overstates any
    difference. Each is therefore divided by the overcount under the best smaller
    model, the one that would have to be rejected.
    """
    nll = np.array([fit.nll for fit in fits])
    price = np.array([penalty(fit.estimator) for fit in fits])
    result = np.full(len(fits), np.inf)
    leader = int(np.lexsort((nll, price))[0])
    result[leader] = price[leader]
    for size in np.unique(price):
        alike = price == size
        overcount = _overcount(fits[leader]) if alike.sum() > alike[leader] else 1
        gain = 2 * (nll[alike] - nll[leader]) / overcount
        result[alike] = result[leader] + gain + size - price[leader]
        leader = int(result.argmin())
    return result


class Refit:
    """Repeats the fit, and the choice among ``fits``, on simulated series.

    A result is a row per series: the chosen model's index, then its coordinates.
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self.fits = fits
        self._width = 1 + max(1, *(len(fit.family.lower) for fit in fits))

    def _fit(self, index: int, data: Array) -> tuple[Array, Array]:
        return self.fits[index].estimator.fit(data, self.fits[index].x)

    def _choose(self, found: Sequence[tuple[Array, Array]]) -> Array:
        scores = [
            2 * nll / fit.estimator.overcount + penalty(fit.estimator)
            for fit, (_, nll) in zip(self.fits, found, strict=True)
        ]
        result = np.zeros((len(scores[0]), self._width))
        result[:, 0] = choice = np.argmin(scores, axis=0)
        for index, (x, _) in enumerate(found):
            result[choice == index, 1 : 1 + x.shape[1]] = x[choice == index]
        return result

    def __call__(self, y: Array) -> Array:
        data = self.fits[0].estimator.observe(y)
        return self._choose([self._fit(i, data) for i in range(len(self.fits))])

    def _noises(self) -> list[Noise]:
        return [fit.family for fit in self.fits if isinstance(fit.family, Noise)]

    def table(self, frequency: Array) -> Array:
        """Return the table that `coefficients` multiply."""
        return np.vstack([noise.table(frequency) for noise in self._noises()])

    def coefficients(self, result: Array) -> Array:
        parts = []
        for index, noise in enumerate(self._noises()):
            chosen = result[:, 0] == index
            x = np.vstack([self.fits[index].x, result[chosen, 1 : 1 + len(noise.lower)]])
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


def refit_for(fits: Sequence[Fit], best: Fit, seed: int) -> Refit:
    """Return the refit for series simulated from ``best``."""
    if not isinstance(best.estimator, ExactEstimator):
        return Refit(fits)
    rng = generator(seed, Stream.PILOT)
    return PilotRefit(fits, best.family.simulate(best.state[None], _PILOTS, rng))
