"""Whether find_peaks reports a star's rotation, and finds a planet beside it."""

from functools import cache

import numpy as np

from astropy_rednoise.models import AR1, QuasiPeriodic

from . import ledger
from .cases import exponential, rng_for, root, sampling
from .ledger import percent

PERIOD, TURNS, PLANET, AMPLITUDE = 25, 3, 7, 0.7
MODELS = {"AR1": AR1(), "AR1 + QuasiPeriodic": AR1() + QuasiPeriodic()}


@cache
def _root():
    """Rotation of 3 median error bars, over AR(1) noise of 1."""
    t = sampling("alpha-cen-b").t
    lag, c, d = abs(t[:, None] - t), 1 / (TURNS * PERIOD), 2 * np.pi / PERIOD
    wave = np.exp(-c * lag) * (np.cos(d * lag) + c / d * np.sin(d * lag))
    return root(9 * wave + exponential(t, 10))


def trial(model, planet, index):
    """Return whether the rotation, the planet and anything else are reported."""
    rng, case = rng_for("rotation", planet, index), sampling("alpha-cen-b")
    y = _root() @ rng.standard_normal(len(case.t)) + rng.normal(0, case.dy)
    y += planet * AMPLITUDE * np.sin(2 * np.pi * (case.t / PLANET + rng.random()))
    peaks = case.periodogram(y).find_peaks(noise=MODELS[model], maximum_frequency=0.5)
    frequency = np.asarray(peaks["frequency"])
    rotation = abs(frequency * PERIOD - 1) < 0.3
    found = abs(frequency - 1 / PLANET) < 1 / case.span
    return rotation.any(), found.any(), np.any(~rotation & ~found)


def main():
    settings = ledger.arguments(__doc__, series=100)
    cells = [(model, planet) for model in MODELS for planet in (0, 1)]
    found = ledger.run("rotation", trial, cells, settings, chunk=10)
    rows = [
        [model, "yes" if planet else "no", len(flags), *map(percent, flags.T)]
        for (model, planet), flags in found.items()
    ]
    ledger.table(["noise model", "planet", "series", "rotation", "7 d", "other"], rows)


if __name__ == "__main__":
    main()
