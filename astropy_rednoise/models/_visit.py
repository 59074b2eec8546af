"""Noise that the exposures of one visit share."""

from .ar1 import AR1


class Visit(AR1):
    """AR(1) noise that is forgotten before the next visit. The search adds it."""
