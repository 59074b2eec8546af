"""Bayes factors of linear models whose coefficients have a Gaussian prior.

Integrating the coefficients out prefers a period to its double and to its aliases,
and keeps a curve tame where no data hold it.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from .._typing import Array

#: The prior of the model's variance, over the noise's, is flat in its logarithm. It
#: starts where all the points together would barely show the model.
_STRENGTHS = np.exp(np.arange(0.5, 20))
LOG_RANGE = len(_STRENGTHS)


class Evidence:
    """Weighs models by the Gram matrix of the whitened data and each one's columns.

    The data come first, and the columns are scaled by their prior widths. The scale of
    the noise is fitted too, with ``freedom`` degrees of freedom; given a ``floor`` it
    may not fall below 1.
    """

    #: The logarithm of each model's Bayes factor.
    log_factor: Array

    def __init__(
        self, grams: Iterable[Array], freedom: float, floor: bool = False
    ) -> None:
        # In tridiagonal form each strength is one short recursion, and only the first
        # column overlaps the data. So all models and strengths make one system.
        self._reflectors, diagonals, overlaps, self._factors, _ = zip(
            *(lapack.dsytrd(gram, lower=True) for gram in grams), strict=True
        )
        chi2 = np.array([own[0] for own in diagonals])
        sizes = np.array([len(own) for own in overlaps])
        first = np.cumsum(sizes) - sizes
        diagonal = np.concatenate([own[1:] for own in diagonals])
        below = np.concatenate(overlaps)
        along, below[first] = below[first], 0
        traces = np.add.reduceat(diagonal, first) + 1e-200
        variance = np.outer(_STRENGTHS, np.repeat(1 / traces, sizes))
        right = np.zeros(variance.shape)
        right[:, first] = along * variance[:, first]
        pivots, _, fits, _ = lapack.dptsv(
            (1 + variance * diagonal).ravel(),
            (variance * below).ravel()[1:],
            right.reshape(-1, 1),
            overwrite_d=True,
            overwrite_e=True,
            overwrite_b=True,
        )
        pivots, fits = pivots.reshape(right.shape), fits.reshape(right.shape)

        left = np.maximum(chi2 - along * fits[:, first], 1e-14 * chi2)
        if floor:
            scale = np.maximum(left / freedom, 1)
            gain = (chi2 - left / scale - freedom * np.log(scale)) / 2
        else:
            gain = freedom / 2 * np.log(chi2 / left)
        gain -= np.add.reduceat(np.log(pivots), first, axis=1) / 2
        top = gain.max(axis=0)
        weights = np.exp(gain - top)
        total = weights.sum(axis=0)
        self.log_factor = top + np.log(total / LOG_RANGE)
        self._first, self._fits, self._weights = first, fits, weights / total

    def coefficients(self, index: int) -> Array:
        """Return the posterior mean of one model's coefficients."""
        first, factors = self._first[index], self._factors[index]
        mean = self._weights[:, index] @ self._fits[:, first : first + len(factors)]
        reflectors = self._reflectors[index][1:, :-1]
        return lapack.dormqr("L", "N", reflectors, factors, mean[:, None], 1)[0][:, 0]


def with_data(gram: Array, products: Array, chi2: float) -> Array:
    """Put the data first in Gram matrices, given their products with the columns."""
    whole = np.empty((*gram.shape[:-2], gram.shape[-1] + 1, gram.shape[-1] + 1))
    whole[..., 0, 0], whole[..., 1:, 1:] = chi2, gram
    whole[..., 0, 1:] = whole[..., 1:, 0] = products
    return whole
