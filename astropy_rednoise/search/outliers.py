"""Points that the others predict badly."""

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from ..spectral.regression import Regression

_FALSE_ALARM = 0.005  # that Gaussian noise has an outlier at all
MOST = 0.05  # of the points
_MOST_VALUES = 2_000_000  # points times visits


def threshold(size: int) -> float:
    """Return the miss, in standard deviations, that makes an outlier."""
    return -float(ndtri(_FALSE_ALARM / size / 2))


def penalty(size: int) -> float:
    """Return the log likelihood that is given up by calling a point an outlier."""
    return threshold(size) ** 2 / 2 - np.log(threshold(size)) - 0.5


def _misses(regression: Regression, y: Array, extra: Array) -> tuple[Array, Array]:
    """Return each point less its prediction from the others, and that in sigmas."""
    precision = regression.precision_diagonal()
    miss = regression.precision(y[:, None])[:, 0] / precision
    return miss, np.abs(miss) / np.sqrt(
        np.maximum(1 / precision - extra, 1e-9 / precision)
    )


def _robust_scale(sigmas: Array) -> float:
    """Several outliers can hide each other in the fitted scale."""
    return float(np.clip(1.48 * np.median(sigmas), 0.7, 1))


def could_explain(height: Array, extra: Array) -> bool:
    """Tell whether a curve's height is half their size at several outliers."""
    wild = extra > 0
    return bool(np.sum(height[wild] > np.sqrt(extra[wild]) / 2) >= 3)


def extra_variance(regression: Regression, y: Array, extra: Array) -> Array:
    """Return a variance to match each outlier's miss, and 0 for the other points.

    ``extra`` is what the regression's covariance holds already.
    """
    size, (miss, sigmas) = len(y), _misses(regression, y, extra)
    if not extra.any():
        sigmas /= _robust_scale(sigmas)
    # A wild point spoils the prediction of its neighbours, so it goes first.
    fresh = np.pad(np.where(extra > 0, 0, sigmas), 1)
    alone = (extra > 0) | (sigmas >= np.maximum(fresh[:-2], fresh[2:]))
    wild = np.flatnonzero(alone & (sigmas > threshold(size)))
    wild = wild[np.argsort(-sigmas[wild], kind="stable")[: int(MOST * size)]]
    found = np.zeros(size)
    found[wild] = miss[wild] ** 2
    return found


def worst_visit(regression: Regression, y: Array, visits: Array) -> Array:
    """Return the same for the visit that the others predict worst, if it is an outlier.

    The filters of a bad visit agree, so each would vouch for the others.
    """
    count = visits[-1] + 1
    if count * len(y) > _MOST_VALUES:
        return np.zeros(len(y))
    white = regression.residuals(1.0 * (visits[:, None] == np.arange(count)))
    norms = np.linalg.norm(white, axis=0) + 1e-100
    sigmas = np.abs(regression.residuals(y[:, None])[:, 0] @ white) / norms
    worst = sigmas.argmax()
    wild = sigmas[worst] > threshold(count) * _robust_scale(sigmas)
    return wild * (visits == worst) * (sigmas[worst] / norms[worst]) ** 2
