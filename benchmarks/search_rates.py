"""How often the search gives a false row, and how well it measures eccentric orbits.

The times are those of the bundled stars, thinned at random, or of every CSV file in
the folder --stars. Pairs of weak planets are then added to its quiet stars' velocities.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
from astropy.table import Table

from astropy_rednoise import RedNoiseLombScargle, datasets, read_series

from . import ledger
from .cases import exponential, log_uniform, rng_for, root
from .ledger import percent, table

NOISES = "white", "ar1-30", "ar1-1000", "slope-2", "slope-3", "student"
SHORTEST = 1.1


@cache
def _star(folder, index, columns=("time", "error", "instrument")):
    if folder:
        files = sorted(Path(folder).glob("*.csv"))
        data = read_series(files[index % len(files)])
    else:
        data = datasets.load(("hd164922", "hd192310")[index % 2])
        nights = np.unique(data["time"].value.round(), return_inverse=True)[1]
        rng = rng_for("thinning", index)
        kept = rng.choice(nights.max() + 1, rng.integers(40, 130), replace=False)
        data = data[np.isin(nights, kept)]
    return [np.asarray(data[name]) for name in columns]


def noise(t, dy, kind, rng):
    """Return the errors, a jitter of 2 m/s and, if it is red, 4 m/s more."""
    if kind == "student":
        return np.hypot(dy, 2) * rng.standard_t(3, len(t))
    y = np.hypot(dy, 2) * rng.standard_normal(len(t))
    if kind.startswith("ar1"):
        y += 4 * root(exponential(t, float(kind[4:]))) @ rng.standard_normal(len(t))
    if kind.startswith("slope"):
        f = np.r_[
            np.arange(0.1, 200, 0.1) / np.ptp(t), np.geomspace(200 / np.ptp(t), 2, 500)
        ]
        power = (
            f ** float(kind[5:]) * np.abs(np.gradient(f)) * rng.exponential(size=len(f))
        )
        red = (
            np.cos(2 * np.pi * (np.outer(t - t[0], f) + rng.random(len(f))))
            @ power**0.5
        )
        y += 4 * red / red.std()
    return y


def _search(t, y, dy, labels, probability=0.01):
    ls = RedNoiseLombScargle(t, y, dy, instrument=labels)
    return ls.search(probability, minimum_period=SHORTEST)


def alone(folder, kind, index):
    """Return the rows on noise alone, their lowest probability, and possible ones."""
    rng = rng_for("search", kind, index)
    t, dy, labels = _star(folder, int(rng.integers(1000)))
    result = _search(t, noise(t, dy, kind, rng), dy, labels)
    return len(result.peaks), min(result.peaks["fap"], default=1), len(result.possible)


def planet(folder, index):
    """Return whether an orbit is found, other rows, and each error in error bars."""
    from radvel.kepler import rv_drive

    rng = rng_for("orbit", index)
    t, dy, labels = _star(folder, int(rng.integers(1000)))
    period = log_uniform(rng, 3, np.ptp(t) / 3)
    e, k = rng.uniform(0.1, 0.8), log_uniform(rng, 15, 200)
    orbit = [period, t[0] + period * rng.random(), e, rng.uniform(0, 2 * np.pi), k]
    y = rv_drive(t, orbit) + noise(t, dy, NOISES[index % 2], rng)
    peaks = _search(t, y, dy, labels).peaks
    ours = peaks[np.abs(1 / peaks["period"] - 1 / period) < 0.5 / np.ptp(t)][:1]
    truth = {"period": period, "amplitude": k, "eccentricity": e}
    misses = [(ours[n] - v) / ours[f"{n}_error"] for n, v in truth.items()]
    return (
        len(ours),
        len(peaks) - len(ours),
        *(m[0] if len(m) else np.nan for m in misses),
    )


@cache
def _quiet(folder, index):
    """Return a star's own velocities and their scatter, if they have no signal."""
    t, dy, labels = _star(folder, index)
    (y,) = _star(folder, index, ("value",))
    result = _search(t, y, dy, labels)
    scatter = np.std(result.residuals)
    return None if len(result.peaks) or scatter > 10 else (y, scatter)


def weak_pair(folder, index):
    """Return how many of two weak planets are found, and how many could be."""
    rng = rng_for("pair", index)
    count = len(list(Path(folder).glob("*.csv"))) if folder else 1000
    t, dy, labels = _star(folder, star := int(rng.integers(count)))
    while folder and not _quiet(folder, star):
        t, dy, labels = _star(folder, star := int(rng.integers(count)))
    periods = log_uniform(rng, 3, 100, 2)
    y, scatter = _quiet(folder, star) if folder else (noise(t, dy, "white", rng), 2.5)
    amplitude = scatter * np.sqrt(4 * rng.uniform(15, 40) / len(np.unique(t.round())))
    waves = np.sin(2 * np.pi * (t[:, None] / periods + rng.random(2)))
    y = y + amplitude * waves.sum(axis=1)
    ls, span = RedNoiseLombScargle(t, y, dy, instrument=labels), np.ptp(t)
    if abs(np.diff(1 / periods)[0]) * span < 2:
        return 0, 0, 0
    # At a known period, the probability lacks only the factor of the trials.
    able = ls.search(known=periods, minimum_period=SHORTEST, max_peaks=1).peaks
    able = able["frequency"][able["fap"] < 0.01 / (4 * span / SHORTEST)]
    result = ls.search(minimum_period=SHORTEST)
    found = [np.any(np.abs(result.peaks["frequency"] - f) * span < 0.5) for f in able]
    scales = [
        v for k, v in result.noise.parameters.items() if k.startswith("error_scale")
    ]
    return sum(found), len(able), min(scales) < 0.5


def quasar(path, index):
    curves = _curves(path)
    t, y, dy = (
        np.asarray(c) for c in list(curves[index % len(curves)].itercols())[1:4]
    )
    return [len(_search(t, y, dy, None).peaks)]


@cache
def _curves(path):
    data = Table.read(path)
    return data.group_by(data.colnames[0]).groups


def main():
    extra = {"--stars": "a folder of CSV files", "--curves": "a CSV of name, t, y, dy"}
    settings = ledger.arguments(__doc__, series=200, **extra)
    folder, rows = os.fspath(settings.stars or ""), []
    found = ledger.run(
        "search", alone, [(folder, n) for n in NOISES], settings, chunk=10
    )
    for name, part in [
        *found.items(),
        (("", "all"), np.vstack([np.zeros((0, 3)), *found.values()])),
    ]:
        rates = (
            [percent(part[:, 1] <= p, 2) for p in (0.01, 0.001)] if len(part) else []
        )
        if rates:
            rows.append([name[1], len(part), *rates, percent(part[:, 2] > 0)])
    table(["noise", "series", "a row at 1%", "at 0.1%", "a possible one"], rows)
    for part in ledger.run(
        "search-orbits", planet, [(folder,)], settings, 0.5, 10
    ).values():
        seen = part[part[:, 0] > 0]
        print(f"Of {len(part)} orbits, {percent(part[:, 0])}% are found; of those,")
        print(f"{percent(seen[:, 1] > 0)}% have a second row. Within one error bar:")
        print(
            "period, amplitude, eccentricity:", *map(percent, np.abs(seen[:, 2:]).T < 1)
        )
    for part in ledger.run(
        "search-pairs", weak_pair, [(folder,)], settings, 2, 10
    ).values():
        found, able, shrunk = part.sum(axis=0)
        print(
            f"Of {able:.0f} weak planets in pairs that known periods show, "
            f"{found:.0f} are found."
        )
        print(f"In {shrunk:.0f} of {len(part)} series the error bars are halved.")
    if settings.curves:
        share = settings.series / len(_curves(settings.curves))
        (part,) = ledger.run(
            "search-curves", quasar, [(settings.curves,)], settings, share, 10
        ).values()
        print(f"{np.sum(part > 0)} of {len(part)} light curves have a row.")


if __name__ == "__main__":
    main()
