"""Simulated noise, with the uncertainty of its parameters."""

from dataclasses import replace

import numpy as np

from .._blocks import Block, Runner, block_size
from .._typing import Array
from ..fitting.likelihood import Fit
from ..fitting.posterior import sample_posterior
from ..fitting.resampling import resample
from ..fitting.selection import Ranking


class NoiseSimulator:
    """Series from one fit or, given coordinates ``x``, from each of those in turn."""

    def __init__(self, fit: Fit, x: Array | None = None) -> None:
        self._fit, self._x, self._factor = fit, x, None
        self.block_size = block_size(len(fit.noise.series))
        if x is None and fit.noise.gaussian:
            self._factor = fit.noise.covariance(fit.state).factor()

    @property
    def gaussian(self) -> bool:
        """Whether all the series come from one Gaussian distribution."""
        return self._factor is not None

    def __call__(self, block: Block) -> Array:
        noise = self._fit.noise
        if self._factor is not None:
            return self._factor.simulate(block.size, block.rng())
        if self._x is None:
            return noise.simulate(self._fit.state[None], block.size, block.rng())
        last = (block.start + block.size - 1) // noise.sharing
        x = self._x[block.start // noise.sharing : last + 1]
        return noise.simulate(noise.states(x), block.size, block.rng())

    def many(self, block: Block) -> Array:
        """Return the series of a block that spans several of the usual ones."""
        return np.hstack([self(part) for part in block.split(self.block_size)])


def uncertain_draws(
    ranking: Ranking, uncertainty: str, runner: Runner
) -> NoiseSimulator | None:
    """Return draws from the posterior or from resampled fits, if asked for."""
    best = ranking.best
    size = -(-runner.n_draws // best.noise.sharing)
    if uncertainty == "posterior":
        x = sample_posterior(best, size, runner.seed, runner.progress)
    elif uncertainty != "resample":
        return None
    elif ranking.resampled is not None:
        x = ranking.resampled[ranking.winner][0]
    else:
        x = resample([best], replace(runner, n_draws=size))[0][0]
    return NoiseSimulator(best, x)
