"""The cleaned time series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._cache import digest
from .._typing import Array
from .nuisance import Nuisance


@dataclass(frozen=True)
class Scales:
    """The time scales that a sampling can see."""

    span: float
    spacing: float  # median gap between distinct times
    resolution: float  # tenth percentile of those gaps


@dataclass(frozen=True, eq=False)
class Series:
    """A time series, sorted and standardized.

    ``t`` is in the data's unit, counted from mid-span. ``y`` is what is left
    after the weighted fit of ``design``, divided by ``scale`` so that its
    weighted mean square is 1; errors are divided by ``scale`` too.
    """

    t: Array
    y: Array
    weights: Array  # proportional to 1/dy, with mean square 1
    errors: Array | None
    error_covariance: Array | None
    design: Array
    groups: Array  # each point's index into nuisance.labels
    order: Array  # each point's row in the caller's arrays
    nuisance: Nuisance
    coefficients: Array  # of the fit taken out of y, in the data's unit
    scale: float
    psd_unit: float  # astropy's 'psd' power for a power of 1 in y
    floating: bool = True  # whether the design is fitted again with each sinusoid
    #: By which the values and errors of each filter have been divided, if they have.
    filter_scales: Array | None = None

    def __len__(self) -> int:
        return len(self.t)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self) - self.design.shape[1]

    @property
    def point_scales(self) -> Array | float:
        return 1.0 if self.filter_scales is None else self.filter_scales[self.groups]

    @cached_property
    def chi2(self) -> float:
        """Weighted sum of squares that ``design`` leaves."""
        return float(np.sum((self.weights * self.y) ** 2))

    @cached_property
    def scales(self) -> Scales:
        span = float(self.t[-1] - self.t[0])
        gaps = np.diff(self.t)
        gaps = gaps[gaps > 1e-12 * span]
        return Scales(span, float(np.median(gaps)), float(np.percentile(gaps, 10)))

    @cached_property
    def sampling_key(self) -> str:
        """Fingerprint of everything that the periodogram's basis depends on."""
        return digest(
            self.t, self.weights, self.design, self.groups, self.filter_scales
        ) + str(self.floating)

    def unsort(self, values: Array) -> Array:
        """Put per-point values (last axis) back in the caller's order."""
        return values[..., np.argsort(self.order)]


def residuals(design: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return the residuals and coefficients of a weighted least-squares fit."""
    fit = np.linalg.lstsq(design * weights[:, None], y * weights, rcond=None)[0]
    return y - design @ fit, fit
