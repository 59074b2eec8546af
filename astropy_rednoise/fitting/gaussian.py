"""The calibrated recipe's noise: a red model over a white floor."""

from collections.abc import Iterable
from functools import cache, cached_property, partial

import numpy as np

from .. import _limits
from .._blocks import chunks
from .._cache import digest, shared
from .._typing import Array
from ..models.base import VALUE
from ..series import Series
from ..spectral.covariance import Covariance
from ..spectral.expected import expected_power
from ..spectral.factor import DiagonalFactor, Factor, SemiseparableFactor
from .components import ModelSpec
from .parametric import ParametricNoise
from .space import ParameterSpace
from .templates import Templates, templates_for


class GaussianNoise(ParametricNoise):
    """The model plus (error_scale dy)^2 + jitter^2, for each group of points.

    One coordinate per group is the log of the white variance. Above that of the
    error bars it sets the jitter, and below it the error scale. A state is the
    model's values, then each group's error scale, then each group's jitter.
    """

    sharing, gaussian = 16, True

    def __init__(self, spec: ModelSpec, series: Series, per_instrument: bool) -> None:
        self.series, self.space = series, ParameterSpace(spec, series, floor=True)
        self.labels = series.nuisance.labels if per_instrument else ("",)
        self._groups = series.groups if per_instrument else 0 * series.groups
        self._errors = np.zeros(len(series))
        self._typical = np.zeros(len(self.labels))
        if series.errors is not None:
            self._errors = series.errors**2
            precision = np.bincount(self._groups, 1 / self._errors)
            self._typical = np.bincount(self._groups) / precision

        # A White term with constraints takes the place of the floor.
        own_white = any(component.white for component in self.space.components)
        with np.errstate(divide="ignore"):
            given = np.zeros(0) if own_white else np.log(self._typical)
        first = len(self.space.ranges)
        self.floors = dict(enumerate(given.tolist(), first))
        lowest = np.where(np.isfinite(given), np.minimum(given - 9, -23), -23)
        steps = np.diff(series.y)
        if np.any((np.diff(series.t) == 0) & (np.abs(steps) < 1e-12)):
            # A row that is listed twice would be likeliest with no white noise at all.
            scatter = 0.1 * np.median(steps[np.abs(steps) >= 1e-12] ** 2)
            least = np.where(np.isfinite(given), given, np.inf)
            lowest = np.minimum(least, np.log(scatter))
        self.lower = np.r_[self.space.lower, lowest]
        self.upper = np.r_[self.space.upper, np.maximum(given, 0) + 14]

    def _white(self, x: Array) -> tuple[Array, Array]:
        """Return error_scale^2 and jitter^2, in units of the data's variance."""
        if not self.floors:
            shape = len(x), len(self.labels)
            return np.ones(shape), np.zeros(shape)
        floor = x[:, list(self.floors)]
        if self.series.errors is None:
            return np.ones(floor.shape), np.exp(floor)
        excess = floor - list(self.floors.values())
        jitter = self._typical * np.expm1(np.maximum(excess, 0))
        return np.exp(np.minimum(excess, 0)), jitter

    def split(self, states: Array) -> list[Array]:
        """Return the values, the error scales and the jitters."""
        size, groups = len(self.space.names), len(self.labels)
        return [states[..., :size], states[..., size:-groups], states[..., -groups:]]

    def states(self, x: Array) -> Array:
        values, (scale, jitter) = self.space.values(x), self._white(x)
        jitter = jitter * self.space.variance
        if absorbed := self.space.absorbed:
            share = jitter[:, self._groups].mean(axis=1, keepdims=True) / len(absorbed)
            values[:, absorbed] = np.sqrt(share)
        return np.hstack([values, np.sqrt(scale), np.sqrt(jitter)])

    def locate(self, states: Array) -> Array:
        values, scale, jitter = self.split(states)
        white = scale**2 * self._typical + jitter**2 / self.space.variance
        floors = np.log(white + 1e-300)[:, : len(self.floors)]
        return self.clip(np.hstack([self.space.locate(values), floors]))

    def white_names(self, stem: str) -> list[str]:
        return [f"{stem}_{label}" if label else stem for label in self.labels]

    def parameters(self, states: Array) -> dict[str, Array]:
        values, scale, jitter = self.split(states)
        columns = dict(zip(self.space.names, values.T, strict=True))
        for index in self.space.absorbed:
            del columns[self.space.names[index]]
        if self.floors:
            white = dict(zip(self.white_names("jitter"), jitter.T, strict=True))
            if self.series.errors is not None:
                white |= dict(
                    zip(self.white_names("error_scale"), scale.T, strict=True)
                )
            # A user's own parameter keeps its name.
            columns |= {
                f"white_{k}" if k in columns else k: v for k, v in white.items()
            }
        return columns

    def dimensions(self) -> dict[str, tuple[int, int] | None]:
        jitters = self.white_names("jitter")
        names = [f"white_{k}" if k in self.space.names else k for k in jitters]
        return dict.fromkeys(names, VALUE)

    def follows(self, state: Array) -> bool:
        return all(component.follows(state) for component in self.space.components)

    @property
    def semiseparable(self) -> bool:
        """Whether every component is a few damped waves, and so needs no nodes."""
        return all(part.semiseparable for part in self.space.components)

    def adopt(self, state: Array, labels: tuple[str, ...]) -> Array:
        """Give each instrument the white noise that it had."""
        values, white = np.split(state, [len(self.space.names)])
        if len(labels) == 1:
            index = [0] * len(self.labels)
        elif missing := set(self.labels) - set(labels):
            raise ValueError(
                f"noise has a jitter for the instruments {labels}, but none for "
                f"{min(missing)!r}. Pass noise.model to fit it to these data."
            )
        else:
            index = [labels.index(label) for label in self.labels]
        return np.r_[values, white.reshape(2, -1)[:, index].ravel()]

    def log_prior(self, x: Array) -> Array:
        """Add a prior that is flat in the error scale below 1."""
        return super().log_prior(x) + 0.5 * np.log(self._white(x)[0]).sum(axis=1)

    def _error_part(self, scale: Array) -> tuple[Array, Array | None]:
        """Return the variances, or the matrix, of error bars times ``scale``."""
        if self.series.error_covariance is None:
            return scale**2 * self._errors, None
        return 0 * scale, self.series.error_covariance * np.outer(scale, scale)

    def covariance(self, state: Array) -> Covariance:
        values, scale, jitter = self.split(state)
        unit = 1 / self.space.variance
        white, known = self._error_part(scale[self._groups])
        white += unit * jitter[self._groups] ** 2
        processes = []
        for component in self.space.components:
            if component.white:
                white += unit * component.variance(values[None])
            else:
                processes.append(component.process(values, unit))
        return Covariance(self.series.t, tuple(processes), white, known)

    def factors(
        self, x: Array, extra: Array | float = 0, waves: Array | None = None
    ) -> Iterable[Factor | None]:
        """Where every component has a closed form, find all the terms at once."""
        parts, unit = self.space.components, 1 / self.space.variance
        if not self.semiseparable or self.series.error_covariance is not None:
            return super().factors(x, extra, waves)
        values, scale, jitter = self.split(self.states(x))
        white = (scale**2)[:, self._groups] * self._errors + extra
        white += (unit * jitter**2)[:, self._groups]
        terms = [part.waves(values, unit) for part in parts]
        if waves is not None:
            terms.append(waves)
        if not terms:
            return [DiagonalFactor(np.sqrt(row)) for row in white]
        return SemiseparableFactor.many(self.series.t, np.hstack(terms), white)

    def simulate(self, states: Array, size: int, rng: np.random.Generator) -> Array:
        parts = chunks(size, -(-size // len(states)))
        return np.hstack(
            [
                self.covariance(state).factor().simulate(part.stop - part.start, rng)
                for state, part in zip(states, parts, strict=False)
            ]
        )

    def expected(self, state: Array, frequency: Array) -> Array:
        """Return the expected periodogram, with no table."""
        return expected_power(self.series, frequency, [self.covariance(state)])[0]

    @cached_property
    def _templates(self) -> list[Templates]:
        return [
            templates_for(self.space, component) for component in self.space.components
        ]

    def coefficients(self, x: Array) -> Array:
        """Return what multiplies `table` to give the expected periodogram."""
        values = cache(lambda: self.space.values(x))
        scale, jitter = self._white(x)
        red = [basis.coefficients(x, values) for basis in self._templates]
        return np.hstack([*red, scale * self._typical, jitter])

    def covariances(self) -> list[list[Covariance]]:
        """Return the fixed covariances behind `table`: each term's, then the white."""
        t = self.series.t
        members = [1.0 * (self._groups == group) for group in range(len(self.labels))]
        typical = np.sqrt(self._typical + (self._typical == 0))[self._groups]
        white = [Covariance(t, (), *self._error_part(m / typical)) for m in members]
        white += [Covariance(t, (), member) for member in members]
        return [*(basis.covariances(t) for basis in self._templates), white]

    def table(self, frequency: Array) -> Array:
        """Return the expected periodogram of each fixed covariance."""
        series = self.series
        size = sum(basis.size for basis in self._templates) + 2 * len(self.labels)
        _limits.check_size(
            size * len(frequency),
            _limits.MAX_VALUES,
            "values in the table of expected power",
            "Lower maximum_frequency, or use uncertainty='none'.",
        )
        white_key = (
            len(self.labels),
            series.errors is None,
            digest(series.error_covariance),
        )
        where, parts = (series.sampling_key, digest(frequency)), cache(self.covariances)

        def rows(index: int) -> Array:
            return expected_power(series, frequency, parts()[index]).astype(np.float32)

        keys = [*(basis.key for basis in self._templates), white_key]
        return np.vstack(
            [shared((key, where), partial(rows, i)) for i, key in enumerate(keys)]
        )
