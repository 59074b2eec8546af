"""Step 6: levels from simulations whose mean periodogram has no closed form."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._blocks import Block, Runner, Stream, total
from .._typing import Array
from ..fitting.likelihood import Fit
from ..fitting.refit import Refit
from ..significance.draws import NoiseSimulator
from ..significance.null import NullDistribution
from ..spectral.band import Band
from ..spectral.periodogram import Periodogram, batch_periodogram
from .spectra import PublishedNoise

_PILOT_DRAWS = 1000


def _total_power(
    draws: NoiseSimulator, periodogram: Periodogram, block: Block
) -> Array:
    summed = np.zeros(len(periodogram.frequency))
    for _, columns, power in periodogram.tiles(draws(block)):
        summed[columns] += power.sum(axis=0)
    return summed


class PublishedNull(NullDistribution):
    def __init__(
        self,
        best: Fit,
        band: Band,
        draws: NoiseSimulator,
        refit: Refit | None,
        seed: int,
    ) -> None:
        super().__init__(best, band, draws, refit, both=False)
        self._pilot = Runner(_PILOT_DRAWS, seed)

    def _mean_power(self, frequency: Array) -> Array:
        periodogram = batch_periodogram(self._series, frequency)
        work = partial(_total_power, NoiseSimulator(self._best), periodogram)
        power = self._pilot.run(work, total, Stream.PILOT, self._draws.block_size)
        return power / _PILOT_DRAWS

    def _table(self, refit: Refit, frequency: Array) -> Array:
        table = refit.table(frequency)
        table *= self._expect(frequency)
        return table


class PublishedRefit(Refit):
    """A fit in each draw, which the paper does not make, for ``uncertainty="refit"``.

    Its table times its coefficients is each draw's spectrum over that of ``best``.
    """

    def __init__(self, fits: Sequence[Fit], best: Fit) -> None:
        super().__init__(fits)
        self._spectra = [f.noise for f in fits if isinstance(f.noise, PublishedNoise)]
        own = self._spectra[fits.index(best)]
        self._nodes = np.geomspace(own.grid[0], own.grid[-1], 128)
        self._best = own.spectrum(best.state[None], self._nodes)

    def _score(self, fit: Fit, nll: Array) -> Array:
        return nll

    def table(self, frequency: Array) -> Array:
        rows = [np.interp(frequency, self._nodes, row) for row in np.eye(128)]
        return np.array(rows, dtype=np.float32)

    def coefficients(self, result: Array) -> Array:
        ratio = np.ones((len(result), len(self._nodes)), np.float32)
        for index, noise in enumerate(self._spectra):
            if (chosen := result[:, 0] == index).any():
                states = noise.states(result[chosen, 1 : 1 + len(noise.lower)])
                spectrum = noise.spectrum(states, self._nodes)
                ratio[chosen] = (spectrum + 1e-30) / (self._best + 1e-30)
        return ratio
