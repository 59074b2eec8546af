"""How often noise crosses a level that comes from few draws, in a long series."""

from functools import cache

import numpy as np

from astropy_rednoise import RedNoiseLombScargle

from . import ledger
from .cases import Bending, exponential, from_spectrum, rng_for, root

TIMES = {
    "even with gaps": np.r_[0:600, 700:1400] / 48,
    "ground survey": np.sort(
        rng_for("ground").choice(
            np.flatnonzero(np.arange(4000) % 365 < 240), 1300, False
        )
        + rng_for("hours").uniform(-0.15, 0.15, 1300)
    ),
}
MODELS = {"ar1": "ar1", "power law": "powerlaw", "user's": Bending()}


@cache
def _root(times, noise):
    t = TIMES[times]
    spacing = np.median(np.diff(t))
    if noise == "ar1":
        return root(exponential(t, 10 * spacing))
    spectrum = Bending(knee=0.05 / spacing) if noise == "user's" else np.reciprocal
    return root(from_spectrum(t, spectrum, 1 / spacing))


def trial(times, noise, index):
    """Return the probability of the highest peak by frequency, and the flat one."""
    t, rng = TIMES[times], rng_for("long", times, noise, index)
    y = 2 * _root(times, noise) @ rng.standard_normal(len(t)) + rng.normal(size=len(t))
    ls = RedNoiseLombScargle(t, y, 1)
    band = {"maximum_frequency": 0.5 / np.median(np.diff(t))}
    frequency, power = ls.autopower(**band)
    options = {"method": "whittle", "noise": MODELS[noise], "rng": index, **band}
    return (
        ls.false_alarm_probability(power, frequency=frequency, **options).min(),
        ls.false_alarm_probability(power.max(), **options),
    )


def main():
    settings = ledger.arguments(__doc__, series=170)
    cells = [(times, noise) for times in TIMES for noise in MODELS]
    found = ledger.run("long-series", trial, cells, settings, chunk=10)
    found["all", ""] = np.vstack(list(found.values()))
    ledger.table(
        ["times", "noise", "series", "10%", "1%", "flat 10%", "flat 1%"],
        [
            [
                *cell,
                len(p),
                *(ledger.percent(one < q) for one in p.T for q in (0.1, 0.01)),
            ]
            for cell, p in found.items()
        ],
    )


if __name__ == "__main__":
    main()
