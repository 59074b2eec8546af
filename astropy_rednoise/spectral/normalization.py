"""astropy's four normalizations, from and to the share of chi-square explained."""

import numpy as np

from .._typing import Array

NORMALIZATIONS = ("standard", "model", "log", "psd")
# Where noise is very red, a level can ask for more than all of the chi-square.
# Such levels continue above any power that float64 allows, and stay invertible.
_OUT_OF_REACH = {"model": 1e18, "log": 40.0}


def _check(normalization: str) -> None:
    if normalization not in NORMALIZATIONS:
        raise ValueError(f"normalization='{normalization}' not recognized")


def from_standard(z: Array, normalization: str, chi2: float) -> Array:
    """Convert 'standard' power, or a level, which may be above 1."""
    _check(normalization)
    if normalization in ("standard", "psd"):
        return z if normalization == "standard" else z * chi2 / 2
    below = np.where(z < 1, z, 0)
    power = below / (1 - below) if normalization == "model" else -np.log1p(-below)
    return np.where(z < 1, power, _OUT_OF_REACH[normalization] * z)


def to_standard(power: Array, normalization: str, chi2: float) -> Array:
    """Convert to 'standard' power."""
    _check(normalization)
    if normalization in ("standard", "psd"):
        return power if normalization == "standard" else 2 * power / chi2
    z = -np.expm1(-(np.log1p(power) if normalization == "model" else power))
    beyond = power / _OUT_OF_REACH[normalization]
    return np.where((beyond > 1) & (beyond < np.inf), beyond, z)
