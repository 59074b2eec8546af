"""astropy's four normalizations, from and to the share of chi-square explained."""

import numpy as np

from .._typing import Array

NORMALIZATIONS = ("standard", "model", "log", "psd")


def _check(normalization: str) -> None:
    if normalization not in NORMALIZATIONS:
        raise ValueError(f"normalization='{normalization}' not recognized")


def from_standard(z: Array, normalization: str, chi2: float) -> Array:
    """Convert 'standard' power; a level above 1 is out of reach, so infinite."""
    _check(normalization)
    if normalization in ("standard", "psd"):
        return z if normalization == "standard" else z * chi2 / 2
    z = np.minimum(z, 1.0)
    with np.errstate(divide="ignore"):
        return z / (1 - z) if normalization == "model" else -np.log1p(-z)


def to_standard(power: Array, normalization: str, chi2: float) -> Array:
    """Convert to 'standard' power."""
    _check(normalization)
    if normalization in ("standard", "psd"):
        return power if normalization == "standard" else 2 * power / chi2
    return -np.expm1(-(np.log1p(power) if normalization == "model" else power))
