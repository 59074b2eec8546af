"""Simulated highest peaks of the whitened periodogram, and of the bootstrap."""

from functools import partial

import numpy as np

from .._blocks import Block, Runner, Stream, block_size, stack
from .._typing import Array
from ..fitting.exact import whitening
from ..fitting.likelihood import Fit
from ..fitting.refit import PilotRefit
from ..fitting.selection import Ranking
from ..series import Series
from ..spectral.band import Band
from ..spectral.periodogram import TransformPeriodogram, batch_periodogram
from ..spectral.regression import Regression
from .calibrated import pilot_refit
from .draws import NoiseSimulator
from .tail import SimulatedLaw


def _whitened_block(
    draws: NoiseSimulator,
    best: Fit,
    refit: PilotRefit | None,
    grid: Array,
    block: Block,
) -> Array:
    y, peak = draws.many(block), np.empty(block.size)
    for fit, rows in refit.groups(y) if refit else [(best, np.arange(block.size))]:
        regression = whitening(fit)
        power = TransformPeriodogram(regression, grid, np.float32).highest(y[:, rows])
        peak[rows] = 2 * power / regression.chi2(y[:, rows])
    return peak


def whitened_distribution(
    ranking: Ranking, band: Band, refit: bool, runner: Runner
) -> SimulatedLaw:
    """Simulate the whitened periodogram, with or without a noise fit in each draw."""
    best, draws = ranking.best, NoiseSimulator(ranking.best)
    pilots = pilot_refit(ranking, runner.seed) if refit else None
    work = partial(_whitened_block, draws, best, pilots, band.grid())
    # Large blocks, since each sets up one periodogram per candidate covariance.
    return SimulatedLaw(runner.run(work, stack, Stream.SIMULATE, 10 * draws.block_size))


def _bootstrap_block(series: Series, grid: Array, block: Block) -> Array:
    picks = block.rng().integers(len(series), size=(len(series), block.size))
    y = (series.y * series.weights)[picks] / series.weights[:, None]
    chi2 = Regression.weighted(series).chi2(y)
    return 2 * batch_periodogram(series, grid).highest(y) / np.maximum(chi2, 1e-12)


def bootstrap_distribution(series: Series, band: Band, runner: Runner) -> SimulatedLaw:
    """Resample the weighted residuals, and refit the nuisance columns to each draw."""
    work = partial(_bootstrap_block, series, band.grid())
    return SimulatedLaw(
        runner.run(work, stack, Stream.SIMULATE, block_size(len(series)))
    )
