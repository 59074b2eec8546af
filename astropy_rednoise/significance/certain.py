"""Signals so strong that the noise fit has taken them for red noise.

Such a signal is judged by one likelihood ratio, with the noise fitted with it and
without it.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from .._typing import Array
from ..fitting.components import ModelSpec, leaves
from ..fitting.exact import ExactLikelihood, whitening
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import AR1, PowerLaw
from ..models._smooth import Smooth
from ..series import Series
from ..spectral.band import Band
from ..spectral.regression import Regression, sinusoids
from .analytic import effective_width

#: The false alarm probability of a certain signal. Noise gets there too rarely to
#: change the rate of any usual level.
_CERTAIN = 1e-4
_HARMONICS = 1, 3, 6


def _noise(spec: ModelSpec, series: Series) -> GaussianNoise:
    """Return the user's noise; or for a plain one, a rival that can be smooth too."""
    if [type(part) for part in leaves(spec.model)] in ([AR1], [PowerLaw]):
        spec = ModelSpec(AR1() + Smooth(), np.ones(4), (None,) * 4)
    return GaussianNoise(spec, series, per_instrument=True)


def _fitted(noise: GaussianNoise, y: Array, near: Fit | None = None) -> Fit:
    likelihood = ExactLikelihood(noise, np.zeros(0), replace(noise.series, y=y))
    likelihood.care = 0.05, 2
    if near is None:
        near_x = noise.candidates(24)
        nll, scale = likelihood.compare(near_x, likelihood.data)
        start = (near_x + scale[0, :, None] * noise.scaling)[np.argsort(nll[0])[:2]]
    else:
        start = near.x
    return likelihood.descend_from(start)


def _curve(
    regression: Regression, y: Array, frequency: float, harmonics: int
) -> tuple[float, Array]:
    """Return the best frequency near one, and the curve that is fitted at it."""
    t, size = regression.t, regression.design.shape[1]
    orders, span = np.arange(1, harmonics + 1), np.ptp(t)
    for _ in range(4):  # Gauss and Newton's steps
        waves = sinusoids(t, frequency * orders)
        sines, cosines = regression.fit(y, waves)[size:].reshape(-1, 2).T
        rates = np.column_stack([-cosines, sines]) * orders[:, None]
        slope = 2 * np.pi * t * (waves @ rates.ravel())
        step = regression.fit(y, np.column_stack([waves, slope / span]))[-1] / span
        frequency += float(np.clip(step, -0.2 / span, 0.2 / span))
    waves = sinusoids(t, frequency * orders)
    return frequency, waves @ regression.fit(y, waves)[size:]


def residuals_if_certain(
    spec: ModelSpec, series: Series, band: Band, frequency: float
) -> Array | None:
    """Return the data less the signal at a peak, if that signal is certain."""
    noise, weighted = _noise(spec, series), Regression.weighted(series)
    spare = series.degrees_of_freedom - len(noise.lower) - 1
    if spare < 4 * _HARMONICS[0] + 1:
        return None
    without, width = _fitted(noise, series.y), effective_width(weighted, band)
    # Half of the false alarms are spread evenly in frequency, half in its logarithm.
    e_folds = np.log(max(band.maximum * series.scales.span, np.e))
    trials = 2 * width / (1 + band.maximum / frequency / e_folds)
    for harmonics in (count for count in _HARMONICS if 4 * count < spare):
        frequency, curve = _curve(weighted, series.y, frequency, harmonics)
        fit = _fitted(noise, series.y - curve)
        curve = _curve(whitening(fit), series.y, frequency, harmonics)[1]
        fit = _fitted(noise, series.y - curve, fit)
        # If the fit with no signal stuck, the signal would gain what the noise should.
        without = min(without, _fitted(noise, series.y, fit), key=lambda one: one.nll)
        # Bartlett's factor allows for a short series.
        gain = (without.nll - fit.nll) * (spare - 2 * harmonics) / len(series)
        if gain <= harmonics:
            continue
        # Baluev (2009, MNRAS 395, 1541).
        tail = (harmonics - 0.5) * np.log(gain) - gain - gammaln(harmonics)
        if np.log(len(_HARMONICS) * harmonics * trials) + tail < np.log(_CERTAIN):
            return series.y - _curve(weighted, series.y, frequency, harmonics)[1]
    return None
