"""Simulated noise, with the uncertainty of its parameters."""

from dataclasses import replace

import numpy as np

from .._blocks import Block, Runner, block_size
from .._typing import Array
from ..fitting.estimator import Fit
from ..fitting.exact import plausible
from ..fitting.noise import Noise
from ..fitting.posterior import sample_posterior
from ..fitting.recipes import Ranking
from ..fitting.resampling import resample
from ..fitting.whittle import WhittleEstimator


class Draws:
    """Series from one fit or, given coordinates ``x``, from each of those in turn."""

    def __init__(self, fit: Fit, x: Array | None = None) -> None:
        self._fit, self._x, self._factor = fit, x, None
        self.block_size = block_size(len(fit.family.series))
        if x is None and isinstance(fit.family, Noise):
            self._factor = fit.family.covariance(fit.state).factor()

    @property
    def gaussian(self) -> bool:
        """Whether all the series come from one Gaussian distribution."""
        return self._factor is not None

    def __call__(self, block: Block) -> Array:
        family = self._fit.family
        if self._factor is not None:
            return self._factor.simulate(block.size, block.rng())
        if self._x is None:
            return family.simulate(self._fit.state[None], block.size, block.rng())
        last = (block.start + block.size - 1) // family.sharing
        x = self._x[block.start // family.sharing : last + 1]
        return family.simulate(family.states(x), block.size, block.rng())

    def many(self, block: Block) -> Array:
        """Return the series of a block that spans several of the usual ones."""
        return np.hstack([self(part) for part in block.split(self.block_size)])


def draws_for(ranking: Ranking, uncertainty: str, runner: Runner) -> Draws:
    """Return the draws for one way of allowing for the fit's uncertainty."""
    best = ranking.best
    size = -(-runner.n_draws // best.family.sharing)
    if uncertainty == "posterior":
        return Draws(best, sample_posterior(best, size, runner.seed, runner.progress))
    if uncertainty == "refit" and isinstance(best.estimator, WhittleEstimator):
        return Draws(plausible(best, alone=len(ranking.fits) == 1))
    if uncertainty != "resample":
        return Draws(best)
    if ranking.resampled is not None:
        return Draws(best, ranking.resampled[ranking.winner][0])
    return Draws(best, resample([best], replace(runner, n_draws=size))[0][0])
