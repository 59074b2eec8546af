"""Points that the others predict badly."""

from collections.abc import Iterator

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression, sinusoids
from .solution import OUTLIER, log_outlier_prior

_MOST = 0.3  # of the points: where a fifth are bad on average, more often are
_MOST_VALUES = 2_000_000  # points times visits


def _worth_flagging(sigmas: Array) -> Array:
    """Tell which of some misses, in standard deviations, raise the score as outliers.

    A variance that matches a miss of z gains (z² - 1)/2 - ln z in ln L.
    """
    order, size = np.argsort(-sigmas, kind="stable"), len(sigmas)
    z = np.maximum(sigmas[order[: int(_MOST * size)]], 1)
    count = np.arange(1, len(z) + 1)
    costs = np.log((size - count + 1) / count) + OUTLIER
    total = np.cumsum(np.r_[0, (z**2 - 1) / 2 - np.log(z) - costs])
    flagged = np.zeros(size, bool)
    flagged[order[: total.argmax()]] = True
    return flagged


def _robust_scale(sigmas: Array) -> float:
    """Several outliers can hide each other in the fitted scale."""
    error = 1.2 / np.sqrt(len(sigmas))
    return float(np.clip(1.48 * np.median(sigmas) * (1 + error), 1e-3, 1))


def bad_points(regression: Regression, y: Array, extra: Array) -> list[Array]:
    """Return choices of a variance for each outlier, with 0 for the other points.

    ``extra`` is what the regression's covariance holds already.
    """
    precision = regression.precision_diagonal()
    miss = regression.precision(y[:, None])[:, 0] / precision
    variance = np.maximum(1 / precision - extra, 1e-9 / precision)
    # Outliers to one side move the mean, but not the median.
    miss -= np.median(miss / np.sqrt(variance)) * np.sqrt(variance)
    sigmas = np.abs(miss) / np.sqrt(variance)
    scale = _robust_scale(sigmas)
    # A wild point spoils the prediction of its neighbours, so it goes first.
    fresh = np.pad(np.where(extra > 0, 0, sigmas), 1)
    is_correlated = variance < 0.9 * (regression.factor.diagonal**2 - extra)
    is_beside_worse = sigmas < np.maximum(fresh[:-2], fresh[2:])
    sigmas[is_correlated & is_beside_worse & (extra == 0)] = 0
    return [_worth_flagging(sigmas / own) * miss**2 for own in (scale, 1)]


def bad_visits(
    regression: Regression, y: Array, extra: Array, visits: Array
) -> list[Array]:
    """Return the same with each visit that the other visits predict badly.

    The filters of a bad visit agree, so each would vouch for the others.
    """
    count = visits[-1] + 1
    if count * len(y) > _MOST_VALUES:
        return []
    white = regression.residuals(1.0 * (visits[:, None] == np.arange(count)))
    norms = np.linalg.norm(white, axis=0) + 1e-100
    sigmas = np.abs(regression.residuals(y[:, None])[:, 0] @ white) / norms
    variance = _worth_flagging(sigmas / _robust_scale(sigmas)) * (sigmas / norms) ** 2
    return [np.where(extra > 0, extra, variance[visits])]


def choices(
    regression: Regression, y: Array, extra: Array, visits: Array | None
) -> Iterator[Array]:
    """Yield new variances for the outliers, if they differ from the present ones."""
    found, seen = bad_points(regression, y, extra), [extra]
    if visits is not None:
        found += bad_visits(regression, y, extra, visits)
    for new in found:
        if not any(np.all((new <= 4 * old) & (old <= 4 * new)) for old in seen):
            seen.append(new)
            yield new


def beside_a_sinusoid(series: Series, peaks: Array) -> tuple[float, Array] | None:
    """Return the peak that fits all but a few wild points, and their variances.

    This is least trimmed squares (Rousseeuw & Van Driessen 2006, Data Mining and
    Knowledge Discovery 12, 29). It is returned only if the wild points pay their price,
    and is sought only in a short series that scatters far beyond its error bars.
    """
    y, errors = series.y, 0 if series.errors is None else np.median(series.errors)
    if not (len(peaks) and len(y) < 300 and y.var() > 10 * errors**2):
        return None
    size, kept = len(y), int(np.ceil((1 - _MOST) * len(y)))
    waves = sinusoids(series.t, peaks).reshape(size, -1, 2).swapaxes(0, 1)
    design = np.broadcast_to(series.design, (len(peaks), *series.design.shape))
    columns, weights = np.concatenate([design, waves], axis=2), np.ones(waves.shape[:2])
    for _ in range(6):
        weighted = columns.mT * weights[:, None]
        gram = weighted @ columns + 1e-9 * np.eye(columns.shape[2])
        fit = np.linalg.solve(gram, weighted @ y[:, None])
        squares = (y - (columns @ fit)[:, :, 0]) ** 2
        weights = 1.0 * (squares <= np.sort(squares, axis=1)[:, [kept - 1]])
    best = int(np.sum(weights * squares, axis=1).argmin())
    is_wild = _worth_flagging(np.sqrt(squares[best] / np.median(squares[best])) / 1.48)
    variances = np.where(is_wild, squares[best], squares[best][~is_wild].mean())
    gain = -np.log(variances / y.var()).sum() / 2 + log_outlier_prior(
        is_wild.sum(), size
    )
    is_worth_it = is_wild.any() and gain > np.log(series.scales.span * peaks.max())
    return (float(peaks[best]), is_wild * squares[best]) if is_worth_it else None
