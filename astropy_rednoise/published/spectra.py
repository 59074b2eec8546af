"""Steps 1, 3 and 5: the standardized data, the spectra, and series from them."""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas

from .._blocks import chunks
from .._cache import digest, shared
from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.parametric import ParametricNoise
from ..fitting.space import ParameterSpace, Ranges
from ..models import AR1, PowerLaw, White
from ..models.base import TIME
from ..series import Series
from ..series.series import residuals
from .cosines import CosineSum
from .grids import published_grid


class PublishedNoise(ParametricNoise):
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
        self.space = ParameterSpace(spec, series, ranges=ranges, shares=(1e-13, 1e13))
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
        for component in self.space.components:
            if type(component.model) is AR1:
                gap, power = self._autoregression(states[:, component.where])
                wave = 4 * np.sin(np.pi * frequency * self.unit) ** 2
                total += power / (gap**2 + (1 - gap) * wave)
            else:
                per_sample = 1 if component.white else 0.5 / self.unit
                total += component.spectrum(frequency, states) * (
                    per_sample / self._variance
                )
        return total

    def expected(self, state: Array, frequency: Array) -> Array:
        return self.spectrum(state[None], frequency)[0]

    def dimensions(self) -> dict[str, tuple[int, int] | None]:
        names = "phi", "sigma", "slope", "intercept", "level"
        return dict.fromkeys(names, None) | {"tau": TIME} if self.in_paper else {}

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
        memory = np.outer(-1 / states[:, 1], np.diff(self.series.t, append=np.inf))
        band = np.empty((*y.shape, 2))  # its diagonal is taken to be 1, and not read
        np.negative(np.exp(memory, out=memory), out=band[:, :, 1])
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
