"""Lomb-Scargle false alarm probabilities that hold under red noise."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__
from .core.periodogram.lombscargle import RedNoiseLombScargle

if _TYPE_CHECKING:
    from .core.assessment.result import Assessment
    from .core.noise.comparison import NoiseComparison
    from .core.noise.fit import NoiseFit
    from .core.periodogram.multiband import RedNoiseLombScargleMultiband
    from .core.periodogram.whitened import WhitenedLombScargle
    from .core.search.masses import minimum_mass
    from .core.search.result import SearchResult
    from .core.spectrogram import Spectrogram
    from .io.reading.reader import read_series

__all__ = [
    "Assessment",
    "NoiseComparison",
    "NoiseFit",
    "RedNoiseLombScargle",
    "RedNoiseLombScargleMultiband",
    "SearchResult",
    "Spectrogram",
    "WhitenedLombScargle",
    "minimum_mass",
    "read_series",
]

# These load on first use, so that the import costs what astropy's own does.
_HOMES = {
    "Assessment": "core.assessment.result",
    "NoiseComparison": "core.noise.comparison",
    "NoiseFit": "core.noise.fit",
    "RedNoiseLombScargleMultiband": "core.periodogram.multiband",
    "SearchResult": "core.search.result",
    "Spectrogram": "core.spectrogram",
    "WhitenedLombScargle": "core.periodogram.whitened",
    "minimum_mass": "core.search.masses",
    "read_series": "io.reading.reader",
}
_SUBPACKAGES = ("datasets", "models", "plotting")


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return _import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, *_SUBPACKAGES})
