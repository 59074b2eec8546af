"""A Keplerian orbit, circular or eccentric."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import stdtr

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression
from ..band import SearchBand
from ..notes import Note
from ..thresholds import FEWEST_CYCLES
from ..view import View
from .base import Candidate, Points, Prior, Signal, best, covariance_of, near_line
from .kepler import MAX_ECCENTRICITY, orbit_columns, orbit_grid
from .least_squares import fit_in
from .sinusoid import Sinusoid, best_alias, highest_peaks

#: A fit gains at most this share of chi-square over the grid of orbits.
_GRID_LOSS = 0.15


@lru_cache(16)
def _columns(t: bytes, frequency: float, k: float, h: float) -> tuple[Array, Array]:
    """A fit asks for an orbit's curves, and then for their slopes."""
    return orbit_columns(2 * np.pi * frequency * np.frombuffer(t), k, h)


class Orbit(Signal):
    """What circular and eccentric orbits share.

    ``omega`` is the star's argument of periastron, as in RadVel. A circular orbit has
    90 degrees, so that its periastron is its conjunction.
    """

    shape = "keplerian"

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        starts: list[Signal] = [CircularOrbit(peak) for peak in highest_peaks(view)]
        return best([_best_orbit(view, starts)]) if starts else []

    def refitted(self, view: View) -> Candidate:
        return _best_orbit(view, [self])

    def rivals(self, view: View) -> list[Candidate]:
        """Try its best alias and, if it is slow, orbits longer than the span."""
        span = view.series.scales.span
        found = [
            CircularOrbit(alias).refitted(view) for alias in best_alias(self, view)
        ]
        if self.frequency * span < FEWEST_CYCLES:  # it may be a part of one
            slow = np.geomspace(view.band.limits[0], 1 / span, 5)
            grid = list(orbit_grid(view.regression, view.series.y, slow))[:3]
            found += [fit_in(view, EccentricOrbit(*start), 40) for start in grid]
        if self.geometry()["eccentricity"] > 0.5:  # it may be a longer one's harmonic
            longer = self.frequency / np.arange(2, 7)
            grid = list(orbit_grid(view.regression, view.series.y, longer))[:2]
            found += [fit_in(view, EccentricOrbit(*start), 40) for start in grid]
        return found

    @classmethod
    def mode_at(cls, frequency: float, view: View) -> Candidate:
        return fit_in(view, CircularOrbit(frequency))

    @abstractmethod
    def geometry(self) -> dict[str, float]:
        """Return the ``eccentricity``, ``omega`` and the time of ``periastron``."""

    def conjunction_time(self) -> float:
        """Return that of the companion's passage in front of the star."""
        geometry = self.geometry()
        e, half = geometry["eccentricity"], (np.pi / 2 - geometry["omega"]) / 2
        anomaly = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(half))
        turns = (anomaly - e * np.sin(anomaly)) / (2 * np.pi)
        return float(geometry["periastron"] + turns / self.frequency)

    def timing(self, covariance: Array) -> dict[str, float]:
        """Carry the covariance of its parameters over to the time of conjunction."""
        time, period, count = (
            self.conjunction_time(),
            1 / self.frequency,
            len(self.coefficients),
        )
        errors, slopes = np.sqrt(covariance.diagonal()), []
        for step, error in zip(np.diag(1e-4 * errors), errors, strict=True):
            other = self.fitted(self.coefficients + step[:count])
            other = other.moved(step[count:], (0, np.inf))
            change = (
                other.conjunction_time() - time + period / 2
            ) % period - period / 2
            slopes.append(change / (1e-4 * error + 1e-300))
        error = float(np.sqrt(slopes @ covariance @ slopes))
        return {"conjunction": time, "conjunction_error": error or np.nan}

    def _geometry(self, eccentricity: float, periastron: float) -> dict[str, float]:
        """Return the same, given the true longitude of periastron."""
        fastest = np.arctan2(self.coefficients[1], self.coefficients[0])
        return {
            "eccentricity": eccentricity,
            "omega": (periastron - fastest) % (2 * np.pi),
            "periastron": ((periastron / (2 * np.pi) + 0.5) % 1 - 0.5) / self.frequency,
        }


@dataclass(frozen=True, eq=False)
class CircularOrbit(Orbit, Sinusoid):
    """A sinusoid that may become eccentric."""

    share = 0.7

    def geometry(self) -> dict[str, float]:
        a, b = self.coefficients
        return self._geometry(0.0, np.arctan2(b, a) + np.pi / 2)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        # How far from 0 the data would allow: their estimate, and its error.
        tangent = EccentricOrbit(**vars(self)).tangent(series)
        covariance = covariance_of(rest, tangent)
        products = tangent.T @ rest.precision(series.y[:, None])[:, 0]
        estimate = (covariance @ products)[-2:]
        spread = np.sqrt(estimate @ estimate + covariance[-2:, -2:].trace() / 4)
        error = {"eccentricity_error": min(spread, 1)}
        return super().elements(rest, series) | self.geometry() | error


@dataclass(frozen=True, eq=False)
class TransitingOrbit(Orbit):
    """A circular orbit of known period and phase, whose amplitude has a sign."""

    conjunction: float = 0.0

    @classmethod
    def of(cls, frequency: float, conjunction: float) -> Self:
        return cls(
            frequency, conjunction, coefficients=np.ones(1), known=True, held=True
        )

    @property
    def freedom(self) -> float:
        return 1

    def columns(self, at: Points) -> Array:
        return -np.sin(2 * np.pi * self.frequency * (at.t[:, None] - self.conjunction))

    def slopes(self, at: Points) -> Array:
        return np.zeros((len(at.t), 0))

    def refitted(self, view: View) -> Candidate:
        return fit_in(view, self)

    def geometry(self) -> dict[str, float]:
        return {"eccentricity": 0.0, "omega": np.pi / 2, "periastron": self.conjunction}

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        """Its probability is one-sided, by Student's t."""
        amplitude = float(self.coefficients[0])
        error = float(covariance_of(rest, self.columns(series))[0, 0]) ** 0.5
        freedom = max(len(series) - rest.design.shape[1] - 1, 1)
        fap = max(float(stdtr(freedom, -amplitude / error)), np.finfo(float).tiny)
        return {
            "amplitude": amplitude,
            "amplitude_error": error,
            "fap": fap,
        } | self.geometry()

    def notes(self, series: Series) -> list[Note]:
        return [Note("known time of transit")]


@dataclass(frozen=True, eq=False)
class EccentricOrbit(Orbit):
    """``k`` and ``h`` are those of `orbit_columns`."""

    share = 0.18

    k: float = 0.0
    h: float = 0.0

    @property
    def eccentricity(self) -> float:
        return float(np.hypot(self.k, self.h))

    @property
    def freedom(self) -> float:
        return 5

    def columns(self, at: Points) -> Array:
        t = np.asarray(at.t, float).tobytes()
        return _columns(t, self.frequency, self.k, self.h)[0]

    def slopes(self, at: Points) -> Array:
        k, h, (a, b) = self.k, self.h, self.coefficients
        t = np.asarray(at.t, float).tobytes()
        columns, longitude_slopes = _columns(t, self.frequency, k, h)
        by_longitude = b * (columns[:, 0] - k) - a * (columns[:, 1] - h)
        slopes = longitude_slopes * by_longitude[:, None]
        slopes[:, 1:] += a, b
        slopes[:, 0] *= 2 * np.pi * at.t
        return slopes[:, self.held :]

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        k, h = self.k + step[-2], self.h + step[-1]
        # No step covers more than half the way to a parabola.
        most = min(MAX_ECCENTRICITY, (1 + self.eccentricity) / 2)
        shrink = most / max(np.hypot(k, h), most)
        moved = super().moved(step, limits)
        return replace(moved, k=float(k * shrink), h=float(h * shrink))

    def prior(self, band: SearchBand) -> Prior:
        """In k and h it is 3/π (1 - e²)², lest an unseen periastron hide a spike."""
        period = super().prior(band)
        room = 1 - self.eccentricity**2
        gradient = np.array([self.k, self.h]) * 4 / room
        curvature = np.zeros((len(period.gradient) + 2,) * 2)
        curvature[:-2, :-2] = period.curvature
        curvature[-2:, -2:] = np.eye(2) * 4 / room + np.outer(gradient, gradient) / 2
        log_density = period.log_density + np.log(3 / np.pi * room**2)
        if self.known:  # the prior odds against an eccentricity remain
            log_density += np.log(self.share / CircularOrbit.share)
        return Prior(
            log_density, np.concatenate([period.gradient, gradient]), curvature
        )

    def geometry(self) -> dict[str, float]:
        return self._geometry(self.eccentricity, float(np.arctan2(self.h, self.k)))

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        covariance = covariance_of(rest, self.tangent(series))[-2:, -2:]
        angle = float(np.arctan2(self.h, self.k))
        along = np.array([np.cos(angle), np.sin(angle)])
        return (
            super().elements(rest, series)
            | self.geometry()
            | {"eccentricity_error": np.sqrt(along @ covariance @ along)}
        )


def _best_orbit(view: View, starts: list[Signal]) -> Candidate:
    """Return the likeliest orbit near some starts, circular or eccentric."""
    span, (low, high) = view.series.scales.span, view.band.limits
    known, held = starts[0].known, starts[0].held
    circles = [
        fit_in(view, CircularOrbit(start.frequency, known=known, held=held))
        for start in starts
    ]
    circle = max(circles, key=lambda one: one.gain)
    centres = np.array([one.signal.frequency for one in circles])
    if not held:  # an eccentric orbit's highest peak may be a harmonic
        near = np.add.outer(centres, np.array([-0.2, 0.2]) / span).ravel()
        centres = np.r_[centres, near, centres / 2, centres[0] / 3]
        centres = centres[(centres >= low) & (centres <= high)]

    eccentric = [
        replace(start, log_weight=0)
        for start in starts
        if isinstance(start, EccentricOrbit)
    ]
    left = view.series.y - circle.signal.curve(view.series)
    to_beat = view.gain(view.chi2 - view.regression.chi2(left[:, None])[0])
    to_beat += np.log(CircularOrbit.share / EccentricOrbit.share)
    grid = orbit_grid(view.regression, view.series.y, centres)
    for start, taken in list(grid.items())[:2]:
        if view.gain(taken * (1 + _GRID_LOSS)) > to_beat:
            eccentric.append(EccentricOrbit(*start, known=known, held=held))
    shapes = [circle, *best([fit_in(view, start) for start in eccentric])]
    gain, orbit = max(shapes, key=lambda one: one.gain)
    if gain == -np.inf:
        return circle
    # Both shapes are evidence for the one period.
    near = [one.gain for one in shapes if near_line(orbit, one.signal.frequency, span)]
    total = float(np.logaddexp.reduce(near))
    return Candidate(total, replace(orbit, log_weight=total - gain))
