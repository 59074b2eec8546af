"""Refits of the data with noise added from their error bars."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._blocks import Block, Runner, Stream, block_size, stack
from .._typing import Array
from ..series import Series
from ..spectral.factor import DenseFactor, DiagonalFactor, Factor
from .likelihood import Fit


def error_factor(series: Series) -> Factor:
    """Return the factor of the measurement errors."""
    if series.errors is None:
        raise ValueError(
            "Resampling adds noise from the error bars, and there is no dy. Pass dy, "
            "or use uncertainty='posterior' (or sample_posterior), which needs none."
        )
    if series.error_covariance is None:
        return DiagonalFactor(series.errors)
    return DenseFactor(series.error_covariance)


def _block(fits: Sequence[Fit], y: Array, factor: Factor, block: Block) -> Array:
    data = fits[0].likelihood.observe(
        y[:, None] + factor.simulate(block.size, block.rng())
    )
    found = [fit.likelihood.fit(data, fit.x) for fit in fits]
    return np.column_stack([part for pair in found for part in pair])


def resample(fits: Sequence[Fit], runner: Runner) -> list[tuple[Array, Array]]:
    """Return each model's coordinates and NLLs on the same resampled series."""
    noise = fits[0].noise
    work = partial(_block, fits, noise.residuals, error_factor(noise.series))
    table = runner.run(work, stack, Stream.RESAMPLE, block_size(len(noise.series)))
    ends = np.cumsum([len(fit.noise.lower) + 1 for fit in fits])
    return [(part[:, :-1], part[:, -1]) for part in np.split(table, ends[:-1], axis=1)]
