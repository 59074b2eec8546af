"""From a recipe's settings to its fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._blocks import Runner
from .._typing import Array
from ..series import Series
from ..spectral.band import Band, fit_grid, published_fit_grid
from .estimator import Estimator, Fit
from .exact import ExactEstimator
from .noise import Noise
from .published import PublishedEstimator, PublishedNoise
from .resampling import resample
from .selection import criteria
from .terms import ModelSpec, model_name
from .whittle import WhittleEstimator


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a fit, other than the data and the model."""

    name: str
    likelihood: str
    band: Band
    time_unit: float | None = None

    def estimator(
        self, spec: ModelSpec, series: Series, reach: Band | None = None
    ) -> Estimator:
        """Set up a fit, whose simulations cover the band ``reach`` too."""
        estimator: Estimator
        if self.name == "published":
            assert self.time_unit is not None
            reach = reach or self.band
            low = min(reach.minimum, self.band.minimum)
            top = max(reach.maximum, self.band.maximum)
            family = PublishedNoise(spec, series, self.time_unit, low, top)
            estimator = PublishedEstimator(
                family, published_fit_grid(series, self.band)
            )
        else:
            exact, grid = self.likelihood == "exact", fit_grid(series, self.band)
            noise = Noise(spec, series, per_instrument=exact)
            estimator = (
                ExactEstimator(noise, grid)
                if exact
                else WhittleEstimator(noise, grid, self.likelihood)
            )
        free = len(estimator.family.lower)
        if series.degrees_of_freedom < free + 3:
            raise ValueError(
                f"Too few points: {len(series)}. The {free} noise parameter(s) of "
                f"{model_name(spec.model)}, a sinusoid and the offsets need at least "
                f"{len(series) - series.degrees_of_freedom + free + 3}."
            )
        return estimator

    def fit(self, spec: ModelSpec, series: Series) -> Fit:
        """Fit a model, again on finer nodes for as long as its spectrum needs them."""
        fit = self.estimator(spec, series).best()
        if _followed(fit):
            return fit
        for _ in range(2):
            finer = self.at(spec, series, fit.state)
            fit = finer.estimator.best(finer.x)
            if _followed(fit):
                break
        return self.at(spec, series, fit.state)

    def at(
        self, spec: ModelSpec, series: Series, state: Array, reach: Band | None = None
    ) -> Fit:
        """Return the fit with a given state, on nodes that follow its spectrum."""
        spec = replace(spec, focus=None)
        fit = Fit(self.estimator(spec, series, reach), state, np.nan)
        if not _followed(fit):
            spec = replace(spec, focus=state[: len(spec.factors)])
            return Fit.at(self.estimator(spec, series, reach), state)
        return Fit.at(fit.estimator, state)


def _followed(fit: Fit) -> bool:
    if not isinstance(fit.family, Noise):
        return True
    return all(term.follows(fit.state) for term in fit.family.space.terms)


@dataclass(frozen=True, eq=False)
class Ranking:
    """Fits of several models, with scores of which the lowest wins."""

    fits: Sequence[Fit]
    scores: Array
    resampled: list[tuple[Array, Array]] | None = None

    @property
    def winner(self) -> int:
        return int(np.argmin(self.scores))

    @property
    def best(self) -> Fit:
        return self.fits[self.winner]


def rank(fits: Sequence[Fit], resampling: Runner | None = None) -> Ranking:
    """Rank calibrated fits by information, and published ones by (mean) NLL."""
    if not isinstance(fits[0].estimator, PublishedEstimator):
        return Ranking(fits, criteria(fits))
    if resampling is None:
        return Ranking(fits, np.array([fit.nll for fit in fits]))
    resampled = resample(fits, resampling)
    return Ranking(fits, np.array([nll.mean() for _, nll in resampled]), resampled)
