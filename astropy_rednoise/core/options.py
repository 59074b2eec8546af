"""The options that the methods share, checked in one place."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import _limits
from .._typing import Array
from ..models.base import FREQUENCY
from ..spectral.band import Band
from .data import Data
from .inputs import as_floats, whole_number

BAND = ("samples_per_peak", "nyquist_factor", "minimum_frequency", "maximum_frequency")
DRAWS = ("n_draws", "rng", "progress", "executor")
FIT = ("recipe", "likelihood", "time_unit")

_CHOICES = {
    "scope": ("global", "pointwise"),
    "recipe": ("calibrated", "published"),
    "likelihood": ("debiased", "whittle", "exact"),
    "uncertainty": ("refit", "resample", "posterior", "none"),
}


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not recognized. Choose from {listed}.")


def probabilities(name: str, values: Any, *, single: bool = False) -> Array:
    """Return probabilities, which must lie strictly between 0 and 1."""
    array = as_floats(
        name, values.to_value("") if hasattr(values, "to_value") else values
    )
    if not np.all((array > 0) & (array < 1)) or (single and array.ndim):
        what = "one number" if single else "a probability"
        raise ValueError(
            f"{name} must be {what} between 0 and 1 (1% is 0.01), not {values}."
        )
    return array


def frequencies(data: Data, values: Any, name: str = "frequency") -> Array:
    """Return frequencies in the data's units."""
    if np.size(values) > _limits.MAX_PLAIN_FREQUENCIES:
        _limits.check_size(np.size(values), _limits.MAX_PLAIN_FREQUENCIES, name, "")
    array = data.units.strip(name, values, FREQUENCY)
    if not np.all((array >= 0) & (array < np.inf)):
        raise ValueError(f"{name} must be finite and not negative.")
    return array


@dataclass(frozen=True, eq=False)
class Options:
    """As the user gave them; None stands for a default that depends on the rest."""

    samples_per_peak: Any = 5
    nyquist_factor: Any = 5
    minimum_frequency: Any = None
    maximum_frequency: Any = None
    noise: Any = None
    frequency: Any = None
    scope: str = "global"
    recipe: str | None = None
    likelihood: str | None = None
    time_unit: Any = None
    uncertainty: str | None = None
    n_draws: int | None = None
    rng: Any = None
    progress: bool | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        for name in BAND[:2]:
            value = as_floats(name, getattr(self, name))
            if value.ndim or not 0 < value < np.inf:
                raise ValueError(f"{name} must be a positive number, not {value}.")
        if self.n_draws is not None:
            whole_number("n_draws", self.n_draws, _limits.MIN_DRAWS, _limits.MAX_DRAWS)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError("executor must be a concurrent.futures.Executor.")

    def updated(self, given: Mapping[str, Any], allowed: Collection[str]) -> "Options":
        """Return these options with those of ``given`` that are not None."""
        if unknown := [name for name in given if name not in allowed]:
            raise TypeError(
                f"Unknown option {unknown[0]!r}. Here they are {', '.join(allowed)}."
            )
        return replace(self, **{k: v for k, v in given.items() if v is not None})

    def _limit(self, data: Data, name: str) -> float | None:
        if getattr(self, name) is None:
            return None
        limit = frequencies(data, getattr(self, name), name)
        if limit.size != 1:
            raise ValueError(f"{name} must be a single number.")
        return limit.item()

    def band(self, data: Data, cover: Array | None = None) -> Band:
        """Return astropy's band, with its default limits widened to ``cover``."""
        span = data.series.scales.span
        step = 1 / span / self.samples_per_peak
        low, high = (self._limit(data, name) for name in BAND[2:])
        if cover is not None and cover.size:
            below = low is not None and cover.min() < low - 1.001 * step
            if below or (high is not None and cover.max() > high + 1.001 * step):
                outside, name = (
                    (cover.min(), BAND[2]) if below else (cover.max(), BAND[3])
                )
                raise ValueError(
                    f"frequency {outside:g} lies outside {name}={getattr(self, name)}. "
                    "The band must cover every frequency that was searched."
                )
        low = step / 2 if low is None else low
        if high is None:
            high = self.nyquist_factor * 0.5 * len(data.t) / span
            if cover is not None and cover.size and cover.max() > high + 0.501 * step:
                high = float(cover.max())
        if not low < high:
            raise ValueError(
                f"The band is empty: minimum_frequency ({low:g}) must be below "
                f"maximum_frequency ({high:g})."
            )
        return Band(low, high, step)


ALL = tuple(field.name for field in fields(Options))
