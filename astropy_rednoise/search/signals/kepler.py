"""Keplerian orbits, in coordinates that are smooth at zero eccentricity."""

from functools import cache

import numpy as np

from ..._typing import Array
from ...spectral.regression import Regression

MAX_ECCENTRICITY = 0.96
_TABLE = 4096  # a power of 2
#: Eccentricities from which a fit starts, each with its number of phases.
_STARTS = {0.3: 5, 0.6: 10, 0.8: 24, 0.92: 64}


def true_anomaly(mean: Array, e: float) -> tuple[Array, Array]:
    """Return its cosine and sine, by Halley's method from Danby's starting value."""
    mean = mean - 2 * np.pi * np.rint(mean / (2 * np.pi))
    anomaly = mean + 0.85 * e * np.sign(mean)
    for _ in range(20):
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        miss, slope = anomaly - e * sin - mean, 1 - e * cos
        if np.abs(miss).max(initial=0) < 1e-11:
            break
        anomaly -= miss / (slope - 0.5 * miss * e * sin / slope)
    return (cos - e) / slope, np.sqrt(1 - e**2) * sin / slope


@cache
def _table(e: float) -> Array:
    mean = 2 * np.pi * (np.arange(_TABLE) + 0.5) / _TABLE
    return np.array(true_anomaly(mean, e), np.float32)


def rough_anomaly(turns: Array, e: float) -> Array:
    """Return the same from a table, for mean anomalies in turns: enough for a start."""
    return _table(e).take(np.floor(turns * _TABLE).astype(int) & (_TABLE - 1), axis=1)


def orbit_columns(longitude: Array, k: float, h: float) -> tuple[Array, Array]:
    """Return the two curves whose sum is an orbit, and their true longitude's slopes.

    ``longitude`` is the mean one, and k + ih is the eccentricity times the phasor of
    its value at periastron. The slopes are by longitude, k and h.
    """
    e = max(np.hypot(k, h), 1e-7)
    x, y = (k / e, h / e) if e > 1e-7 else (1.0, 0.0)
    cos, sin = true_anomaly(longitude - np.arctan2(y, x), e)
    by_mean = (1 + e * cos) ** 2 / (1 - e**2) ** 1.5
    by_e, around = sin * (2 + e * cos) / (1 - e**2), (1 - by_mean) / e
    curves = np.array([cos * x - sin * y + k, sin * x + cos * y + h])
    slopes = np.array([by_mean, by_e * x - around * y, by_e * y + around * x])
    return curves.T, slopes.T


def orbit_grid(
    regression: Regression, y: Array, frequency: Array
) -> dict[tuple[float, float, float], float]:
    """Return the best frequency, k and h at a few eccentricities, best first.

    Each comes with the chi-square that it takes.
    """
    t, left = regression.t, regression.residuals(y[:, None])[:, 0].astype(np.float32)
    found = {}
    for e, size in _STARTS.items():
        phase = np.arange(size) / size
        waves = rough_anomaly(np.outer(t, frequency)[:, :, None] - phase, e)
        cos, sin = (regression.rough_residuals(w.reshape(len(t), -1)) for w in waves)
        pairs = (cos, cos), (sin, sin), (cos, sin)
        cc, ss, cs = (np.einsum("ij,ij->j", *pair).astype(float) for pair in pairs)
        c, s, determinant = left @ cos, left @ sin, cc * ss * (1 + 1e-5) - cs**2
        gain = (ss * c * c + cc * s * s - 2 * cs * c * s) / (determinant + 1e-300)
        row, column = divmod(int(gain.argmax()), size)
        turn = e * np.exp(2j * np.pi * phase[column])
        found[frequency[row], turn.real, turn.imag] = gain.max()
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))
