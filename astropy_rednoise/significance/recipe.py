"""What a recipe decides: how noise is fitted, chosen and simulated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._blocks import Runner
from .._typing import Array
from ..fitting.components import ModelSpec, model_name
from ..fitting.likelihood import Fit, Likelihood
from ..fitting.selection import Ranking
from ..fitting.whittle import WhittleLikelihood
from ..series import Series
from ..spectral.band import Band
from .null import NullDistribution


@dataclass(frozen=True)
class Recipe(ABC):
    """Everything that decides a fit, other than the data and the model."""

    likelihood: str
    band: Band
    time_unit: float | None = None

    name: ClassVar[str]
    #: The default way to allow for the uncertainty of a fit.
    uncertainty: ClassVar[str]
    #: Whether a fit describes the data scaled to unit variance. It then has a shape,
    #: but no covariance, and holds only within its band.
    standardizes: ClassVar[bool]

    @abstractmethod
    def _likelihood(self, spec: ModelSpec, series: Series, reach: Band) -> Likelihood:
        """Set up a fit, whose simulations cover the band ``reach`` too."""

    @abstractmethod
    def whittle(self, fit: Fit) -> tuple[WhittleLikelihood, Array]:
        """Return the likelihood that checks a fit, and its coordinates there."""

    @abstractmethod
    def rank(self, fits: Sequence[Fit], resampling: Runner | None) -> Ranking:
        """Score fits of several models to the same data."""

    @abstractmethod
    def null(
        self,
        ranking: Ranking,
        band: Band,
        uncertainty: str,
        runner: Runner,
        known: bool,
    ) -> NullDistribution:
        """Return what the winner does to the periodogram; ``known`` if not fitted."""

    def setup(
        self, spec: ModelSpec, series: Series, reach: Band | None = None
    ) -> Likelihood:
        likelihood = self._likelihood(spec, series, reach or self.band)
        free = len(likelihood.noise.lower)
        if series.degrees_of_freedom < free + 3:
            raise ValueError(
                f"Too few points: {len(series)}. The {free} noise parameter(s) of "
                f"{model_name(spec.model)}, a sinusoid and the offsets need at least "
                f"{len(series) - series.degrees_of_freedom + free + 3}."
            )
        return likelihood

    def fit(self, spec: ModelSpec, series: Series) -> Fit:
        """Fit a model, again on finer nodes for as long as its spectrum needs them."""
        fit = self.setup(spec, series).best()
        if fit.noise.follows(fit.state):
            return fit
        for _ in range(2):
            finer = self.at(spec, series, fit.state)
            fit = finer.likelihood.best(finer.x)
            if fit.noise.follows(fit.state):
                break
        return self.at(spec, series, fit.state)

    def at(
        self, spec: ModelSpec, series: Series, state: Array, reach: Band | None = None
    ) -> Fit:
        """Return the fit with a given state, on nodes that follow its spectrum."""
        likelihood = self.setup(replace(spec, focus=None), series, reach)
        if not likelihood.noise.follows(state):
            focus = np.array(state[: len(spec.factors)])
            likelihood = self.setup(replace(spec, focus=focus), series, reach)
        return Fit.at(likelihood, state)
