"""Noise that the exposures of one visit share."""

from .matern import Matern


class Visit(Matern):
    """Noise that holds through a visit, and is gone by the next. The search adds it."""
