"""What a search has fitted, point by point: enough to draw it and to go on from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import Array
from .._warnings import collected
from ..fitting.components import ModelSpec
from ..fitting.likelihood import Fit
from ..search.request import Findings
from ..search.signal import Signal
from ..search.solution import independent
from ..search.visits import mean_errors
from ..significance.calibrated import CalibratedRecipe
from ..spectral.band import Band
from ..spectral.regression import sinusoids
from .noise_fit import NoiseFit
from .observations import Observations

#: A model, a state of it, and the instruments that the state has a jitter for.
NoiseState = tuple[ModelSpec, Array, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class SearchFit:
    """Arrays are in the user's order and units; signals count time from ``epoch``."""

    data: Observations
    band: Band
    probability: float
    normalization: str
    signals: list[Signal]  # the rows', then those outside the band
    chi2: list[float]  # that each row's power is a share of
    epoch: float
    residuals: Array
    outliers: Array
    visits: Array
    scatter: Array  # see Findings
    indicators: dict[str, Array]
    regressors: dict[str, Array]
    drift: Array
    point_state: NoiseState
    visit_state: NoiseState

    @classmethod
    def of(
        cls,
        data: Observations,
        band: Band,
        found: Findings,
        probability: float,
        normalization: str,
    ) -> "SearchFit":
        series, rows = data.series, found.rows + found.outside

        def state(spec: ModelSpec, values: Array) -> NoiseState:
            shared = len(values) == len(spec.factors) + 2
            return spec, values, ("",) if shared else series.nuisance.labels

        return cls(
            data,
            band,
            probability,
            normalization,
            [
                replace(r.signal, coefficients=r.signal.coefficients * series.scale)
                for r in rows
            ],
            [row.elements["chi2"] for row in found.rows],
            series.nuisance.epoch,
            series.unsort(found.residuals) * series.scale,
            series.unsort(found.outliers),
            series.unsort(found.visits),
            series.unsort(found.scatter) * series.scale**2,
            {name: series.unsort(values) for name, values in found.indicators.items()},
            {name: series.unsort(values) for name, values in found.regressors.items()},
            found.drift * series.scale,
            state(*found.noise),
            state(*found.visit_noise),
        )

    def curve(self, t: Array, which: slice = slice(None)) -> Array:
        """Return the sum of some of the signals."""
        times = t.ravel() - self.epoch
        total = sum((signal.curve(times) for signal in self.signals[which]), 0 * times)
        return np.reshape(total, t.shape)

    def noise_of(self, data: Observations, noise: NoiseState) -> NoiseFit:
        """Return a noise at the times of some data, as it is."""
        (spec, state, labels), recipe = noise, CalibratedRecipe("exact", self.band)
        with collected():  # the search has said what there is to say of the columns
            likelihood = recipe.setup(spec, data.series)
        return NoiseFit._of(
            data,
            recipe,
            Fit.at(likelihood, likelihood.noise.adopt(state, labels)),
            None,
        )

    def _kept(
        self, values: Array, numbers: Array, regressors: list[Array], scatter: Array
    ) -> Observations:
        """Return the mean of each group of points, less the outliers."""
        data, kept = self.data, ~self.outliers
        weights = (np.ones(len(kept)) if data.dy is None else data.dy**-2.0)[kept]
        _, first, numbers = np.unique(
            numbers[kept], return_index=True, return_inverse=True
        )
        total = np.bincount(numbers, weights)

        def mean(column: Array) -> Array:
            return np.bincount(numbers, weights * column[kept]) / total

        columns = [*([] if data.regressors is None else data.regressors.T), *regressors]
        rows, covariance = np.flatnonzero(kept)[first], data.error_covariance
        return Observations(
            self.epoch + mean(data.t - self.epoch),
            mean(values),
            None
            if data.dy is None
            else mean_errors(data.dy[kept], numbers, scatter[kept]),
            data.units,
            None if data.instrument is None else data.instrument[rows],
            max(data.trend, len(self.drift) - 1),
            np.column_stack([mean(column) for column in columns]) if columns else None,
            error_covariance=None
            if covariance is None
            else covariance[np.ix_(rows, rows)],
        )

    @cached_property
    def noise(self) -> NoiseFit:
        points = np.arange(len(self.residuals))
        return self.noise_of(
            self._kept(self.residuals, points, [], 0 * self.scatter), self.point_state
        )

    def given_others(self, index: int | None) -> NoiseFit:
        """Return the noise, on visits that hold one signal and fit all the others.

        Of an orbit they hold the sinusoid that is closest to it.
        """
        t, values = self.data.t - self.epoch, self.residuals
        columns = list(self.regressors.values())
        for k, signal in enumerate(self.signals):
            if k != index:
                columns += list(independent(signal.tangent(t)).T)
                continue
            turn = np.linspace(0, 1 / signal.frequency, 4096, endpoint=False)
            frequency = np.array([signal.frequency])
            first = signal.curve(turn) @ sinusoids(turn, frequency) * 2 / len(turn)
            values = values + sinusoids(t, frequency) @ first
        return self.noise_of(
            self._kept(values, self.visits, columns, self.scatter), self.visit_state
        )
