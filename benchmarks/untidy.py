"""The search on untidy series: its false rows, and the signals that it keeps.

Each function returns times, errors, values, and what spoils those values. Every series
is searched with no signal, and then with one, both spoilt and as its clean twin.
"""

import numpy as np

from astropy_rednoise import RedNoiseLombScargle

from . import ledger
from .cases import log_uniform, rng_for, root
from .light_curves import KERNELS, campaign, survey


def _nights(rng, low=50, high=120, span=1500):
    return survey(rng, rng.integers(low, high), 1, span)[0]


def steps(rng):
    """A spectrograph is upgraded."""
    t = _nights(rng)
    step = rng.choice([-1, 1]) * log_uniform(rng, 3, 30) * (t > rng.choice(t[5:-5]))
    return t, "keplerian", lambda y: y + step


def flares(rng):
    t = campaign(rng, 15, 1 / 48)[0]
    light = np.zeros(len(t))
    for start in rng.uniform(0, 15, rng.integers(1, 8)):
        size, decay = log_uniform(rng, 5, 100), log_uniform(rng, 0.02, 0.1)
        light += size * (t > start) * np.exp(-np.abs(t - start) / decay)
    return t, "periodic", lambda y: y + light


def outbursts(rng):
    t = _nights(rng, span=1100)
    light = np.zeros(len(t))
    for start in rng.choice(t, rng.integers(1, 3)):
        x = (t - start) / log_uniform(rng, 2, 30)
        light += log_uniform(rng, 10, 100) * (x >= 0) * np.exp(-np.abs(x))
    return t, "periodic", lambda y: y + light


def log_normal_flux(rng):
    """Its clean twin has the same red noise, in the logarithm."""
    t, width = _nights(rng, 100, 200), rng.uniform(0.1, 0.3)
    return t, "periodic", lambda y: np.exp(width * y)


def outliers(rng):
    """Of the spectra, 15% are of another star."""
    t = _nights(rng)
    wild = (rng.random(len(t)) < 0.15) * rng.normal(
        0, log_uniform(rng, 20, 500), len(t)
    )
    return t, "keplerian", lambda y: y + wild


def rotation(rng):
    """Spots come and go, and no indicator shows them."""
    t, period = _nights(rng, 80, 200, 1100), log_uniform(rng, 10, 40)
    lag = (t[:, None] - t) / period
    matrix = np.exp(
        -0.5 * (lag / rng.uniform(1.5, 3)) ** 2 - 2 * np.sin(np.pi * lag) ** 2
    )
    spots = root(matrix + 1e-9 * np.eye(len(t))) @ rng.standard_normal(len(t))
    size = log_uniform(rng, 1.5, 6)
    return t, "keplerian", lambda y: y + size * spots


def smooth_activity(rng):
    """The mean level of the spots rises and falls over weeks or months."""
    t = _nights(rng, 80, 200, 1100)
    matrix = KERNELS["gaussian"]((t[:, None] - t) / log_uniform(rng, 20, 100))
    spots = root(matrix + 1e-9 * np.eye(len(t))) @ rng.standard_normal(len(t))
    size = log_uniform(rng, 1.5, 6)
    return t, "keplerian", lambda y: y + size * spots


KINDS = steps, flares, outbursts, log_normal_flux, outliers, rotation, smooth_activity


def drawn(kind, rng):
    """Return the times, the clean noise, and a function that searches some values."""
    t, signal, spoil = kind(rng)
    noise, is_flux = rng.standard_normal(len(t)), kind is log_normal_flux
    if is_flux:
        matrix = KERNELS["rough"](np.abs(t[:, None] - t) / log_uniform(rng, 20, 200))
        noise += 4 * root(matrix) @ rng.standard_normal(len(t))

    def search(y, spoilt=True):
        error = np.ones(len(t))
        if spoilt and is_flux:
            error = np.log(spoil(1.0)) * spoil(y)
        ls = RedNoiseLombScargle(t, spoil(y) if spoilt else y, error)
        return ls.search(
            signal=signal, minimum_period=max(4 * np.diff(t).min(), 1.1 * (t[-1] > 99))
        )

    return t, noise, search


def has_false_row(kind, rng):
    _, noise, search = drawn(kind, rng)
    return "candidate" in search(noise).peaks["origin"]


def keeps_signal(kind, rng):
    """Return whether a signal is found in the clean twin, and in the spoilt series."""
    t, noise, search = drawn(kind, rng)
    frequency = log_uniform(rng, 30, 200) / np.ptp(t) * (1 if t[-1] > 99 else 0.3)
    size = log_uniform(rng, 10, 30) / np.sqrt(len(t)) * (1 + (kind is log_normal_flux))
    y = noise + size * np.sin(2 * np.pi * (frequency * t + rng.random()))
    found = (search(y, spoilt).peaks["frequency"] for spoilt in (False, True))
    return [np.any(np.abs(own - frequency) * np.ptp(t) < 0.5) for own in found]


def trial(name, index):
    kind, rng = globals()[name], rng_for("untidy", name, index)
    return has_false_row(kind, rng), *(keeps_signal(kind, rng) if index % 2 else (0, 0))


def main():
    settings = ledger.arguments(__doc__, series=200)
    cells = [(kind.__name__,) for kind in KINDS]
    rows = []
    for (name,), part in ledger.run("untidy", trial, cells, settings, chunk=10).items():
        kept = part[part[:, 1] > 0, 2]
        shares = ledger.percent(part[:, 0]), len(kept), ledger.percent(kept, 0)
        rows.append([name.replace("_", " "), len(part), *shares])
    ledger.table(["data", "series", "false candidate", "signals", "kept"], rows)


if __name__ == "__main__":
    main()
