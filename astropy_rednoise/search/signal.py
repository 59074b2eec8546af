"""A periodic signal, and the joint fit of several under a known covariance."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._typing import Array
from ..spectral.regression import Regression, sinusoids
from .kepler import MAX_ECCENTRICITY, orbit_columns

#: Signals closer than this many cycles per span only cancel each other.
RESOLVED = 0.5


@dataclass(frozen=True, eq=False)
class Signal:
    """A sinusoid, an orbit, or a Fourier series of several ``harmonics``."""

    frequency: float
    #: For an orbit, the k and h of `orbit_columns`.
    eccentric: tuple[float, float] | None = None
    harmonics: int = 1
    #: Of the cosine and the sine, at each harmonic.
    coefficients: Array = field(default_factory=lambda: np.zeros(2))
    known: bool = False  # its period was given, so no band was searched
    held: bool = False  # and that period is kept as it is

    @property
    def eccentricity(self) -> float:
        return float(np.hypot(*self.eccentric or (0, 0)))

    def columns(self, t: Array) -> Array:
        """Return the curves that `coefficients` multiply."""
        if self.eccentric is not None:
            return orbit_columns(2 * np.pi * self.frequency * t, *self.eccentric)[0]
        waves = sinusoids(t, self.frequency * np.arange(1, self.harmonics + 1))
        return waves.reshape(len(t), -1, 2)[:, :, ::-1].reshape(len(t), -1)

    def curve(self, t: Array) -> Array:
        return self.columns(t) @ self.coefficients

    def linearised(self, t: Array) -> tuple[Array, Array]:
        """Return `columns`, and the curve's slopes by frequency, k and h if free."""
        if self.eccentric is None:
            columns, (a, b) = self.columns(t), self.coefficients.reshape(-1, 2).T
            order = np.arange(1, self.harmonics + 1)
            slopes = (columns[:, ::2] @ (b * order) - columns[:, 1::2] @ (a * order))[
                :, None
            ]
        else:
            (k, h), (a, b) = self.eccentric, self.coefficients
            columns, slopes = orbit_columns(2 * np.pi * self.frequency * t, k, h)
            slopes *= (b * (columns[:, 0] - k) - a * (columns[:, 1] - h))[:, None]
            slopes[:, 1:] += a, b
        slopes[:, 0] *= 2 * np.pi * t
        return columns, slopes[:, self.held :]

    def tangent(self, t: Array) -> Array:
        """Return the directions in which a fit can move the curve.

        The harmonics of a Fourier series move as one, or they would be too many.
        """
        columns, slopes = self.linearised(t)
        if self.harmonics > 1:
            columns = columns @ self.coefficients
        return np.column_stack([columns, slopes])

    def moved(self, step: Array, limits: tuple[float, float]) -> "Signal":
        """Return the signal after a step along the slopes of `linearised`."""
        frequency, eccentric = self.frequency, self.eccentric
        if not self.held:
            frequency = min(max(frequency + step[0], limits[0]), limits[1])
        if eccentric is not None:
            k, h = step[-2:] + eccentric
            # No step covers more than half the way to a parabola.
            most = min(MAX_ECCENTRICITY, (1 + self.eccentricity) / 2)
            shrink = most / max(np.hypot(k, h), most)
            eccentric = float(k * shrink), float(h * shrink)
        return replace(self, frequency=float(frequency), eccentric=eccentric)


def apart(frequency: Array | float, others: list[Signal], span: float) -> Array:
    """Tell which frequencies the times resolve from all the other signals."""
    clear = np.ones(np.shape(frequency), bool)
    for other in others:
        clear &= np.abs(frequency - other.frequency) * span >= RESOLVED
    return clear


def _linear(
    regression: Regression, left: Array, signals: list[Signal]
) -> tuple[float, list[Signal], Array, Array]:
    """Return chi-square, the signals with their amplitudes, residuals and columns."""
    white = regression.residuals(np.hstack([s.columns(regression.t) for s in signals]))
    gram = white.T @ white
    ridge = (1e-12 * gram.diagonal().max() + 1e-300) * np.eye(len(gram))
    fit = np.linalg.solve(gram + ridge, left @ white)
    left, fitted, start = left - white @ fit, [], 0
    for signal in signals:
        fitted.append(
            replace(
                signal,
                coefficients=fit[start : (start := start + 2 * signal.harmonics)],
            )
        )
    return float(left @ left), fitted, left, white


def _prior(signals: list[Signal]) -> float:
    """Return -2 ln of the prior of the eccentricities, which is (1 - e^2)^2 for each.

    Without it, an orbit whose periastron was not seen can hide a spike there.
    """
    return -4 * float(np.sum(np.log1p([-(s.eccentricity**2) for s in signals])))


def _prior_terms(signals: list[Signal], ends: Array) -> tuple[Array, Array]:
    """Return half the slope and curvature of `_prior`; each k and h end at ``ends``."""
    slope, curvature = np.zeros(ends[-1]), np.zeros((ends[-1], ends[-1]))
    for signal, end in zip(signals, ends, strict=True):
        if signal.eccentric is not None:
            own, room = slice(end - 2, end), 1 - signal.eccentricity**2
            slope[own] = 4 * np.array(signal.eccentric) / room
            curvature[own, own] = 4 * np.eye(2) / room
            curvature[own, own] += np.outer(slope[own], slope[own]) / 2
    return slope, curvature


def polish(
    regression: Regression,
    y: Array,
    signals: list[Signal],
    limits: tuple[float, float],
    steps: int = 20,
) -> tuple[list[Signal], float]:
    """Fit signals together by Levenberg's method; return them and chi-square."""
    t, span = regression.t, regression.t[-1] - regression.t[0]
    data = regression.residuals(y[:, None])[:, 0]
    if not signals:
        return [], float(data @ data)
    (chi2, signals, left, white), damping = _linear(regression, data, signals), 1e-4
    for _ in range(steps):
        slopes = [signal.linearised(t)[1] for signal in signals]
        jacobian = np.hstack([white, regression.residuals(np.hstack(slopes))])
        norms = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) + 1e-150
        jacobian /= norms
        gram, pull = jacobian.T @ jacobian, left @ jacobian
        variance = chi2 / max(len(t) - regression.design.shape[1] - len(gram), 1)
        if prior := _prior(signals):
            ends = white.shape[1] + np.cumsum([slope.shape[1] for slope in slopes])
            push, stiffness = _prior_terms(signals, ends)
            pull -= variance * push / norms
            gram += variance * stiffness / norms / norms[:, None]
        ridge = np.diag(np.where(np.arange(len(gram)) < white.shape[1], 1e-9, 1))
        # The residuals set the scale, since the covariance may be far too large.
        enough = 0.02 * min(1, chi2 / len(t))
        for _ in range(6):
            step = np.linalg.solve(
                gram + damping * ridge + 1e-13 * np.eye(len(gram)), pull
            )
            if step @ pull < enough:
                return signals, chi2
            step, trial = (step / norms)[white.shape[1] :], []
            for signal, slope in zip(signals, slopes, strict=True):
                own, step = step[: slope.shape[1]], step[slope.shape[1] :]
                if not signal.held:  # stay on this peak
                    own = own / max(1, abs(own[0]) * span * signal.harmonics / 0.3)
                trial.append(signal.moved(own, limits))
            trial = [  # hold back those that would merge
                new
                if apart(new.frequency, trial[:k] + trial[k + 1 :], span)
                else replace(new, frequency=signals[k].frequency)
                for k, new in enumerate(trial)
            ]
            found = _linear(regression, data, trial)
            gain = chi2 - found[0] + variance * (prior - _prior(trial))
            if gain > 0:
                break
            damping *= 20
        else:
            break
        damping /= 10
        chi2, signals, left, white = found
        if gain < enough:
            break
    return signals, chi2
