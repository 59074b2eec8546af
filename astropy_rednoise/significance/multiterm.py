"""The null distribution for astropy's periodograms of several terms and filters."""

import numpy as np

from .. import _limits
from .._blocks import Runner
from .._cache import digest
from .._typing import Array
from ..fitting.refit import Refit
from ..spectral.covariance import is_long
from ..spectral.multiterm import Terms
from .null import NullDistribution, remember
from .ratios import periodogram_of

#: Far in its tail, a gamma distribution's quantile is nearly in proportion to its scale
#: plus this share of the rest of its mean.
_MEAN_SHARE = 0.2


def check_work(frequencies: int, points: int, terms: Terms, n_draws: int) -> None:
    """Refuse a simulation that would take hours."""
    _limits.check_size(
        float(frequencies) * points * terms.harmonics * n_draws,
        _limits.MAX_PRODUCTS,
        "frequencies times points times terms times draws",
        "Narrow the band, lower n_draws, or bin the series.",
    )


class MultitermNull(NullDistribution):
    """Each power is held against a yardstick that its mean and variance set.

    Red noise gives the harmonics unequal powers, so the mean alone would not even out
    the tails. A refit moves the yardstick as it moves the sum of those powers.
    """

    _terms: Terms

    def __init__(self, plain: NullDistribution, terms: Terms, runner: Runner) -> None:
        super().__init__(
            plain._best, plain._band, plain._draws, plain._refit, plain.both
        )
        self._terms, self._n_draws = terms, runner.n_draws
        self._factors: dict[str, Array] = {}

    def _harmonics(self, frequency: Array) -> list[Array]:
        return [k * frequency for k in range(1, self._terms.harmonics + 1)]

    def _factor(self, frequency: Array) -> Array:
        """Return the yardstick, over the sum of the harmonics' expected powers."""
        if (key := digest(frequency)) not in self._factors:
            check_work(len(frequency), len(self._series), self._terms, self._n_draws)
            noise, state = self._draws._fit.noise, self._draws._fit.state
            powers = np.array(
                [noise.expected(state, f) for f in self._harmonics(frequency)]
            )
            total = powers.sum(axis=0) + 1e-30
            mean, variance = total, np.sum(powers**2, axis=0)
            if not is_long(self._series.t):
                periodogram = periodogram_of(
                    self._series, frequency, self._terms, self._band
                )
                mean, variance = periodogram.moments(noise.covariance(state).matrix())  # type: ignore[attr-defined]
            yardstick = _MEAN_SHARE * mean + (1 - _MEAN_SHARE) * variance / mean
            remember(self._factors, key, yardstick / total)
        return self._factors[key]

    def _mean_power(self, frequency: Array) -> Array:
        factor, own = self._factor(frequency), super()._mean_power
        return factor * sum(map(own, self._harmonics(frequency)))

    def _table(self, refit: Refit, frequency: Array) -> Array:
        factor = self._factor(frequency).astype(np.float32)
        return factor * sum(map(refit.table, self._harmonics(frequency))) + np.float32(
            1e-30
        )
