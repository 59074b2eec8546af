"""Levels for several terms and several filters: their rates, power and cost.

With --stars FOLDER it counts the stars whose highest peak passes the 1% level, over the
--periods LOW,HIGH in days; with no HIGH, up to the span.
"""

import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np

from astropy_rednoise import (
    RedNoiseLombScargle,
    RedNoiseLombScargleMultiband,
    read_series,
)

from . import ledger
from .cases import exponential, from_spectrum, rng_for, root, sampling, simulate
from .ledger import percent, table
from .light_curves import FILTERS, survey
from .release import cost

SETUPS = "2 terms", "3 terms", "5 filters at once", "1 filter a visit"
#: Each noise, with the method that is right for it.
NOISES = {
    "white": "whittle-ar1",
    "ar1-30": "whittle-ar1",
    "slope-1": "whittle-powerlaw",
}
TIMES = "gj581", "hd192310"
#: Few draws for each series, so that there can be many series.
DRAWS = 199


@cache
def _filters(setup, noise):
    """Return times, errors, filters, and the root of the red noise's covariance."""
    rng = rng_for(setup)
    t, dy, bands = survey(rng, 30, 5, 1000)
    if setup == "1 filter a visit":
        t, dy, _ = survey(rng, 100, 1, 1000)
        bands = rng.permutation(np.resize(list(FILTERS), len(t)))
    red = (
        exponential(t, 100) if noise == "ar1-30" else from_spectrum(t, np.reciprocal, 1)
    )
    scales = np.array([FILTERS[band] for band in bands])
    return t, dy, bands, (noise != "white") * 0.1 * scales[:, None] * root(red)


def _passes(ls, probabilities, noise, band, rng, draws=DRAWS, likelihood=None, **power):
    """Tell which levels the periodogram crosses."""
    frequency, found = ls.autopower(**power, **band)
    band = band | {"likelihood": likelihood}
    band |= {"power_method": power["method"]} if power else {}
    levels = ls.false_alarm_level(
        probabilities, noise, frequency=frequency, n_draws=draws, rng=rng, **band
    )
    return np.any(found > levels, axis=1)


def alone(setup, noise, index):
    rng = rng_for("multiterm", setup, noise, index)
    if setup.endswith("terms"):
        case = sampling(times := TIMES[index % len(TIMES)])
        y, dy = simulate(times, noise, rng)
        ls = RedNoiseLombScargle(case.t, y, dy, nterms=int(setup[0]))
        power = {}
    else:
        t, dy, bands, red = _filters(setup, noise)
        y = red @ rng.standard_normal(len(t)) + dy * rng.standard_normal(len(t))
        ls = RedNoiseLombScargleMultiband(t, y, bands, dy)
        power = {"method": ("fast", "flexible")[index % 4 == 0]}
    top = {"maximum_frequency": 60 / np.ptp(ls.t)}
    return _passes(ls, [0.1, 0.01], NOISES[noise], top, index, **power)


def sawtooth(amplitude, index):
    """Tell whether one term finds it at 1%, and whether three do."""
    rng, t = rng_for("sawtooth", index), sampling("even-300").t
    t = t + rng_for("offsets").uniform(-0.3, 0.3, len(t))
    y = root(exponential(t, 30)) @ rng.standard_normal(len(t))
    y += 0.2 * rng.standard_normal(len(t))
    y += amplitude * (2 * ((t / rng.uniform(8, 16) + rng.random()) % 1) - 1)
    return [
        _passes(
            RedNoiseLombScargle(t, y, 0.2, nterms=nterms),
            [0.01],
            "whittle-ar1",
            {"maximum_frequency": 0.15},
            index,
        )[0]
        for nterms in (1, 3)
    ]


def sparse(amplitude, index):
    """Tell whether the best filter finds it, and whether all five do."""
    rng = rng_for("sparse", index)
    t, dy, bands, red = _filters("1 filter a visit", "ar1-30")
    wave = np.sin(2 * np.pi * (t / rng.uniform(5, 10) + rng.random()))
    y = 0.3 * red @ rng.standard_normal(len(t)) + dy * rng.standard_normal(len(t))
    y += 0.02 * amplitude * np.array([FILTERS[band] for band in bands]) * wave
    best = bands == "g"
    one = RedNoiseLombScargle(t[best], y[best], dy[best])
    five = RedNoiseLombScargleMultiband(t, y, bands, dy, nterms_band=0)
    return [
        _passes(ls, [0.01], "whittle-ar1", {"maximum_frequency": 0.2}, index)[0]
        for ls in (one, five)
    ]


def real(folder, periods, likelihood, index):
    data = read_series(sorted(Path(folder).glob("stars/*.csv"))[index])
    t, y, dy, bands = (
        np.asarray(data[name]) for name in ("time", "value", "error", "instrument")
    )
    low, _, high = periods.partition(",")
    band = {
        "maximum_frequency": 1 / float(low),
        "minimum_frequency": 1 / float(high or np.ptp(t)),
        "samples_per_peak": 3,
    }
    ls = RedNoiseLombScargleMultiband(t, y, bands, dy)
    return _passes(
        ls, [0.01], "whittle-ar1", band, index, 1000, likelihood, method="fast"
    )


def timed(which):
    """Print the CPU seconds of a level from 1,000 draws, and of ``autopower``."""
    rng = rng_for("cost")
    t, dy, bands = survey(rng)
    y = root(exponential(t, 100)) @ rng.standard_normal(len(t)) / 10
    y += dy * rng.standard_normal(len(t))
    ls = RedNoiseLombScargleMultiband(t, y, bands, dy)
    if which == "3 terms":
        ls = RedNoiseLombScargle(t, y, dy, nterms=3)
    start = time.process_time()
    frequency, _ = ls.autopower(maximum_frequency=1)
    middle = time.process_time()
    ls.false_alarm_level(
        0.01, "whittle-ar1", frequency=frequency, maximum_frequency=1, n_draws=1000
    )
    print(time.process_time() - middle, middle - start)


def main():
    extra = {
        "--stars": "a folder of stars",
        "--periods": "LOW,HIGH in days",
        "--likelihood": "of the noise fit, for --stars",
    }
    settings = ledger.arguments(__doc__, series=700, **extra)

    def run(trial, cells, share=1.0, chunk=50):
        named = [(trial.__name__, *cell) for cell in cells]
        return ledger.run(
            "multiterm",
            partial(ledger.by_name, __name__),
            named,
            settings,
            share,
            chunk,
        )

    if settings.stars:
        count = len(list(Path(settings.stars).glob("stars/*.csv")))
        cell = settings.stars, settings.periods, settings.likelihood
        for part in run(real, [cell], settings.series / (count + 0.5), 1).values():
            print(f"{part.sum():.0f} of {len(part)} stars pass the 1% level.")
        return
    found, rows = run(alone, [(s, noise) for s in SETUPS for noise in NOISES]), []
    for setup in SETUPS:
        if parts := [part for cell, part in found.items() if cell[1] == setup]:
            pooled, none = np.vstack(parts), np.zeros((0, 0))
            parts = [found.get(("alone", setup, noise), none) for noise in NOISES]
            rates = (" / ".join(map(percent, part.T)) for part in [*parts, pooled])
            rows.append([setup, len(pooled), *rates])
    table(["10% / 1%", "series", *NOISES, "all"], rows)
    for trial, names, amplitudes in (
        (sawtooth, ["1 term", "3 terms"], (0.25, 0.3, 0.35, 0.45)),
        (sparse, ["the best filter", "5 filters"], (0.5, 1.0, 2.0, 4.0)),
    ):
        found = run(trial, [(a,) for a in amplitudes], 14)
        rows = [[cell[1], *map(percent, part.T)] for cell, part in found.items()]
        table([f"{trial.__name__} signal", *names], rows)
    if settings.only in "cost" and not settings.report:
        rows = []
        for which in ("3 terms", "5 filters"):
            code = f"from benchmarks.multiterm import timed; timed({which!r})"
            *_, memory, output = cost([sys.executable, "-c", code])
            ours, theirs = map(float, output.split())
            rows.append([which, f"{ours / theirs:.2f}", f"{ours:.1f}", f"{memory:.0f}"])
        table(["a level for", "against autopower", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
