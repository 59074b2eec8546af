"""The options that the methods share, checked in one place."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from ... import _limits
from ..._typing import Array, Record, Scalar, Seed, Values
from ...models.base import FREQUENCY, TIME
from ...published.recipe import PublishedRecipe
from ...significance.calibrated import CalibratedRecipe
from ...significance.recipe import Recipe
from ...spectral.band import Band
from .inputs import as_floats
from .observations import Observations
from .units import in_unit

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..noise.fit import NoiseLike

BAND = ("samples_per_peak", "nyquist_factor", "minimum_frequency", "maximum_frequency")
RECIPES: dict[str, type[Recipe]] = {
    "calibrated": CalibratedRecipe,
    "published": PublishedRecipe,
}

_CHOICES = {
    "scope": ("global", "pointwise"),
    "recipe": tuple(RECIPES),
    "likelihood": ("debiased", "whittle", "exact"),
    "uncertainty": ("refit", "resample", "posterior", "none"),
}


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not recognized. Choose from {listed}.")


def probabilities(name: str, values: Values, *, single: bool = False) -> Array:
    """Return probabilities, which must lie strictly between 0 and 1."""
    array = as_floats(
        name, values.to_value("") if hasattr(values, "to_value") else values
    )
    if not np.all((array > 0) & (array < 1)) or (single and array.ndim):
        what = "one number" if single else "a probability"
        raise ValueError(
            f"{name} must be {what} between 0 and 1 (1% is 0.01), not {values!s}."
        )
    return array


def frequencies(data: Observations, values: Values, name: str = "frequency") -> Array:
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

    samples_per_peak: float | None = None
    nyquist_factor: float | None = None
    minimum_frequency: Scalar | None = None
    maximum_frequency: Scalar | None = None
    recipe: str | None = None
    likelihood: str | None = None
    time_unit: Scalar | None = None
    n_draws: int | None = None
    rng: Seed = None
    progress: bool | None = None
    executor: "Executor | None" = None
    uncertainty: str | None = None
    noise: "NoiseLike | None" = None
    frequency: Values | None = None
    scope: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        for name in ("samples_per_peak", "nyquist_factor"):
            given = getattr(self, name)
            value = as_floats(name, 5 if given is None else given)
            if value.ndim or not 0 < value < np.inf:
                raise ValueError(f"{name} must be a positive number, not {value}.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError("executor must be a concurrent.futures.Executor.")

    def given(self) -> Record:
        """Return the options that are set."""
        return {k: v for k, v in vars(self).items() if v is not None}

    def limits(self) -> Record:
        """Return those that astropy takes for a band."""
        return {name: value for name, value in self.given().items() if name in BAND}

    def __or__(self, other: "Options") -> "Options":
        return replace(self, **other.given())

    def recipe_for(self, data: Observations, band: Band) -> Recipe:
        if self.recipe != "published":
            if self.time_unit is not None:
                raise ValueError(
                    "time_unit belongs to recipe='published'. Nothing in the "
                    "calibrated recipe depends on it, so leave it out."
                )
            return CalibratedRecipe(self.likelihood or "debiased", band)
        if self.likelihood not in (None, "whittle"):
            raise ValueError("The published recipe has only likelihood='whittle'.")
        unit = np.array(data.series.scales.spacing)
        if self.time_unit is not None:
            unit = data.units.strip("time_unit", 1 * self.time_unit, TIME)
            if unit.ndim or not 0 < unit < np.inf:
                raise ValueError("time_unit must be one positive time.")
        return PublishedRecipe("whittle", band, float(unit))

    def limit(self, data: Observations, name: str) -> float | None:
        if getattr(self, name) is None:
            return None
        limit = frequencies(data, getattr(self, name), name)
        if limit.size != 1:
            raise ValueError(f"{name} must be a single number.")
        return limit.item()

    def _refuse_outside(self, frequency: float, limit: str) -> None:
        raise ValueError(
            f"frequency {frequency:g} lies outside {limit}={getattr(self, limit)}. "
            "The band must cover every frequency that was searched."
        )

    def band(
        self, data: Observations, cover: Array | None = None, seen: Scalar | None = None
    ) -> Band:
        """Return astropy's band, with its default limits widened to ``cover``.

        They widen to the highest frequency that was ``seen`` too: one pays for wherever
        one has looked.
        """
        span = data.series.scales.span
        step = 1 / span / (self.samples_per_peak or 5)
        low = self.limit(data, "minimum_frequency")
        high = self.limit(data, "maximum_frequency")
        if cover is not None and cover.size:
            if low is not None and cover.min() < low - 1.001 * step:
                self._refuse_outside(cover.min(), "minimum_frequency")
            if high is not None and cover.max() > high + 1.001 * step:
                self._refuse_outside(cover.max(), "maximum_frequency")
        low = step / 2 if low is None else low
        if high is None:
            high = (self.nyquist_factor or 5) * 0.5 * len(data.t) / span
            tops = [] if cover is None else [cover.max(initial=0)]
            if seen is not None and self.nyquist_factor in (None, 5):
                tops.append(in_unit("frequency", seen, data.units.of(FREQUENCY)))
            if max(tops, default=0) > high + 0.501 * step:
                high = float(max(tops))
        if not low < high:
            raise ValueError(
                f"The band is empty: minimum_frequency ({low:g}) must be below "
                f"maximum_frequency ({high:g})."
            )
        return Band(low, high, step)


ALL = tuple(field.name for field in fields(Options))
