"""The whitened periodogram in a moving window, and its highest value in noise."""

from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from .. import _limits
from .._blocks import Block, Runner, Stream, stack
from .._typing import Array
from ..fitting.exact import whitening
from ..fitting.likelihood import Fit
from ..spectral.periodogram import Periodogram, precise_periodogram
from ..spectral.regression import Regression
from .draws import NoiseSimulator
from .tail import MaximumDistribution

_STEPS = 4  # of the window, in its own width
_SPARE = 6  # points that a window needs beyond its offsets
_MOST_WINDOWS = 1000


class MovingPeriodogram:
    """The Δ ln L of a sinusoid in each window, which has offsets of its own."""

    def __init__(self, fit: Fit, y: Array, width: float, frequency: Array) -> None:
        """``fit`` is that of the noise alone, and ``y`` holds the signals too."""
        self._fit, self._whole, self.frequency = fit, whitening(fit), frequency
        self._y = y
        series, covariance = fit.likelihood.series, fit.noise.covariance(fit.state)
        t, self._freedom = series.t, series.degrees_of_freedom
        count = int(np.ceil(_STEPS * (np.ptp(t) - width) / width)) + 1
        _limits.check_size(count, _MOST_WINDOWS, "windows", "Raise width.")
        #: The middle of each window.
        self.times = np.linspace(t[0] + width / 2, t[-1] - width / 2, count)
        self._windows: dict[int, tuple[Array, Periodogram]] = {}
        for k, middle in enumerate(self.times):
            rows = np.flatnonzero(np.abs(t - middle) <= width / 2 * (1 + 1e-9))
            if len(rows) <= _SPARE:
                continue
            design = orth(series.design[rows], 1e-9)
            if len(rows) < design.shape[1] + _SPARE:
                continue
            white, known = covariance.white, covariance.known
            own = replace(
                covariance,
                t=t[rows],
                white=None if white is None else white[rows],
                known=None if known is None else known[np.ix_(rows, rows)],
            )
            regression = Regression(t[rows], own.factor(), design)
            self._windows[k] = rows, precise_periodogram(regression, frequency)
        if not self._windows:
            raise ValueError(f"No window holds over {_SPARE} points. Raise width.")

    def _variance(self, y: Array) -> Array:
        """Return the scale of the noise in each series, which is fitted too."""
        return self._whole.chi2(y) / self._freedom

    def power(self) -> Array:
        """Return the data's (windows, frequencies); NaN where points are too few."""
        y, noise = self._y[:, None], self._fit.likelihood.series.y[:, None]
        power = np.full((len(self.times), len(self.frequency)), np.nan)
        for k, (rows, periodogram) in self._windows.items():
            power[k] = periodogram(y[rows])[0]
        return power / self._variance(noise)

    def _highest(self, block: Block) -> Array:
        y = NoiseSimulator(self._fit)(block).astype(float)
        peaks = [own.highest(y[rows]) for rows, own in self._windows.values()]
        return np.max(peaks, axis=0) / self._variance(y)

    def distribution(self, runner: Runner) -> MaximumDistribution:
        """Return that of the highest power over all windows and frequencies."""
        size = NoiseSimulator(self._fit).block_size
        return MaximumDistribution(
            runner.run(self._highest, stack, Stream.SIMULATE, size)
        )
