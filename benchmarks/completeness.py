"""How often a search finds planets that are added at its own detection limit.

With --stars FILE,FILE,... they are added to those stars; without, to the bundled ones.
Sinusoids are added to simulated light curves in the same way.
"""

import time
from functools import cache

import numpy as np

from astropy_rednoise import RedNoiseLombScargle, datasets, read_series

from . import ledger, light_curves
from .cases import log_uniform, rng_for

_BUNDLED = "hd164922", "hd192310", "gj581"
#: Short periods in days; and long ones, from those up to a share of the span.
_SHORT, _LONGEST = (2.0, 60.0), 0.6


@cache
def _data(star):
    return (
        datasets.load(star)
        if star in _BUNDLED
        else read_series(star, indicators="auto")
    )


def search(star, added=0):
    data = _data(star)
    t, y, dy = (np.asarray(data[name]) for name in ("time", "value", "error"))
    ls = RedNoiseLombScargle(
        t, y + added, dy, instrument=data.columns.get("instrument")
    )
    indicators = {name: data[name] for name in data.meta.get("indicators", ())}
    return ls.search(signal="keplerian", indicators=indicators, minimum_period=1.1)


_as_observed = cache(search)


def injected(star, kind, index):
    """Return whether a planet is found, its number of cycles, and its amplitude."""
    rng, t = rng_for("completeness", kind, index), np.asarray(_data(star)["time"])
    ends = _SHORT if kind == "short" else (_SHORT[1], _LONGEST * np.ptp(t))
    amplitude = np.inf
    while not np.isfinite(amplitude):
        period = log_uniform(rng, *ends)
        amplitude = _as_observed(star).detection_limit(period)
    peaks = search(
        star, amplitude * np.sin(2 * np.pi * (t / period + rng.random()))
    ).peaks
    is_found = np.any(np.abs(peaks["frequency"] - 1 / period) * np.ptp(t) < 0.5)
    return is_found, np.ptp(t) / period, amplitude


def in_light_curve(source, kind, index):
    """Return the same for a sinusoid in a light curve of white or red noise."""
    rng = rng_for("completeness", source, kind, index)
    t, dy, labels = light_curves.sampling(source, rng)
    y = light_curves.noise(t, dy, labels, rng.choice(["white", "rough", "smooth"]), rng)
    cycles = log_uniform(rng, *((6, 300) if kind == "short" else (2, 6)))
    period = np.ptp(t) / cycles
    amplitude = light_curves.search(t, y, dy).detection_limit(period)
    y += amplitude * np.sin(2 * np.pi * (t / period + rng.random()))
    found = light_curves.search(t, y, dy).peaks["frequency"]
    return np.any(np.abs(found - 1 / period) * np.ptp(t) < 0.5), cycles, amplitude


def _summary(name, found):
    if not found:
        return
    trials = np.vstack(list(found.values()))
    few = trials[trials[:, 1] < 6]
    print(
        f"{name}: {ledger.percent(trials[:, 0], 0)}% of {len(trials)} are found; "
        f"{ledger.percent(few[:, 0], 0)}% of the {len(few)} with under 6 cycles."
    )


def main():
    settings = ledger.arguments(__doc__, 35, **{"--stars": "files, split by commas"})
    stars = settings.stars.split(",") if settings.stars else _BUNDLED
    cells = [(star, kind) for star in stars for kind in ("short", "long")]
    found = ledger.run("completeness", injected, cells, settings, chunk=5)
    rows = []
    for star in stars:
        if (star, "short") not in found:
            continue
        result, span = _as_observed(star), np.ptp(np.asarray(_data(star)["time"]))
        start = time.process_time()
        result.detection_limit(np.geomspace(2, span, 50))
        seconds = f"{time.process_time() - start:.1f}"
        shares = [
            ledger.percent(found[star, kind][:, 0], 0) for kind in ("short", "long")
        ]
        rows.append([star.rpartition("/")[2], *shares, seconds])
    ledger.table(["star", "short periods", "long", "CPU s for 50 periods"], rows)
    _summary("Velocities", found)
    cells = [(s, kind) for s in ("1 filter", "campaign") for kind in ("short", "long")]
    found = ledger.run("completeness", in_light_curve, cells, settings, 0.7, chunk=5)
    _summary("Light curves", found)


if __name__ == "__main__":
    main()
