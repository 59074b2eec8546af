"""A fitted signal as astronomers quote it, and the check of what is left."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from ..spectral.regression import Regression
from .signal import Signal


def elements(signal: Signal, rest: Regression, y: Array) -> dict[str, float]:
    """Return a signal's elements and their errors, with ``rest`` fitted too.

    ``omega`` is the star's argument of periastron, as in RadVel; a circular orbit has
    90 degrees, so its periastron is its conjunction. ``power`` is 'standard'.
    """
    t, (a, b) = rest.t, signal.coefficients[:2]
    frequency, e, amplitude = signal.frequency, signal.eccentricity, np.hypot(a, b)
    columns, slopes = signal.linearised(t)
    white = rest.residuals(np.hstack([columns, slopes]))
    covariance, size = _covariance(white), columns.shape[1]
    along = np.array([a, b]) / max(amplitude, 1e-300)
    left, chi2 = rest.residuals(y[:, None])[:, 0], rest.chi2(y[:, None])[0]
    fit = np.linalg.lstsq(white[:, :size], left, rcond=None)[0]
    found = {
        "frequency": frequency,
        "amplitude": amplitude,
        "power": 1 - np.sum((left - white[:, :size] @ fit) ** 2) / chi2,
        "chi2": chi2,
        "period_error": np.nan
        if signal.held
        else covariance[size, size] ** 0.5 / frequency**2,
        "amplitude_error": np.sqrt(along @ covariance[:2, :2] @ along),
        "eccentricity": e,
    }
    phase = np.arctan2(b, a)  # of the highest velocity, in true longitude
    if signal.eccentric is not None and e > 0:
        along, turn = (
            np.array(signal.eccentric) / e,
            np.arctan2(*signal.eccentric[::-1]),
        )
        found["eccentricity_error"] = np.sqrt(along @ covariance[-2:, -2:] @ along)
    else:
        # How far from 0 the data would allow: their estimate, and its error.
        circle = replace(
            signal, eccentric=(0.0, 0.0), harmonics=1, coefficients=np.array([a, b])
        )
        white = rest.residuals(circle.tangent(t))
        covariance, turn = _covariance(white), phase + np.pi / 2
        estimate = (covariance @ (left @ white))[-2:]
        spread = np.sqrt(estimate @ estimate + covariance[-2:, -2:].trace() / 4)
        found["eccentricity_error"] = min(spread, 1)
    found["omega"] = (turn - phase) % (2 * np.pi)
    found["periastron"] = ((turn / (2 * np.pi) + 0.5) % 1 - 0.5) / frequency
    return {name: float(value) for name, value in found.items()}


def _covariance(white: Array) -> Array:
    norms = np.linalg.norm(white, axis=0) + 1e-100
    gram = (white / norms).T @ (white / norms) + 1e-13 * np.eye(len(norms))
    return np.linalg.inv(gram) / np.outer(norms, norms)


def whiteness(regression: Regression, y: Array) -> float:
    """Return the p-value of Ljung & Box (1978, Biometrika 65, 297) for the residuals.

    Under the right noise, whitened residuals are uncorrelated.
    """
    left, size = regression.residuals(y[:, None])[:, 0], len(y)
    lags = np.arange(1, max(2, min(size // 5, 20) + 1))
    found = np.array([left[lag:] @ left[:-lag] for lag in lags]) / (
        left @ left + 1e-300
    )
    return float(
        chdtrc(len(lags), size * (size + 2) * np.sum(found**2 / (size - lags)))
    )
