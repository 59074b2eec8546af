"""Bayes factors of linear models whose coefficients have a Gaussian prior.

Integrating the coefficients out prefers a period to its double and to its aliases,
and keeps a curve tame where no data hold it.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array

#: The prior of the model's variance, over the noise's, is flat in its logarithm. It
#: starts where all the points together would barely show the model.
_STRENGTHS = np.exp(np.arange(0.5, 20))
LOG_RANGE = len(_STRENGTHS)


class Evidence(NamedTuple):
    """The logarithm of each model's Bayes factor, and its posterior mean."""

    log_factor: Array
    coefficients: Array


def evidence(
    gram: Array, products: Array, chi2: float, freedom: float, floor: bool = False
) -> Evidence:
    """Weigh models by their whitened columns' products with themselves and the data.

    The columns are scaled by their prior widths. The scale of the noise is fitted too,
    with ``freedom`` degrees of freedom; given a ``floor`` it may not fall below 1.
    """
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, 0)[..., None, :]
    along = products[..., None, :] @ vectors
    variance = _STRENGTHS[:, None] / (values.sum(axis=-1, keepdims=True) + 1e-300)
    shrunk = along * variance / (1 + variance * values)
    left = np.maximum(chi2 - np.sum(shrunk * along, axis=-1), 1e-14 * chi2)
    if floor:
        scale = np.maximum(left / freedom, 1)
        gain = (chi2 - left / scale - freedom * np.log(scale)) / 2
    else:
        gain = freedom / 2 * np.log(chi2 / left)
    gain -= np.log1p(variance * values).sum(axis=-1) / 2
    top = gain.max(axis=-1, keepdims=True)
    weights = np.exp(gain - top)
    mean = (weights / weights.sum(axis=-1, keepdims=True))[..., None, :] @ shrunk
    log_factor = top[..., 0] + np.log(weights.mean(axis=-1))
    return Evidence(log_factor, (mean @ vectors.mT)[..., 0, :])
