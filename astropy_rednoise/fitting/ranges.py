"""The range over which each free parameter is searched, and on what scale."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .components import SpectralComponent

_LINEAR_WIDTH = 8.0  # so that a step of 1 means much the same on every axis
_MAGNITUDES = np.exp(np.arange(-120, 121) / 3)


@dataclass(frozen=True)
class ParameterRange:
    """A parameter's range, and the map from its value to its coordinate."""

    index: int
    low: float
    high: float
    kind: str  # "log", "linear" or "asinh"
    unit: float = 1.0

    def coordinate(self, value: Array) -> Array:
        if self.kind == "log":
            return self.unit * np.log(np.maximum(value, 1e-300))
        scaled = value / self.unit
        return np.arcsinh(scaled) if self.kind == "asinh" else scaled

    def value(self, x: Array) -> Array:
        if self.kind == "log":
            return np.exp(x / self.unit)
        return self.unit * (np.sinh(x) if self.kind == "asinh" else x)

    def log_stretch(self, value: Array) -> Array:
        """Return log(d value / d coordinate), up to a constant."""
        if self.kind == "linear":
            return np.zeros(len(value))
        return np.log(value if self.kind == "log" else np.hypot(value, self.unit))


def between(index: int, low: float, high: float) -> ParameterRange:
    """Return a logarithmic axis if the range is positive, else a linear one."""
    if low > 0:
        return ParameterRange(index, low, high, "log")
    return ParameterRange(index, low, high, "linear", (high - low) / _LINEAR_WIDTH)


def known_range(
    index: int, usual: tuple[float, float], low: float, high: float
) -> ParameterRange:
    """Return the axis of a built-in parameter: the user's bounds, else its own."""
    if usual[0] > 0:
        lowest = low if low > 0 else min(usual[0], high / 10)
        return between(
            index, lowest, high if high < np.inf else max(usual[1], 10 * low)
        )
    width = usual[1] - usual[0]
    lowest = low if low > -np.inf else min(usual[0], high - width / 4)
    return between(
        index, lowest, high if high < np.inf else max(usual[1], low + width / 4)
    )


def probed_range(
    component: SpectralComponent,
    index: int,
    start: Array,
    variance: float,
    low: float,
    high: float,
) -> ParameterRange:
    """Return the range in which a parameter changes the spectrum that times can see."""
    if np.isfinite([low, high]).all() and low != 0:
        return between(index, low, high)

    def shapes(trials: Array) -> Array:
        values = np.tile(start, (len(trials), 1))
        values[:, index] = trials
        spectrum = component.spectrum(
            component.nodes[::4], component.unit_amplitude(values)
        )
        with np.errstate(all="ignore"):
            if component.amplitude is None:
                share = spectrum * component.widths[::4] / variance
                return np.log(np.clip(share, 1e-14, 1e10))
            return np.log(spectrum / spectrum.max(axis=1, keepdims=True) + 1e-12)

    def active(sign: int) -> tuple[float, float] | None:
        trials = sign * _MAGNITUDES
        trials = trials[(trials >= low) & (trials <= high)]
        if len(trials) < 2:
            return None
        seen = shapes(trials)
        valid = np.isfinite(seen).all(axis=1)
        if valid.sum() < 2:
            return None
        sizes, seen = np.abs(trials[valid]), seen[valid]
        left = np.flatnonzero(np.abs(seen - seen[0]).max(axis=1) > 0.02)
        right = np.flatnonzero(np.abs(seen - seen[-1]).max(axis=1) > 0.02)
        if not len(left) or not len(right):
            return None
        top = sizes[right[-1] + 1]
        bound = high if sign > 0 else -low
        reaches_bound = top == sizes[-1] and bound < 2 * top
        return sizes[left[0] - 1], bound if reaches_bound else top

    positive, negative = active(1), active(-1)
    if positive and negative:
        size = np.sqrt(positive[0] * positive[1])
        plus, minus = shapes(np.array([size, -size]))
        if np.allclose(plus, minus, atol=1e-9):
            negative = None  # the sign makes no difference
    if positive and not negative:
        lowest = low if low > 0 else positive[0]
        return between(index, lowest, max(positive[1], 2 * lowest))
    if negative:
        unit = min(negative[0], positive[0] if positive else np.inf)
        top = positive[1] if positive else min(high, -negative[0])
        # Wider than the smallest visible value, or zero would take most of the axis.
        return ParameterRange(index, -negative[1], top, "asinh", 30 * unit)
    value = float(np.clip(start[index], low, high))
    reach = abs(value) / 2 or 1.0
    return between(index, max(low, value - reach), min(high, value + reach))
