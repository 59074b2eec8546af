"""Whether the periodogram scatters about the fit as the model says it should."""

from functools import partial

import numpy as np

from .._blocks import Block, Runner, Stream, stack
from .._typing import Array
from ..fitting.likelihood import Fit
from ..fitting.whittle import WhittleLikelihood
from .draws import NoiseSimulator


def _features(likelihood: WhittleLikelihood, near: Array, power: Array) -> Array:
    """Refit, then summarise P/E: its spread, and its mean in a dozen bands."""
    expected = likelihood.expected(likelihood.fit(power, near)[0])
    ratio = np.maximum(power / expected, 1e-12)
    size = ratio.shape[1]
    edges = np.r_[np.geomspace(2, size, 9), np.linspace(0, size, 5)].astype(int)
    edges = np.unique(edges[edges < size])
    means = np.add.reduceat(ratio, edges, axis=1) / np.diff(edges, append=size)
    # The cube root makes a mean of exponentials nearly normal.
    return np.column_stack([np.cbrt(means), np.log(ratio).mean(axis=1)])


def _block(
    draws: NoiseSimulator, likelihood: WhittleLikelihood, near: Array, block: Block
) -> Array:
    return _features(likelihood, near, likelihood.observe(draws(block)))


def goodness_of_fit(
    fit: Fit, likelihood: WhittleLikelihood, near: Array, runner: Runner
) -> float:
    """Return the share of ``fit``'s draws that ``likelihood`` fits worse than data."""
    draws = NoiseSimulator(fit)
    work = partial(_block, draws, likelihood, near)
    simulated = runner.run(work, stack, Stream.SIMULATE, draws.block_size)
    # The data are pooled with the draws, so that every rank is equally likely.
    features = np.vstack([_features(likelihood, near, likelihood.data), simulated])
    scores = (features - features.mean(axis=0)) / (features.std(axis=0) + 1e-12)
    misfit = np.sum(scores**2, axis=1)
    return float(np.mean(misfit >= misfit[0]))
