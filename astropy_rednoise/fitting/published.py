"""The recipe of Ejaz, Dodson-Robinson & Haley (arXiv:2512.18205)."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from .._blocks import chunks
from .._cache import digest, shared
from .._typing import Array
from ..models import AR1, PowerLaw, White
from ..series import Series
from ..series.series import residuals
from ..spectral.band import published_grid
from ..spectral.fourier import CosineSum
from .family import Family
from .space import Ranges, Space
from .terms import ModelSpec
from .whittle import WhittleBase

_SHAPES = 160


class PublishedNoise(Family):
    """A spectrum fitted straight to the periodogram of the standardized data."""

    sharing = 1

    def __init__(
        self, spec: ModelSpec, series: Series, unit: float, low: float, top: float
    ) -> None:
        self.series, self.unit, self.floors = series, unit, {}
        span = series.scales.span
        ranges: Ranges = {
            (AR1, "tau"): (unit / 10, 1e3 * max(span, unit)),  # phi from 5e-5 to 1
            (PowerLaw, "slope"): (-6.0, 2.0),
        }
        self.space = Space(spec, series, ranges=ranges, shares=(1e-13, 1e13))
        self.lower, self.upper = self.space.lower, self.space.upper
        ones = np.ones(len(series))
        left = residuals(series.design, series.y, ones)[0]
        self.deviation = float(left.std())
        self.standardized = replace(
            series,
            y=left / self.deviation,
            weights=ones,
            design=ones[:, None],
            floating=True,
        )
        self._variance = (self.deviation * series.scale) ** 2
        # Simulations are standardized, so power below the band would dilute theirs.
        self.grid = published_grid(0.5 / span, low, top, 6 * top * span)
        self._lone = type(spec.model)
        self.in_paper = self._lone in (AR1, PowerLaw, White)

    @property
    def residuals(self) -> Array:
        return self.standardized.y * self.deviation

    def states(self, x: Array) -> Array:
        return self.space.values(x)

    def locate(self, states: Array) -> Array:
        return self.clip(self.space.locate(states))

    def _autoregression(self, own: Array) -> tuple[Array, Array]:
        """Return 1 - phi, which keeps its digits as phi nears 1, and sigma^2."""
        gap = -np.expm1(-self.unit / own[:, 1:2])
        return gap, own[:, :1] ** 2 * gap * (2 - gap) / self._variance

    def spectrum(self, states: Array, frequency: Array) -> Array:
        """Return S, which estimates the periodogram of the standardized data."""
        total = np.zeros((len(states), len(frequency)))
        for term in self.space.terms:
            if type(term.model) is AR1:
                gap, power = self._autoregression(states[:, term.where])
                wave = 4 * np.sin(np.pi * frequency * self.unit) ** 2
                total += power / (gap**2 + (1 - gap) * wave)
            else:
                per_sample = 1 if term.white else 0.5 / self.unit
                total += term.spectrum(frequency, states) * (
                    per_sample / self._variance
                )
        return total

    def parameters(self, states: Array) -> dict[str, Array]:
        if self._lone is AR1:
            gap, power = self._autoregression(states)
            return {
                "phi": 1 - gap[:, 0],
                "sigma": power[:, 0] ** 0.5,
                "tau": states[:, 1],
            }
        if self._lone is PowerLaw or self._lone is White:
            level = self.spectrum(states, np.array([1 / self.unit]))[:, 0]
            if self._lone is White:
                return {"level": level}
            return {"slope": states[:, 1], "intercept": np.log10(level)}
        return dict(zip(self.space.names, states.T, strict=True))

    def simulate(self, states: Array, size: int, rng: np.random.Generator) -> Array:
        states = np.broadcast_to(states, (size, states.shape[1]))
        if self._lone is White:
            y = rng.standard_normal((size, len(self.series)))
        else:
            y = (self._recursion if self._lone is AR1 else self._cosines)(states, rng)
        y -= y.mean(axis=1, keepdims=True)
        y *= self.deviation / y.std(axis=1, keepdims=True)
        return y.T

    def _recursion(self, states: Array, rng: np.random.Generator) -> Array:
        y = rng.standard_normal((len(states), len(self.series)))
        y[:, 1:] *= np.sqrt(self._autoregression(states)[1])
        # All the series, end to end, are one bidiagonal system.
        band = np.zeros((*y.shape, 2))
        band[:, :-1, 1] = -np.exp(-np.diff(self.series.t) / states[:, 1:2])
        solved = blas.dtbsv(1, band.reshape(-1, 2).T, y.ravel(), lower=1, diag=1)
        return solved.reshape(y.shape)

    def _cosines(self, states: Array, rng: np.random.Generator) -> Array:
        t, grid = self.series.t, self.grid
        cosines = shared(("cosines", digest(t, grid)), lambda: CosineSum(t, grid))
        log_grid = np.log(grid / grid[0]).astype(np.float32)
        y = np.empty((len(states), len(t)))
        for part in chunks(len(states), 400_000 / len(grid)):
            if self._lone is PowerLaw:  # the scale drops out on standardizing
                amplitude = np.exp(states[part, 1:2].astype(np.float32) / 2 * log_grid)
            else:
                spectrum = self.spectrum(states[part], grid)
                amplitude = np.sqrt(spectrum / spectrum.max()).astype(np.float32)
            phase = rng.random(amplitude.shape, np.float32) * np.float32(2 * np.pi)
            y[part] = cosines(amplitude, phase)
        return y


class PublishedEstimator(WhittleBase):
    """The plain Whittle fit to the unweighted periodogram."""

    family: PublishedNoise
    likelihood = "whittle"

    def __init__(self, noise: PublishedNoise, grid: Array) -> None:
        self.family, self.frequency = noise, grid
        self.series, self.observed = noise.series, noise.standardized

    def observe(self, y: Array) -> Array:
        return super().observe(y / self.family.deviation)

    def coefficients(self, x: Array) -> Array:
        return self.family.spectrum(self.family.states(x), self.frequency)

    def expand(self, coefficients: Array, dtype: type) -> Array:
        return coefficients.astype(dtype)

    @cached_property
    def _profiled(self) -> bool:
        """Whether there is a free scale and at most one shape: the paper's models."""
        space = self.family.space
        return (
            self.family.in_paper and len(space.normalised) == 1 and len(space.axes) <= 2
        )

    def _candidates(self) -> Array:
        if not self._profiled or len(self.family.lower) == 1:
            return super()._candidates()
        shapes = np.linspace(self.family.lower[0], self.family.upper[0], _SHAPES)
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
        return self.family.clip(found), poly.polyval(u, curve, False)
