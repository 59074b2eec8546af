"""What a search has fitted, point by point: enough to draw it and to go on from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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
    #: Those that have no row of their own: combinations, side peaks and events.
    parts: Sequence[Signal] = ()
    #: Those that deserve a look, but are no part of the fit.
    possible: list[Signal] = field(default_factory=list)
    epoch: float
    scale: float = 1.0
    #: Each filter's further factor on the signals and the red noise, if it has one.
    filter_scales: Array | None = None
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
    #: Whether the noise was handed over as a fit, and so was not fitted again.
    noise_is_held: bool = False
    #: Whether the search chose the terms of the noise.
    noise_is_chosen: bool = True
    #: Each filter's geometric mean, if the search worked on the logarithm.
    levels: Array | None = None

    def in_flux(self, curve: Array, groups: Array | None = None) -> Array:
        """Return a curve as the change that it makes to the given values."""
        if self.levels is None:
            return curve
        if groups is None:  # the best measured filter has a scale of 1
            scales = self.scale_of(np.arange(len(self.levels)))
            groups = np.array(np.argmin(np.abs(scales - 1.0)))
        return self.levels[groups] * np.expm1(curve / self.levels[groups])

    def scale_of(self, groups: Array | None) -> Array | float:
        """Return the factor of some filters, relative to the best measured one."""
        if groups is None or self.filter_scales is None:
            return 1.0
        return self.filter_scales[groups]

    def curve(
        self, signals: Sequence[Signal], t: Array, groups: Array | None = None
    ) -> Array:
        """Return the sum of some signals, in each time's filter."""
        at = Sampling(
            t.ravel() - self.epoch, None if groups is None else groups.ravel()
        )
        total = sum((signal.curve(at) for signal in signals), 0 * at.t)
        return self.scale * self.scale_of(groups) * np.reshape(total, t.shape)
