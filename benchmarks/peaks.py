"""How often find_peaks returns a false row, with and without a strong planet."""

import numpy as np

from . import ledger
from .cases import NOISES, rng_for, sampling, simulate
from .ledger import percent

TIMES = "clustered-120"
JITTER = {"old": 2.0, "new": 0.5}


def trial(noise, planet, index):
    """Return the number of rows, and whether one of them is the planet."""
    rng, case = rng_for("peaks", noise, planet, index), sampling(TIMES)
    y, dy = simulate(TIMES, noise, rng)
    jitter = np.array([JITTER[label] for label in case.instrument])
    y = y + jitter * rng.standard_normal(len(y)) + 30 * (case.instrument == "new")
    frequency = 1 / np.exp(rng.uniform(np.log(3), np.log(100)))
    phase = 2 * np.pi * (frequency * case.t + rng.random())
    ls = case.periodogram(y + 30 * planet * np.sin(phase), dy)
    peaks = ls.find_peaks(0.01, maximum_frequency=0.5)
    return len(peaks), np.any(abs(peaks["frequency"] - frequency) < 1 / case.span)


def main():
    settings = ledger.arguments(__doc__, series=125)
    found = {}
    for planet, share in ((0, 1), (1, 2.5)):
        cells = [(noise, planet) for noise in NOISES]
        found |= ledger.run("peaks", trial, cells, settings, share, chunk=25)
    rows = []
    for name in (*NOISES, "all"):
        alone, planet = (
            np.vstack([found[n, k] for n in NOISES if name in (n, "all")])
            for k in (0, 1)
        )
        rates = map(percent, (planet[:, 0] > 1, planet[:, 1]))
        rows.append([name, len(alone), percent(alone[:, 0] > 0), len(planet), *rates])
    header = ["noise", "alone", "a row", "with a planet", "a second row", "found"]
    ledger.table(header, rows)


if __name__ == "__main__":
    main()
