"""What a search has fitted, point by point: enough to draw it and to go on from it."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..fitting.components import ModelSpec
from ..spectral.band import Band
from .signals.base import Sampling, Signal

#: A model, a state of it, and the instruments that the state has a jitter for.
NoiseState = tuple[ModelSpec, Array, tuple[str, ...]]


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchFit:
    """Arrays are in the order and on the scale of the user's data."""

    band: Band
    probability: float
    normalization: str
    #: The rows' signals, then those outside the band. They count time from ``epoch``,
    #: and ``scale`` multiplies their curves.
    signals: list[Signal]
    epoch: float
    scale: float = 1.0
    chi2: list[float]  # that each row's power is a share of
    residuals: Array
    outliers: Array
    visits: Array
    scatter: Array  # the variance of an exposure within its visit, beyond its error bar
    indicators: dict[str, Array]
    regressors: dict[str, Array]  # those of their columns that were fitted
    drift: Array  # coefficients of 1, t, t^2 ...
    point_state: NoiseState
    visit_state: NoiseState

    def curve(self, t: Array, which: slice = slice(None)) -> Array:
        """Return the sum of some of the signals."""
        at = Sampling(t.ravel() - self.epoch)
        total = sum((signal.curve(at) for signal in self.signals[which]), 0 * at.t)
        return self.scale * np.reshape(total, t.shape)
