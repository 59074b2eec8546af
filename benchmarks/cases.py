"""Samplings and noises, simulated without the package's own machinery."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np
from astropy.modeling import Parameter

from astropy_rednoise import RedNoiseLombScargle, datasets
from astropy_rednoise.models import NoiseModel

SAMPLINGS = ("alpha-cen-b", "gj581", "hd164922", "even-300", "random-40")
#: Each noise, with the model that is right for it.
NOISES = {
    "white": "white",
    "ar1-3": "ar1",
    "ar1-30": "ar1",
    "ar1+white": "ar1",
    "slope-1": "powerlaw",
    "slope-2": "powerlaw",
    "errors-small": "ar1",
    "errors-large": "ar1",
}


class Bending(NoiseModel):
    """A user's model: parameters and a spectrum, and nothing else."""

    amplitude = Parameter(default=1.0, min=0)
    knee = Parameter(default=0.05, min=0)

    @staticmethod
    def evaluate(frequency, amplitude, knee):
        return amplitude / (1 + (frequency / knee) ** 3)


def rng_for(*labels):
    """Return random numbers that depend on the labels and on nothing else."""
    return np.random.default_rng([zlib.crc32(str(label).encode()) for label in labels])


@dataclass(frozen=True, eq=False)
class Sampling:
    """Times in days, and error bars with a median of 1."""

    t: np.ndarray
    dy: np.ndarray
    instrument: np.ndarray | None = None

    @property
    def span(self):
        return np.ptp(self.t)

    @property
    def spacing(self):
        """The median gap between visits; exposures within an hour are one visit."""
        gaps = np.diff(np.sort(self.t))
        return np.median(gaps[gaps > 1 / 24])

    def periodogram(self, y, dy=None):
        dy = self.dy if dy is None else dy
        return RedNoiseLombScargle(self.t, y, dy, instrument=self.instrument)


@cache
def sampling(name):
    rng = rng_for(name)
    if name == "even-300":
        return Sampling(np.arange(300.0), np.ones(300))
    if name == "random-40":
        return Sampling(np.sort(rng.uniform(0, 400, 40)), rng.uniform(0.7, 1.3, 40))
    if name == "clustered-120":  # 24 runs of five nights, by two instruments
        starts = 365.25 * rng.integers(4, size=24) + rng.integers(200, size=24)
        nights = (starts[:, None] + np.cumsum(rng.integers(1, 3, (24, 5)), 1)).ravel()
        t = np.sort(nights + rng.normal(0, 0.08, 120))
        labels = np.where(rng.random(120) < t / t.max(), "new", "old")
        return Sampling(t, rng.uniform(0.7, 1.3, 120), labels)
    if name == "long-3000":  # a light curve with two gaps
        t = np.r_[0:1000, 1200:2400, 2500:3300] / 48
        return Sampling(t + rng.normal(0, 1e-4, 3000), rng.uniform(0.9, 1.1, 3000))
    data = datasets.load(name)
    dy = np.asarray(data["error"])
    labels = np.asarray(data["instrument"]) if "instrument" in data.colnames else None
    return Sampling(
        data["time"].value - data["time"].value[0], dy / np.median(dy), labels
    )


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def root(covariance):
    """Return a matrix R with R @ R.T equal to a covariance that may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


def exponential(t, tau):
    return np.exp(-np.abs(t[:, None] - t) / tau)


def from_spectrum(t, spectrum, top):
    """Return the unit covariance of a spectrum from 0.1/span to ``top``."""
    span, total = np.ptp(t), np.zeros((len(t), len(t)))
    edges = np.r_[np.geomspace(0.1, 3, 30), np.arange(3.3, top * span, 0.3)] / span
    middle = np.sqrt(edges[1:] * edges[:-1])
    for part in np.array_split(np.arange(len(middle)), len(middle) // 2000 + 1):
        waves = np.exp(2j * np.pi * np.outer(t, middle[part]))
        total += (
            (waves * (spectrum(middle) * np.diff(edges))[part]) @ waves.conj().T
        ).real
    return total / total[0, 0]


@cache
def _red_root(times, noise):
    case = sampling(times)
    spacing = case.spacing if times != "long-3000" else 1 / 48
    if noise == "walk":
        walk = np.minimum.outer(case.t, case.t) - case.t.min()
        return 5 * root(walk) * np.sqrt(6 / case.span)
    if noise.startswith("slope"):
        slope = float(noise[5:])
        return 5 * root(from_spectrum(case.t, lambda f: f**slope, 2 / spacing))
    if noise == "bending":
        return 5 * root(from_spectrum(case.t, Bending(knee=0.02), 2 / spacing))
    amplitude = 2 if noise.startswith("errors") else 5
    return amplitude * root(
        exponential(case.t, (3 if noise == "ar1-3" else 30) * spacing)
    )


def simulate(times, noise, rng):
    """Return values, and the error bars that are stated for them.

    The red part has 5 times the median error bar. In "ar1+white" a jitter has as
    much again. Where the error bars are misstated, the red part has twice the
    true ones.
    """
    dy = sampling(times).dy
    if noise == "student":
        return dy * rng.standard_t(4, len(dy)), dy
    y = dy * rng.standard_normal(len(dy))
    if noise != "white":
        y += _red_root(times, noise) @ rng.standard_normal(len(dy))
    if noise == "ar1+white":
        y += 5 * rng.standard_normal(len(dy))
    return y, dy * {"errors-small": 1 / 3, "errors-large": 3}.get(noise, 1)
