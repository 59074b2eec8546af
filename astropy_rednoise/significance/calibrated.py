"""The default recipe, whose stated probabilities are true on uneven times."""

from collections.abc import Sequence

from .._blocks import Runner, Stream, generator
from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.exact import ExactLikelihood
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit, Likelihood
from ..fitting.plausible import plausible, with_own_jitters
from ..fitting.refit import PilotRefit, Refit
from ..fitting.selection import Ranking, rank
from ..fitting.whittle import CalibratedWhittle, WhittleLikelihood
from ..series import Series
from ..spectral.band import Band, fit_grid
from .draws import NoiseSimulator, uncertain_draws
from .null import NullDistribution
from .recipe import Recipe

_PILOTS = 128


def pilot_refit(ranking: Ranking, seed: int) -> PilotRefit:
    """Return the refit by the exact likelihood, for series from the best fit."""
    best, rng = ranking.best, generator(seed, Stream.PILOT)
    return PilotRefit(ranking.fits, best.noise.simulate(best.state[None], _PILOTS, rng))


class CalibratedRecipe(Recipe):
    name, uncertainty, standardizes = "calibrated", "refit", False

    def _likelihood(self, spec: ModelSpec, series: Series, reach: Band) -> Likelihood:
        exact, grid = self.likelihood == "exact", fit_grid(series, self.band)
        noise = GaussianNoise(spec, series, per_instrument=exact)
        if exact:
            return ExactLikelihood(noise, grid)
        return CalibratedWhittle(noise, grid, self.likelihood == "debiased")

    def whittle(self, fit: Fit) -> tuple[WhittleLikelihood, Array]:
        if isinstance(fit.likelihood, WhittleLikelihood):
            return fit.likelihood, fit.x
        noise = GaussianNoise(fit.noise.space.spec, fit.noise.series, False)
        likelihood = CalibratedWhittle(noise, fit.likelihood.frequency, True)
        return likelihood, likelihood.best().x

    def rank(self, fits: Sequence[Fit], resampling: Runner | None) -> Ranking:
        return rank(fits)

    def null(
        self,
        ranking: Ranking,
        band: Band,
        uncertainty: str,
        runner: Runner,
        known: bool,
    ) -> NullDistribution:
        best, exact = ranking.best, self.likelihood == "exact"
        draws = uncertain_draws(ranking, uncertainty, runner)
        if draws is None:
            guarded = uncertainty == "refit" and not exact
            source = plausible(best, len(ranking.fits) == 1) if guarded else best
            if best.noise.series.filter_scales is not None and not (exact or known):
                source = with_own_jitters(source)
            draws = NoiseSimulator(source)
        refit: Refit | None = None
        if uncertainty in ("refit", "posterior"):
            # Red models include white noise. Once that is rejected, which takes the
            # exact likelihood, the draws must not fall back on it.
            red = [fit for fit in ranking.fits if fit.noise.space.components]
            batched = Refit(red if best in red else ranking.fits)
            refit = pilot_refit(ranking, runner.seed) if exact else batched
            best = refit.rescaled(best) if isinstance(refit, PilotRefit) else best
        space = best.noise.space
        absorbs = not known and bool(space.ranges or not space.components)
        return NullDistribution(best, band, draws, refit, absorbs)
