"""The weakest sinusoid that the whitened periodogram recovers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._blocks import Block, Stream, generator
from .._typing import Array
from ..fitting.exact import whitening
from ..fitting.likelihood import Fit
from ..fitting.refit import PilotRefit
from ..spectral.regression import Regression, sinusoids
from .draws import NoiseSimulator

_PILOTS = 12
_ROUNDS = 2


def _needed(
    regression: Regression, frequency: float, level: float, noise: Array, phases: Array
) -> Array:
    """Return the amplitude at which each draw's power reaches ``level``.

    The signal lies in the plane of the fitted sinusoid, so that condition is a
    quadratic in the amplitude.
    """
    plane = regression.directions(np.array([frequency]))
    left = regression.residuals(noise)
    along = plane.T @ left
    waves = regression.residuals(sinusoids(regression.t, np.array([frequency])))
    signal = plane.T @ waves @ phases
    across = np.sum(left**2, axis=0) - np.sum(along**2, axis=0)
    a, b = np.sum(signal**2, axis=0), np.sum(signal * along, axis=0)
    c = np.sum(along**2, axis=0) - across * level / (1 - level)
    root = np.sqrt(np.maximum(b**2 - a * c, 0)) - b
    return np.divide(np.maximum(root, 0), a, out=np.full(len(a), np.inf), where=a > 0)


@dataclass(frozen=True, eq=False)
class Injection:
    """Noise from ``best``, plus sinusoids of random phase, one frequency at a time."""

    best: Fit
    refitted: Sequence[Fit]  # the models fitted again with the signal in; may be empty
    level: float
    recovery: float
    n_draws: int
    seed: int

    def __call__(self, frequency: float) -> float:
        noise = NoiseSimulator(self.best).many(
            Block(self.seed, Stream.SIMULATE, 0, self.n_draws)
        )
        angle = generator(self.seed, Stream.INJECT).uniform(0, 2 * np.pi, self.n_draws)
        phases = np.array([np.cos(angle), np.sin(angle)])
        waves = sinusoids(self.best.noise.series.t, np.array([frequency]))
        groups, needed = [(self.best, np.arange(self.n_draws))], np.empty(self.n_draws)
        # The signal inflates the noise fit, which raises the amplitude needed.
        for remaining in range(_ROUNDS if self.refitted else 0, -1, -1):
            for fit, rows in groups:
                needed[rows] = _needed(
                    whitening(fit),
                    frequency,
                    self.level,
                    noise[:, rows],
                    phases[:, rows],
                )
            amplitude = float(np.quantile(needed, self.recovery, method="higher"))
            if not remaining or not np.isfinite(amplitude):
                break
            y = noise + amplitude * waves @ phases
            groups = PilotRefit(self.refitted, y[:, :_PILOTS]).groups(y)
        return amplitude
