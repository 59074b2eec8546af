"""The fits and simulations of one set of data, each made once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._blocks import Runner
from ..fitting.estimator import Fit
from ..fitting.exact import ExactEstimator
from ..fitting.noise import Noise
from ..fitting.recipes import Ranking, Recipe, rank
from ..models.base import TIME
from ..significance.null import Null
from ..spectral.band import Band
from .data import Data
from .noise_fit import NoiseFit
from .options import Options
from .seeds import runner_for, seed_from
from .specs import AUTO, as_model, model_key, model_spec
from .transfer import shape_of, transferred

_REMEMBERED = 32
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class Choice:
    """The noise that a ``noise`` argument leads to."""

    ranking: Ranking
    best: NoiseFit
    given: bool = False  # handed over as a fit, to be used as it is
    foreign: bool = False  # and fitted to other data


class Analysis:
    """Everything that is cached on an object. New data get a new one."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self._store: OrderedDict[Hashable, Any] = OrderedDict()
        self.advised: set[str] = set()  # warnings that were given already
        self._own_rng = np.random.default_rng()

    def cached(self, key: Hashable, build: Callable[[], _Value]) -> _Value:
        if key not in self._store:
            self._store[key] = build()
        self._store.move_to_end(key)
        value = self._store[key]
        while len(self._store) > _REMEMBERED:
            self._store.popitem(last=False)
        return value

    def runner(self, options: Options, n_draws: int = 10_000) -> Runner:
        """Return the draws asked for. One generator, or none, keeps to one seed."""
        rng = self._own_rng if options.rng is None else options.rng
        if isinstance(rng, np.random.Generator | np.random.RandomState):
            seed = self.cached(("seed", rng), lambda: seed_from(rng))
        else:
            seed = seed_from(rng)
        return runner_for(options, seed, n_draws)

    def _recipe(self, options: Options, band: Band) -> Recipe:
        if options.recipe != "published":
            if options.time_unit is not None:
                raise ValueError(
                    "time_unit belongs to recipe='published'. Nothing in the "
                    "calibrated recipe depends on it, so leave it out."
                )
            return Recipe("calibrated", options.likelihood or "debiased", band)
        if options.likelihood not in (None, "whittle"):
            raise ValueError("The published recipe has only likelihood='whittle'.")
        unit = self.data.series.scales.spacing
        if options.time_unit is not None:
            given = self.data.units.strip("time_unit", 1 * options.time_unit, TIME)
            if given.ndim or not 0 < given < np.inf:
                raise ValueError("time_unit must be one positive time.")
            unit = float(given)
        return Recipe("published", "whittle", band, unit)

    def compare(
        self, models: Sequence[Any], options: Options, band: Band, resample: bool
    ) -> tuple[Ranking, list[NoiseFit]]:
        """Fit and rank models; ``resample`` ranks published fits as the paper does."""
        recipe, data = self._recipe(options, band), self.data
        runner = (
            self.runner(options) if resample and recipe.name == "published" else None
        )
        seed = runner.seed if runner else None

        def fit(model: Any) -> Fit:
            return self.cached(
                ("fit", model_key(model, data.series.scales), recipe),
                lambda: recipe.fit(model_spec(model, data.units), data.series),
            )

        fits = [fit(as_model(model)) for model in models]
        key = "rank", *fits, runner and (runner.n_draws, seed)
        ranking = self.cached(key, lambda: rank(fits, runner))
        return ranking, [NoiseFit._of(data, recipe, one, seed) for one in fits]

    def resamples(self, options: Options) -> bool:
        """Tell whether published fits are to be ranked on resampled data."""
        if options.uncertainty is None:
            return self.data.series.errors is not None
        return options.uncertainty == "resample"

    def choice(self, noise: Any, options: Options, band: Band) -> Choice:
        """Fit a model, choose among the usual three, or take a fit as it is."""
        if not isinstance(noise, NoiseFit):
            auto = isinstance(noise, str) and noise.lower() == "auto"
            resample = auto and self.resamples(options)
            ranking, fits = self.compare(
                AUTO if auto else [noise], options, band, resample
            )
            return Choice(ranking, fits[ranking.winner])
        for name in ("recipe", "likelihood"):
            if getattr(options, name) not in (None, getattr(noise, name)):
                raise ValueError(
                    f"noise was fitted with {name}={getattr(noise, name)!r}, and a fit "
                    f"is used as it is. Leave {name} out, or pass noise.model."
                )

        def adopt() -> Choice:
            best, foreign = transferred(noise, self.data, band)
            return Choice(Ranking([best._fit], np.zeros(1)), best, True, foreign)

        return self.cached(("given", noise._fit, band), adopt)

    def exact_choice(self, noise: Any, options: Options, band: Band) -> Choice:
        """Return the noise to whiten with: exact fits, unless told otherwise."""
        if options.recipe == "published" or getattr(noise, "recipe", "") == "published":
            noise, options = shape_of(self.choice(noise, options, band).best), Options()
        if not isinstance(noise, NoiseFit):
            options = replace(options, likelihood=options.likelihood or "exact")
        choice = self.choice(noise, options, band)
        fit = choice.ranking.best
        if isinstance(fit.estimator, ExactEstimator):
            return choice
        assert isinstance(fit.family, Noise)
        exact = Fit.at(ExactEstimator(fit.family, fit.estimator.frequency), fit.state)
        return replace(choice, ranking=Ranking([exact], np.zeros(1)), given=True)

    def null(self, options: Options, band: Band) -> tuple[Null, Runner]:
        """Return the null distribution of the ordinary periodogram."""
        runner = self.runner(options)
        choice = self.choice(options.noise, options, band)
        usual = "resample" if choice.best.recipe == "published" else "refit"
        uncertainty = options.uncertainty or ("none" if choice.foreign else usual)
        null = self.cached(
            ("null", choice.ranking, band, uncertainty, runner.n_draws, runner.seed),
            lambda: Null(choice.ranking, band, uncertainty, runner, choice.foreign),
        )
        return null, runner
