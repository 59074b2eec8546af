"""Cleaned, sorted, unit-free arrays: all that the engine sees of the data."""

from .cleaning import build_series
from .nuisance import Nuisance
from .series import Scales, Series

__all__ = ["Nuisance", "Scales", "Series", "build_series"]
