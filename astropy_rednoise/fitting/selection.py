"""The information criterion that chooses among calibrated fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .exact import ExactLikelihood, exact_ar1
from .likelihood import Fit, Likelihood
from .whittle import CalibratedWhittle


def penalty(likelihood: Likelihood) -> float:
    """Return Hannan & Quinn's (1979) penalty for the free parameters."""
    each = 2 * max(1.0, float(np.log(np.log(len(likelihood.series)))))
    return each * len(likelihood.noise.lower)


def _overcount(fit: Fit) -> float:
    likelihood = fit.likelihood
    if not isinstance(likelihood, CalibratedWhittle) or not fit.noise.space.components:
        return likelihood.overcount
    factor = likelihood.noise.covariance(fit.state).factor()
    return likelihood.overcount_for(factor, likelihood.expected(fit.x))


def _redness(white: Fit) -> float:
    """Return by how much AR(1) beats white noise in the exact criterion.

    On sparse or clustered times leakage flattens the periodogram, and Whittle's
    likelihood can miss even strong red noise. Taking it for white would pass
    many false peaks.
    """
    likelihood = white.likelihood
    if not isinstance(likelihood, CalibratedWhittle):
        return 0.0
    red = exact_ar1(likelihood.series, likelihood.frequency)
    plain = ExactLikelihood(likelihood.noise, likelihood.frequency)
    gain = plain.scan(plain.data, white.x)[1].min() - red.scan(red.data, None)[1].min()
    return float(2 * gain - penalty(red) + penalty(plain))


def criteria(fits: Sequence[Fit]) -> Array:
    """Return an information criterion for each calibrated fit; the lowest wins.

    Powers on uneven times are correlated, so Whittle's likelihood overstates any
    difference. Each is therefore divided by the overcount under the best smaller
    model, the one that would have to be rejected.
    """
    nll = np.array([fit.nll for fit in fits])
    penalties = np.array([penalty(fit.likelihood) for fit in fits])
    result = np.full(len(fits), np.inf)
    leader = int(np.lexsort((nll, penalties))[0])
    result[leader] = penalties[leader]
    for size in np.unique(penalties):
        alike = penalties == size
        overcount = _overcount(fits[leader]) if alike.sum() > alike[leader] else 1
        gain = 2 * (nll[alike] - nll[leader]) / overcount
        result[alike] = result[leader] + gain + size - penalties[leader]
        leader = int(result.argmin())
    if not fits[leader].noise.space.components and np.ptp(penalties) > 0:
        others = np.delete(result, leader).min()
        if (excess := _redness(fits[leader])) > 0:
            result[leader] = others + excess
    return result


@dataclass(frozen=True, eq=False)
class Ranking:
    """Fits of several models, with scores of which the lowest wins."""

    fits: Sequence[Fit]
    scores: Array
    resampled: list[tuple[Array, Array]] | None = None

    @property
    def winner(self) -> int:
        return int(np.argmin(self.scores))

    @property
    def best(self) -> Fit:
        return self.fits[self.winner]


def rank(fits: Sequence[Fit]) -> Ranking:
    return Ranking(fits, criteria(fits))
