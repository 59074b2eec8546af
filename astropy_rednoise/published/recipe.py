"""The steps in order, behind the interface that the package knows."""

from collections.abc import Sequence

import numpy as np

from .._blocks import Runner
from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.likelihood import Fit
from ..fitting.resampling import resample
from ..fitting.selection import Ranking
from ..series import Series
from ..significance.draws import NoiseSimulator, uncertain_draws
from ..significance.recipe import Recipe
from ..spectral.band import Band
from .grids import published_fit_grid
from .levels import PublishedNull, PublishedRefit
from .spectra import PublishedNoise
from .whittle import PublishedWhittle


class PublishedRecipe(Recipe):
    name, uncertainty, standardizes = "published", "resample", True

    def _likelihood(
        self, spec: ModelSpec, series: Series, reach: Band
    ) -> PublishedWhittle:
        """Steps 1 to 3."""
        low = min(reach.minimum, self.band.minimum)
        top = max(reach.maximum, self.band.maximum)
        unit = self.time_unit or series.scales.spacing
        noise = PublishedNoise(spec, series, unit, low, top)
        return PublishedWhittle(noise, published_fit_grid(series, self.band))

    def whittle(self, fit: Fit) -> tuple[PublishedWhittle, Array]:
        spec, series = fit.noise.space.spec, fit.noise.series
        return self._likelihood(spec, series, self.band), fit.x

    def rank(self, fits: Sequence[Fit], resampling: Runner | None) -> Ranking:
        """Step 4; with no error bars to resample from, the data's own NLL decides."""
        if resampling is None:
            return Ranking(fits, np.array([fit.nll for fit in fits]))
        resampled = resample(fits, resampling)
        return Ranking(fits, np.array([nll.mean() for _, nll in resampled]), resampled)

    def null(
        self,
        ranking: Ranking,
        band: Band,
        uncertainty: str,
        runner: Runner,
        known: bool,
    ) -> PublishedNull:
        """Steps 5 and 6."""
        best = ranking.best
        draws = uncertain_draws(ranking, uncertainty, runner) or NoiseSimulator(best)
        refit = PublishedRefit(ranking.fits, best) if uncertainty == "refit" else None
        return PublishedNull(best, band, draws, refit, runner.seed)
