"""Bayes factors of linear models whose coefficients have a Gaussian prior.

Integrating the coefficients out prefers a period to its double and to its aliases,
and keeps a curve tame where no data hold it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from .base import LOG_RANGE

#: The prior of the model's variance, over the noise's, is flat in its logarithm. It
#: starts where all the points together would barely show the model.
_STRENGTHS = np.exp(np.arange(0.5, LOG_RANGE))


class Strength(NamedTuple):
    """The likeliest prior variance of one model's coefficients."""

    #: In the units of the data.
    variance: float
    #: ln of the Bayes factor at this variance.
    log_factor: float
    #: The effective number of coefficients that the data determine.
    freedom: float


class Evidence:
    """Weighs models by the Gram matrix of the whitened data and each one's columns.

    The data come first, and the columns are scaled by their prior widths. The scale of
    the noise is fitted too, with ``freedom`` degrees of freedom.
    """

    #: The logarithm of each model's Bayes factor.
    log_factor: Array

    def __init__(self, grams: Iterable[Array], freedom: float) -> None:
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
        occam = np.add.reduceat(np.log(pivots), first, axis=1) / 2
        gain = freedom / 2 * np.log(chi2 / left) - occam
        top = gain.max(axis=0)
        weights = np.exp(gain - top)
        total = weights.sum(axis=0)
        self.log_factor = top + np.log(total / LOG_RANGE)
        self._first, self._fits, self._weights = first, fits, weights / total
        self._gains, self._occam = gain, occam
        self._variances = variance[:, first] * left / freedom

    def strength(self, index: int) -> Strength:
        """Return the likeliest prior variance of one model."""
        best = int(self._gains[:, index].argmax())
        # The trace of the hat matrix is the slope of ln det by ln of the variance.
        slope = 2 * np.gradient(self._occam[:, index])[best]
        return Strength(self._variances[best, index], self._gains[best, index], slope)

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


class GroupWidths(NamedTuple):
    """The likeliest prior width of each group of columns, and variance of the noise."""

    widths: Array
    noise_variance: float
    #: The effective number of coefficients that the data determine.
    freedom: float


def group_widths(white: Array, y: Array, groups: Array, freedom: float) -> GroupWidths:
    """Maximise the evidence by the iteration of MacKay (1992, Neural Comput. 4, 415).

    Parameters
    ----------
    white, y : array
        The whitened columns and values.
    groups : array
        Each column's group, counted from 0.
    freedom : float
        The degrees of freedom of the values.
    """
    gram, products, chi2 = white.T @ white, y @ white, float(y @ y)
    traces = np.bincount(groups, gram.diagonal()) + 1e-100
    variances, noise = chi2 / traces, chi2 / freedom / 4
    for _ in range(6):
        precision = noise / variances[groups]
        inverse = np.linalg.inv(gram + np.diag(precision + 1e-12 * gram.diagonal()))
        fit = inverse @ products
        determined = np.maximum(1 - precision * inverse.diagonal(), 1e-9)
        left = max(chi2 - fit @ products - precision @ fit**2, 1e-12 * chi2)
        noise = left / max(freedom - determined.sum(), freedom / 4)
        variances = np.bincount(groups, fit**2) / np.bincount(groups, determined)
        variances = np.maximum(variances, 0.1 * noise / traces)
    return GroupWidths(np.sqrt(variances), noise, float(determined.sum()))
