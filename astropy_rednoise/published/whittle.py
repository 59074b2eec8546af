"""Step 3: the fit by Whittle's likelihood."""

from functools import cached_property

import numpy as np

from .._typing import Array
from ..fitting.whittle import WhittleLikelihood
from ..series import Series
from .spectra import PublishedNoise

_SHAPES = 160


class PublishedWhittle(WhittleLikelihood):
    """The plain Whittle fit to the unweighted periodogram."""

    noise: PublishedNoise

    def __init__(self, noise: PublishedNoise, grid: Array) -> None:
        self.noise, self.frequency = noise, grid
        self.series = noise.series

    @property
    def observed(self) -> Series:
        return self.noise.standardized

    def observe(self, y: Array) -> Array:
        return super().observe(y / self.noise.deviation)

    def coefficients(self, x: Array) -> Array:
        return self.noise.spectrum(self.noise.states(x), self.frequency)

    def expand(self, coefficients: Array, dtype: type) -> Array:
        return coefficients.astype(dtype)

    @cached_property
    def _profiled(self) -> bool:
        """Whether there is a free scale and at most one shape: the paper's models."""
        space = self.noise.space
        return (
            self.noise.in_paper
            and len(space.normalised) == 1
            and len(space.ranges) <= 2
        )

    def _candidates(self) -> Array:
        if not self._profiled or len(self.noise.lower) == 1:
            return super()._candidates()
        shapes = np.linspace(self.noise.lower[0], self.noise.upper[0], _SHAPES)
        return np.column_stack([shapes, np.zeros(_SHAPES)])

    def fit(self, data: Array, near: Array | None = None) -> tuple[Array, Array]:
        """With the scale profiled out, interpolate the minimum along the shape."""
        if not self._profiled:
            return super().fit(data, near)
        x, nll, scale = self.scan(data, None)
        if len(x) == 1:
            return x + scale, nll[:, 0]
        best = nll.argmin(axis=1)
        centre = np.clip(best, 2, len(x) - 3)
        offsets = np.arange(-2, 3)
        around = np.arange(len(data))[:, None], centre[:, None] + offsets
        to_quartic = np.linalg.inv(np.vander(offsets, increasing=True))
        curve, scales = to_quartic @ nll[around].T, to_quartic @ scale[around].T
        poly = np.polynomial.polynomial
        u = start = 1.0 * (best - centre)
        for _ in range(4):
            slope, bend = (
                poly.polyval(u, poly.polyder(curve, k), False) for k in (1, 2)
            )
            u = u - slope / np.where(bend > 0, bend, np.inf)
            u = np.clip(u, np.maximum(start - 1, -2), np.minimum(start + 1, 2))
        shape = x[centre, 0] + u * (x[1, 0] - x[0, 0])
        found = np.column_stack([shape, poly.polyval(u, scales, False)])
        return self.noise.clip(found), poly.polyval(u, curve, False)
