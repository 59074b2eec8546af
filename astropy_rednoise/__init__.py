"""Lomb-Scargle false alarm probabilities that hold under red noise."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__
from .core.lombscargle import RedNoiseLombScargle

if _TYPE_CHECKING:
    from .core.assessment import Assessment
    from .core.comparison import NoiseComparison
    from .core.masses import minimum_mass
    from .core.multiband import RedNoiseLombScargleMultiband
    from .core.noise_fit import NoiseFit
    from .core.search_result import SearchResult
    from .core.spectrogram import Spectrogram
    from .core.whitened import WhitenedLombScargle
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
    "Assessment": "core.assessment",
    "NoiseComparison": "core.comparison",
    "NoiseFit": "core.noise_fit",
    "RedNoiseLombScargleMultiband": "core.multiband",
    "SearchResult": "core.search_result",
    "Spectrogram": "core.spectrogram",
    "WhitenedLombScargle": "core.whitened",
    "minimum_mass": "core.masses",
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
