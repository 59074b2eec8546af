"""Warnings that point at the user's own line."""

import sys
import warnings

from astropy.utils.exceptions import AstropyUserWarning


def warn(message: str) -> None:
    """Issue an `AstropyUserWarning` from the first frame outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("astropy_rednoise.", "contextlib", "functools")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AstropyUserWarning, stacklevel=level)
