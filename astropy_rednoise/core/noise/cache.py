"""The fits and simulations of one set of data, each made once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from astropy.modeling import Model

from ..._blocks import Runner
from ...fitting.exact import ExactLikelihood
from ...fitting.likelihood import Fit
from ...fitting.selection import Ranking, rank
from ...series.filters import shared_visits
from ...significance.multiterm import MultitermNull, check_work
from ...significance.null import NullDistribution
from ...spectral.band import Band
from ...spectral.covariance import is_long
from ...spectral.multiterm import Terms
from ..arguments.observations import Observations
from ..arguments.options import Options
from ..arguments.seeds import runner_for, seed_from
from ..arguments.specs import AUTO, ModelLike, as_model, model_key, model_spec
from .fit import NoiseFit, NoiseLike
from .transfer import shape_of, transferred

_REMEMBERED = 32
#: The draws for a long series. The flat level has no known form, and so needs more.
_FEW_DRAWS, _FEW_FLAT_DRAWS = 200, 1000
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class SelectedNoise:
    """The noise that a ``noise`` argument leads to."""

    ranking: Ranking
    best: NoiseFit
    given: bool = False  # handed over as a fit, to be used as it is
    foreign: bool = False  # and fitted to other data


class FitCache:
    """Everything that is cached on an object. New data get a new one."""

    def __init__(self, data: Observations) -> None:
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

    def compare(
        self, models: Sequence[ModelLike], options: Options, band: Band, choose: bool
    ) -> tuple[Ranking, list[NoiseFit]]:
        """Fit and rank models; to ``choose`` among them, a recipe may resample."""
        recipe, data = options.recipe_for(self.data, band), self.data
        # The paper ranks models by their fits to series resampled from the error bars.
        is_asked = options.uncertainty == "resample"
        is_default = options.uncertainty is None and data.series.errors is not None
        resamples = recipe.uncertainty == "resample" and (is_asked or is_default)
        runner = self.runner(options) if choose and resamples else None
        seed = runner.seed if runner else None

        def fit(model: Model) -> Fit:
            return self.cached(
                ("fit", model_key(model, data.series.scales), recipe),
                lambda: recipe.fit(model_spec(model, data.units), data.series),
            )

        fits = [fit(as_model(model)) for model in models]
        key = "rank", *fits, runner and (runner.n_draws, seed)
        ranking = self.cached(key, lambda: recipe.rank(fits, runner))
        return ranking, [NoiseFit._of(data, recipe, one, seed) for one in fits]

    def select(self, noise: NoiseLike, options: Options, band: Band) -> SelectedNoise:
        """Fit a model, choose among the usual three, or take a fit as it is."""
        if not isinstance(noise, NoiseFit):
            auto = isinstance(noise, str) and noise.lower() == "auto"
            ranking, fits = self.compare(AUTO if auto else [noise], options, band, auto)
            return SelectedNoise(ranking, fits[ranking.winner])
        for name in ("recipe", "likelihood"):
            if getattr(options, name) not in (None, getattr(noise, name)):
                raise ValueError(
                    f"noise was fitted with {name}={getattr(noise, name)!r}, and a fit "
                    f"is used as it is. Leave {name} out, or pass noise.model."
                )

        def adopt() -> SelectedNoise:
            best, foreign = transferred(noise, self.data, band)
            return SelectedNoise(Ranking([best._fit], np.zeros(1)), best, True, foreign)

        return self.cached(("given", noise._fit, band), adopt)

    def for_covariance(
        self, noise: NoiseLike, options: Options, band: Band
    ) -> tuple[NoiseLike, Options]:
        """Return a noise and options that give a covariance: by default, exact fits."""
        given = isinstance(noise, NoiseFit)
        recipe = noise._recipe if isinstance(noise, NoiseFit) else None
        if (recipe or options.recipe_for(self.data, band)).standardizes:
            return shape_of(self.select(noise, options, band).best), Options(
                likelihood="exact"
            )
        likelihood = options.likelihood or (None if given else "exact")
        return noise, replace(options, likelihood=likelihood)

    def whitening_noise(
        self, noise: NoiseLike, options: Options, band: Band
    ) -> SelectedNoise:
        """Return the noise to whiten with, as fits of the exact likelihood."""
        selected = self.select(*self.for_covariance(noise, options, band), band)
        if selected.best.likelihood == "exact":
            return selected
        fit = selected.ranking.best
        exact = Fit.at(ExactLikelihood(fit.noise, fit.likelihood.frequency), fit.state)
        return replace(selected, ranking=Ranking([exact], np.zeros(1)), given=True)

    def _for_filters(self, options: Options, band: Band) -> SelectedNoise:
        """Return the noise of several filters: the exact fit, if it helps and is quick.

        Whittle's cannot tell what a visit's filters share from white noise, and then
        takes a fast signal for the alias of slow noise.
        """
        # These draw from the fit itself, which must then hold each filter's jitter.
        drawn = options.uncertainty in ("posterior", "resample")
        if not drawn and shared_visits(self.data.series) is None:
            return self.select(options.noise, options, band)
        exact = self.select(*self.for_covariance(options.noise, options, band), band)
        if exact.given or drawn:
            return exact
        if not exact.ranking.best.noise.semiseparable:
            return self.select(options.noise, options, band)
        quick = [fit for fit in exact.ranking.fits if fit.noise.semiseparable]
        return replace(
            exact, ranking=self.cached(("quick", *quick), lambda: rank(quick))
        )

    def null(
        self, options: Options, band: Band, terms: Terms | None = None
    ) -> tuple[NullDistribution, Runner]:
        """Return the null distribution of the ordinary periodogram, or of ``terms``."""
        runner = self.runner(options)
        recipes = options.recipe, getattr(options.noise, "recipe", None)
        if terms and "published" in recipes:
            raise NotImplementedError(
                "The paper, and so recipe='published', has one term and one filter. "
                "Leave recipe out."
            )
        if terms:
            check_work(len(band.grid()), len(self.data.t), terms, runner.n_draws)
        if self.data.scaled and not options.likelihood:
            selected = self._for_filters(options, band)
        else:
            selected = self.select(options.noise, options, band)
        recipe, ranking = selected.best._recipe, selected.ranking
        # A fit to other data is known noise: these data have not made it uncertain.
        is_known = selected.foreign
        uncertainty = options.uncertainty or (
            "none" if is_known else recipe.uncertainty
        )

        def distribution(runner: Runner, is_shortcut: bool = False) -> NullDistribution:
            return self.cached(
                (
                    "null",
                    ranking,
                    band,
                    uncertainty,
                    runner.n_draws,
                    runner.seed,
                    is_shortcut,
                ),
                lambda: recipe.null(ranking, band, uncertainty, runner, is_known),
            )

        is_open = options.n_draws is None and options.scope != "pointwise"
        is_plain = uncertainty in ("refit", "none") and not (
            terms or recipe.standardizes
        )
        if is_open and is_plain and is_long(self.data.series.t):
            count = _FEW_FLAT_DRAWS if options.frequency is None else _FEW_DRAWS
            few = replace(runner, n_draws=count)
            if (quick := distribution(few, True)).take_known_tail(few):
                return quick, few
        plain = distribution(runner)
        if not terms:
            return plain, runner
        several = self.cached(
            (terms, plain), lambda: MultitermNull(plain, terms, runner)
        )
        return several, runner
