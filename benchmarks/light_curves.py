"""The search on light curves: its false rows, its periods and their errors.

With --stars FOLDER (stars/NAME.csv and catalogue.csv: see CONTRIBUTING.md) it scores
those stars, and simulates on their times. Without, the times are simulated too.
"""

import time
from functools import cache, partial
from pathlib import Path

import numpy as np
from astropy.table import Table
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle, read_series

from . import ledger
from .cases import log_uniform, rng_for, root
from .ledger import percent, table

#: Correlations at a lag in units of their time scale.
KERNELS = {
    "rough": lambda x: np.exp(-x),
    "smooth": lambda x: (1 + x) * np.exp(-x),
    "steep": lambda x: np.exp(-x) * (np.cos(x) + np.sin(x)),
    "gaussian": lambda x: np.exp(-(x**2) / 2),
}
NOISES = "white", "student", *KERNELS
SHAPES = "pulsator", "contact", "detached"
#: Kinds of star whose period is right within a tenth.
UNSTEADY = "rotation", "mira", "gamma-doradus"
#: A catalogue may give a binary the time between its eclipses, and so may we.
ALSO_RIGHT = {"binary": 2, "contact": 0.5, "detached": 0.5, "eclipsing": 0.5}
FILTERS = {"u": 1.4, "g": 1.4, "r": 1.0, "i": 0.8, "z": 0.7}


@cache
def _files(folder):
    return sorted(Path(folder).glob("stars/*.csv"))


def survey(rng, visits=60, filters=5, span=3000):
    """Return times, errors and filters of a ground survey; a visit has every filter."""
    day = np.arange(span)
    t = np.sort(
        rng.choice(day[day % 365 < 150], visits) + rng.uniform(-0.12, 0.12, visits)
    )
    t = np.add.outer(t, np.arange(filters) / 1200).ravel()
    labels = np.resize(list("rgiuz"[:filters]), len(t))
    return t, rng.uniform(0.01, 0.03, len(t)), labels


def campaign(rng, span=80, cadence=1 / 16):
    """Return the times of a space telescope, which loses one point in twenty."""
    t = np.arange(0, span, cadence)
    return t[rng.random(len(t)) > 0.05], None, None


def sampling(source, rng):
    """Return those of a star in a folder, or simulated ones by their name."""
    if source == "campaign":
        return campaign(rng)
    if source in ("1 filter", "5 filters"):
        return survey(rng, filters=int(source[0]))
    folder, _, only = source.partition(":")
    data = read_series(rng.choice(_files(folder)))
    data = data[data["instrument"] == only] if only else data
    columns = (data.columns.get(name) for name in ("time", "error", "instrument"))
    return [None if column is None else np.asarray(column) for column in columns]


def _scales(labels):
    return (
        1 if labels is None else np.array([FILTERS.get(label, 1) for label in labels])
    )


def noise(t, dy, labels, kind, rng):
    """Return white noise, plus 3 to 100 times as much red that the filters share."""
    sigma = np.full(len(t), 0.01) if dy is None else dy
    if kind == "student":
        return sigma * rng.standard_t(3, len(t))
    y = sigma * rng.standard_normal(len(t))
    if kind == "white":
        return y
    tau = np.ptp(t) * log_uniform(rng, 0.005, 0.2)
    matrix = KERNELS[kind](np.abs(t[:, None] - t) / tau) + 1e-9 * np.eye(len(t))
    size = np.median(sigma) * log_uniform(rng, 3, 100)
    return y + size * _scales(labels) * (root(matrix) @ rng.standard_normal(len(t)))


def dip(phase, width):
    return np.exp(-0.5 * (((phase + 0.5) % 1 - 0.5) / width) ** 2)


def variable(t, shape, rng):
    """Return the period and the magnitudes of a steady variable."""
    low, high = {"pulsator": (0.1, 5), "contact": (0.25, 1), "detached": (1, 6)}[shape]
    period = log_uniform(rng, low, high)
    phase = t / period + rng.random()
    if shape == "pulsator":
        fall, k = rng.uniform(0.2, 0.7), np.arange(1, 11)
        return period, 0.25 * np.sin(2 * np.pi * np.outer(phase, k)) @ fall ** (k - 1)
    if shape == "contact":
        return period, 0.25 * np.cos(4 * np.pi * phase) + 0.04 * np.cos(
            2 * np.pi * phase
        )
    width = rng.uniform(0.02, 0.04)
    return period, 0.6 * dip(phase, width) + 0.25 * dip(phase + 0.5, width)


def spots(t, period, rng):
    """Return the dimming by spots that each grow and fade over a few turns."""
    life = period * rng.uniform(1.5, 5)
    births = rng.uniform(
        t.min() - 2 * life, t.max() + 2 * life, int(np.ptp(t) / life + 4) * 2
    )
    facing = np.cos(2 * np.pi * (t[:, None] / period + rng.random(len(births))))
    size = np.exp(-0.5 * ((t[:, None] - births) / life) ** 2) * rng.random(len(births))
    return -np.sum(size * np.maximum(0.3 + 0.7 * facing, 0), axis=1)


def search(t, y, dy=None, labels=None, **options):
    ls = RedNoiseLombScargle(t, y, dy, instrument=labels)
    return ls.search(signal="periodic", **options)


def alone(source, kind, index):
    """Return the lowest probability of a row on noise alone, and if one is possible."""
    rng = rng_for("light curve", kind, index)
    t, dy, labels = sampling(source, rng)
    result = search(t, noise(t, dy, labels, kind, rng), dy, labels)
    rejected = result.peaks.meta["best_rejected"] or {"fap": 1}
    return min([*result.peaks["fap"], rejected["fap"]]), len(result.possible) > 0


def steady(source, shape, index):
    """Return whether the first row is right, whether it is steady, and the rows."""
    rng = rng_for("variable", shape, index)
    t, dy, labels = (
        survey(rng, 200, 1)
        if (source, shape) == ("1 filter", "detached")
        else sampling(source, rng)
    )
    period, y = variable(t, shape, rng)
    peaks = search(
        t, _scales(labels) * y + noise(t, dy, labels, "white", rng), dy, labels
    ).peaks
    right = np.abs(peaks["frequency"][:1] - 1 / period) * np.ptp(t) < 0.5
    return right.any(), "quasiperiodic" not in peaks["shape"], len(peaks)


def spotted(source, index):
    """Return the same for rotation, and the period's miss in error bars."""
    rng = rng_for("spots", index)
    t, period = sampling(source, rng)[0], log_uniform(rng, 1, 15)
    peaks = search(
        t, spots(t, period, rng) + 2 * noise(t, None, None, "white", rng)
    ).peaks
    if not len(peaks) or abs(peaks["period"][0] / period - 1) > 0.1:
        return 0, 0, len(peaks), np.nan
    miss = (peaks["period"][0] - period) / peaks["period_error"][0]
    return 1, peaks["origin"][0] == "activity", len(peaks), miss


def pulsator(index):
    """Return each mode's misses in error bars: of frequency, amplitude and phase."""
    rng = rng_for("pulsator", index)
    t, count = campaign(rng, 20, 1 / 24)[0], 4
    frequency = rng.uniform(0.5, 1.5) + np.cumsum(rng.uniform(0.6, 2.5, count))
    amplitude, phase = log_uniform(rng, 0.02, 0.1, count), rng.random(count)
    y = np.sin(2 * np.pi * (np.outer(t, frequency) + phase)) @ amplitude
    red = root(KERNELS["rough"](np.abs(t[:, None] - t) / 0.3)) @ rng.normal(size=len(t))
    lines = search(t, y + 0.02 * red + rng.normal(0, 0.01, len(t)), 0.01).frequencies
    misses = np.full((count, 3), np.nan)
    for k in range(count if len(lines) else 0):
        line = lines[np.abs(lines["frequency"] - frequency[k]).argmin()]
        if abs(line["frequency"] - frequency[k]) * np.ptp(t) < 0.5:
            turns = line["phase"] - phase[k] - frequency[k] * lines.meta["epoch"]
            misses[k] = (
                (line["frequency"] - frequency[k]) / line["frequency_error"],
                (line["amplitude"] - amplitude[k]) / line["amplitude_error"],
                ((turns + 0.5) % 1 - 0.5) / line["phase_error"],
            )
    return misses.ravel()


def real(folder, index):
    """Return whether a star's first row has the catalogue's period, and its rows."""
    entry = Table.read(Path(folder) / "catalogue.csv")[index]
    data = read_series(Path(folder) / "stars" / f"{entry['star']}.csv")
    columns = (data.columns.get(n) for n in ("time", "value", "error", "instrument"))
    found = np.asarray(search(*columns).peaks["frequency"])
    if entry["kind"] == "none" or not len(found):
        return 0, len(found)
    kind, true = entry["kind"], 1 / entry["period"]
    reach = max(0.5 / entry["span"], 0.1 * true * (kind in UNSTEADY))
    if kind.startswith("cepheid-"):  # it has two modes, and the slower is listed
        slow, fast = found[:2].min(), found[:2].max()
        return abs(slow - true) < reach and 0.69 < slow / fast < 0.82, len(found)
    misses = np.abs(found[0] * np.array([1, ALSO_RIGHT.get(kind, 1)]) - true)
    return misses.min() < reach, len(found)


def main():
    extra = {
        "--stars": "a folder of stars",
        "--filter": "simulate on this filter alone",
    }
    settings = ledger.arguments(__doc__, series=100, **extra)
    sources = ["1 filter", "5 filters", "campaign"]
    if settings.stars:
        sources = [f"{settings.stars}:{settings.filter or ''}"]

    def run(trial, cells, share=1, chunk=10):
        named = [(trial.__name__, *cell) for cell in cells]
        found = ledger.run(
            "light-curves",
            partial(ledger.by_name, __name__),
            named,
            settings,
            share,
            chunk,
        )
        return [([Path(cell[1]).name, *cell[2:]], part) for cell, part in found.items()]

    if settings.stars:
        share = settings.series / (len(_files(settings.stars)) + 0.5)
        for name, part in run(real, [(settings.stars,)], share, 1):
            right, rows = part.sum(axis=0)
            print(
                f"{name[0]}: {right:.0f} of {len(part)} right; {rows:.0f} rows, for",
                np.count_nonzero(part[:, 1]),
                "stars",
            )
    found = run(alone, [(source, kind) for source in sources for kind in NOISES])
    found += [(["all", ""], np.vstack([part for _, part in found]))] if found else []
    table(
        ["times", "noise", "series", "under 10%", "a row at 1%", "a possible one"],
        [
            [
                *name,
                len(p),
                percent(p[:, 0] < 0.1),
                percent(p[:, 0] < 0.01),
                percent(p[:, 1]),
            ]
            for name, p in found
        ],
    )
    found = run(steady, [(source, shape) for source in sources for shape in SHAPES], 2)
    table(
        ["times", "star", "series", "right", "steady", "rows a star"],
        [
            [*name, len(p), *map(percent, p.T[:2]), f"{p[:, 2].mean():.2f}"]
            for name, p in found
        ],
    )
    for part in ledger.run(
        "light-curves",
        partial(ledger.by_name, __name__),
        [("pulsator",)],
        settings,
        1,
        10,
    ).values():
        misses = part.reshape(-1, 3)
        seen = misses[np.isfinite(misses[:, 0])]
        print(f"Of {len(misses)} modes in red noise, {len(seen)} are found. Within one")
        print(
            "error bar: frequency, amplitude, phase:", *map(percent, np.abs(seen).T < 1)
        )
    for _, part in run(spotted, [(sources[-1],)]):
        right = part[part[:, 0] > 0]
        print(f"Of {len(part)} spotted stars, {percent(part[:, 0])}% are right,")
        print(
            f"in {part[:, 2].mean():.2f} rows a star. "
            f"Of those, {percent(right[:, 1])}% are"
        )
        print(
            f"called activity, "
            f"and {percent(np.abs(right[:, 3]) < 1)}% lie within one error bar."
        )


def timed(points):
    """Print the CPU seconds that a pulsator in red noise takes, at a steady cadence."""
    rng, t = rng_for("long"), np.arange(points) / 720
    period, _ = variable(t[:1], "pulsator", rng_for("long"))
    # At 0.55 d, even the shorter curve has cycles enough to show it.
    y = 0.1 * variable(t * period / 0.55, "pulsator", rng)[1]
    y += rng.normal(0, 0.02, points)
    y += lfilter([0.002], [1, -np.exp(-1 / 720)], rng.standard_normal(points))
    start = time.process_time()
    search(t, y, 0.02)
    print(time.process_time() - start)


if __name__ == "__main__":
    main()
