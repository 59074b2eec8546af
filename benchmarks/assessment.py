"""The rates of assess, of its test of stability, and of the spectrogram's level.

With --quasars FILE (columns quasar, mjd, mag, e_mag) noise is simulated on the times of
real quasars, and without it on similar ones. With --claims FOLDER (stars/NAME.csv and
catalogue.csv: see CONTRIBUTING.md) each listed period is assessed.
"""

from functools import cache, partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astropy_rednoise import RedNoiseLombScargle, read_series

from . import ledger
from .cases import exponential, from_spectrum, log_uniform, rng_for, root
from .ledger import percent, table

NOISES = "white", "ar1", "powerlaw", "bending", "smooth"
SURVEY_SIZE = 770_000


@cache
def _quasars(path):
    groups = Table.read(path).group_by("quasar").groups
    return [(np.array(one["mjd"]), np.array(one["e_mag"])) for one in groups]


def sampling(source, rng):
    """Return a quasar's times and errors: about 60 nights in the autumns of 9 years."""
    if source:
        t, dy = _quasars(source)[rng.integers(len(_quasars(source)))]
        return np.sort(t), dy[np.argsort(t)]
    years = rng.choice(9, 60, p=np.array([1, 1, 1, 2, 2, 2, 5, 5, 6]) / 25)
    t = 365.25 * years + rng.integers(90, size=60) + rng.normal(0, 0.05, 60)
    return np.sort(t), rng.uniform(0.02, 0.05, 60)


def noise(kind, t, dy, rng):
    """Return error bars' worth of white noise, and red noise of about 0.15 mag."""
    tau, slope = log_uniform(rng, 30, 1000), rng.uniform(1.2, 2.8)
    if kind == "white":
        covariance = 0.03 * np.eye(len(t))
    elif kind == "ar1":
        covariance = exponential(t, tau)
    elif kind == "powerlaw":
        covariance = from_spectrum(t, lambda f: f**-slope, 0.5)
    elif kind == "bending":
        covariance = from_spectrum(t, lambda f: 1 / (f * tau + (f * tau) ** 3), 0.5)
    else:
        covariance = np.exp(-0.5 * ((t[:, None] - t) / (tau / 2)) ** 2)
    return 0.15 * root(covariance) @ rng.normal(size=len(t)) + rng.normal(0, dy)


def _series(source, kind, rng):
    t, dy = sampling(source, rng)
    return t, noise(kind, t, dy, rng), dy


def _periodogram(t, y, dy):
    return RedNoiseLombScargle(t * u.day, y * u.mag, dy * u.mag)


def strongest(source, kind, index):
    """Return the probability of the strongest peak of noise."""
    series = _series(source, kind, rng_for("assess", kind, index))
    return [_periodogram(*series).assess().fap]


def stability(source, kind, lasts, index):
    """Return the stability of a signal that ``lasts`` for a share of the points."""
    rng = rng_for("stability", kind, lasts, index)
    (t, y, dy), period = _series(source, kind, rng), log_uniform(rng, 3, 20)
    is_on = np.arange(len(t)) < lasts * len(t)
    y += (
        0.3
        * np.sin(2 * np.pi * (t / period + rng.random()))
        * is_on[:: rng.choice([-1, 1])]
    )
    answer = _periodogram(t, y, dy).assess(
        period * u.day, noise=["white", "ar1"], minimum_period=2 * u.day
    )
    return [answer.stability]


def crossing(source, kind, index):
    """Tell whether a spectrogram of noise crosses its 10% and its 1% level."""
    ls = _periodogram(*_series(source, kind, rng_for("spectrogram", kind, index)))
    moving = ls.spectrogram(
        1000 * u.day, maximum_frequency=0.2 / u.day, n_draws=500, rng=index
    )
    return np.nanmax(moving.power) > moving.false_alarm_level([0.1, 0.01])


def claim(folder, index):
    """Return the probability of a listed period, alone and as a survey's best."""
    entry = Table.read(Path(folder) / "catalogue.csv")[index]
    data = read_series(Path(folder) / "stars" / f"{entry['star']}.csv")
    ls = RedNoiseLombScargle(
        *(np.asarray(data[name]) for name in ("time", "value", "error")),
        instrument=data.columns.get("instrument"),
    )
    fap = ls.assess(entry["period"], signal="periodic").fap
    return fap, -np.expm1(SURVEY_SIZE * np.log1p(-min(fap, 0.5)))


def main():
    flags = {
        "--quasars": "a table of quasars",
        "--claims": "a folder of claimed periods",
    }
    settings = ledger.arguments(__doc__, 200, **flags)
    source = settings.quasars or ""

    def run(trial, cells, share=1, chunk=10):
        cells = [(trial.__name__, *cell) for cell in cells]
        trials = partial(ledger.by_name, __name__)
        return ledger.run("assessment", trials, cells, settings, share, chunk)

    def report(found, header, measure):
        parts = {" ".join(map(str, cell[2:])): part for cell, part in found.items()}
        if len(parts) == len(NOISES):
            parts["all"] = np.vstack(list(parts.values()))
        rows = [[name, len(p), *map(percent, measure(p))] for name, p in parts.items()]
        table(["noise", "series", *header], rows)

    def passing(part):
        return part[:, 0] < 0.1, part[:, 0] < 0.01

    if settings.claims:
        count = len(Table.read(Path(settings.claims) / "catalogue.csv"))
        for part in run(
            claim, [(settings.claims,)], settings.series / (count + 0.5), 1
        ).values():
            alone, best = np.sum(part < 0.01, axis=0)
            print(f"Of {len(part)} claims, {alone} pass; {best} as a survey's best.\n")
    cells = [(source, kind) for kind in NOISES]
    report(run(crossing, cells), ["crosses 10%", "crosses 1%"], np.transpose)
    lasting = [(source, kind, lasts) for lasts in (1, 0.5) for kind in NOISES[:2]]
    report(run(stability, lasting), ["unstable at 10%", "at 1%"], passing)
    report(run(strongest, cells), ["passes at 10%", "at 1%"], passing)


if __name__ == "__main__":
    main()
