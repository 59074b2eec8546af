"""Figures. Each function takes ``ax=`` and returns it.

The periodogram with its levels, and the noise fits, are drawn by the ``plot``
methods of the objects that hold them.
"""

from .check import plot_fit_check
from .limits import plot_detection_limit
from .parameters import plot_corner, plot_nll_histogram, plot_nll_surface
from .periodogram import plot_pseudowindow
from .series import plot_data, plot_resampled

__all__ = [
    "plot_corner",
    "plot_data",
    "plot_detection_limit",
    "plot_fit_check",
    "plot_nll_histogram",
    "plot_nll_surface",
    "plot_pseudowindow",
    "plot_resampled",
]
