"""The scales of filters that share one red process, by maximum likelihood.

Under strong red noise, a scale that is a tenth out leaves more in its filter than the
error bars do. A fit would take that for jitter, and set the slow levels too low.
"""

from collections.abc import Iterator

import numpy as np

from .._typing import Array
from ..series import Series
from ..series.filters import SPREAD, best_measured, filter_scales
from ..spectral.factor import Factor, ScaledFactor, SemiseparableFactor
from .exact import fisher_score, innovations
from .optimise import minimise, nudged

_TIME_SCALES = 12  # that are tried for a start
_RANGE = 20  # of an amplitude or an error scale, in the logarithm


def _factors(series: Series, x: Array) -> Iterator[Factor | None]:
    """Yield factors of AR(1) plus scaled error bars.

    Each row holds logarithms: tau, each filter's amplitude, and each one's error scale.
    """
    amplitude, error_scale = (
        np.exp(part)[:, series.groups] for part in np.split(x[:, 1:], 2, axis=1)
    )
    terms = np.zeros((len(x), 1, 4))
    terms[:, 0, 0], terms[:, 0, 2] = 1, np.exp(-x[:, 0])
    white = (error_scale / series.weights / amplitude) ** 2
    for factor, scale in zip(
        SemiseparableFactor.many(series.t, terms, white), amplitude, strict=True
    ):
        yield factor and ScaledFactor(factor, scale)


def fitted_scales(series: Series) -> Array:
    """Return each filter's amplitude of the shared noise, over the best measured one's.

    Where little is shared, a prior holds them near the ratios of the filters' scatter.
    """
    start, y = np.log(filter_scales(series)), series.y[:, None]
    count = len(start)
    amplitudes = slice(1, 1 + count)
    prior = (np.eye(count) - 1 / count) / (SPREAD / 2) ** 2

    def objective(x: Array, rows: Array) -> tuple[Array, Array, Array]:
        (points,), (steps,) = nudged(x, np.array(np.inf), 1e-5)
        found = innovations(_factors(series, points), series.design, y)
        nll, gradient, information = fisher_score(*found, steps)
        offset = x[0, amplitudes] - start
        gradient[amplitudes] += prior @ offset
        information[amplitudes, amplitudes] += prior
        nll += offset @ prior @ offset / 2
        return np.array([nll]), gradient[None], information[None]

    # Start with a tenth of each filter's variance in the white noise.
    chi2 = np.bincount(series.groups, (series.y * series.weights) ** 2)
    white = np.log(0.1 * chi2 / np.bincount(series.groups) + 1e-12) / 2
    red = start + np.log(np.std(series.y / np.exp(start)[series.groups]))
    shortest, longest = np.log([series.scales.resolution, 10 * series.scales.span])
    taus = np.linspace(shortest, longest, _TIME_SCALES)
    starts = np.array([[tau, *red, *white] for tau in taus])
    half, _, left = innovations(_factors(series, starts), series.design, y)
    first = starts[[np.argmin(half + np.sum(left**2, axis=(1, 2)) / 2)]]
    lower, upper = np.vstack([first - _RANGE, first + _RANGE])
    lower[0], upper[0] = shortest, longest
    x, _ = minimise(objective, first, lower, upper, 1e-3, 40)
    scales = np.exp(x[0, amplitudes])
    return scales / scales[best_measured(series, scales)]
