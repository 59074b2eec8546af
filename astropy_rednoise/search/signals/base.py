"""What the search needs of a kind of signal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression, sinusoids
from ..band import SearchBand
from ..notes import Note
from ..thresholds import RESOLVED
from ..view import View

#: The prior of a signal's variance is flat in its logarithm, over this range.
LOG_RANGE = 20
#: ln of the prior probability that a curve's first harmonic is not its strongest.
WEAK_FIRST = -5.0
#: Harmonic k, beyond those that are fitted, may have this over k² of the amplitude.
OVERTONE = 2.0
#: A kind ranks at most so many peaks of a periodogram, and fits the best few.
PEAKS, FINALISTS = 25, 3


class Sampling(NamedTuple):
    """Times from mid-span, and each one's instrument or filter if it has one."""

    t: Array
    groups: Array | None = None


Points = Sampling | Series


class Prior(NamedTuple):
    """The prior of a signal's kind, and of the parameters of its `Signal.slopes`."""

    log_density: float
    #: The first and second derivatives of its negative, by those parameters.
    gradient: Array
    curvature: Array


class Candidate(NamedTuple):
    """A signal, and about what it would add to the score if the noise kept its form."""

    gain: float
    signal: "Signal"


def best(candidates: list[Candidate]) -> list[Candidate]:
    """Return the candidate that gains most, or none if the list has none."""
    possible = [candidate for candidate in candidates if candidate.gain > -np.inf]
    return sorted(possible, key=lambda candidate: -candidate.gain)[:1]


@dataclass(frozen=True, eq=False)
class Signal(ABC):
    """One periodic signal. A kind is a subclass, and must define the abstract methods.

    Its curve is linear in ``coefficients``, and depends on the frequency and on any
    further fields that the kind adds.
    """

    #: Its name in results.
    shape: ClassVar[str]
    #: The prior probability of this kind, among those that are searched together.
    share: ClassVar[float] = 1.0
    #: Whether it could imitate several modes, and so must beat a finished model of
    #: them.
    flexible: ClassVar[bool] = False
    #: Whether its columns are scaled for coefficients with a unit normal prior. If not,
    #: the prior is flat in the logarithm of their amplitude.
    normal_prior: ClassVar[bool] = False
    #: Whether it has a frequency of its own, and so a verdict.
    is_free: ClassVar[bool] = True
    #: Whether it is a term of the covariance, and so has no columns.
    in_covariance: ClassVar[bool] = False
    #: Whether its frequency has sums and differences with those of others.
    combines: ClassVar[bool] = False
    #: Whether a small one beside a line of another signal is a slow change of that.
    may_modulate: ClassVar[bool] = False
    frequency: float
    coefficients: Array = field(
        default_factory=lambda: np.array([1.0, 0.0]), kw_only=True
    )
    harmonics: int = field(default=1, kw_only=True)
    #: Its period was given, so no band was searched; and that period is kept as it is.
    known: bool = field(default=False, kw_only=True)
    held: bool = field(default=False, kw_only=True)
    #: ln of the evidence for all its shapes together, over that for this one alone.
    log_weight: float = field(default=0.0, kw_only=True)
    #: The number by which a model's combination frequencies refer to it.
    label: int = field(default=0, kw_only=True)

    # The curve

    @abstractmethod
    def columns(self, at: Points) -> Array:
        """Return the curves of which it is a sum."""

    @abstractmethod
    def slopes(self, at: Points) -> Array:
        """Return the derivatives of the curve by its other parameters.

        The first is by the frequency, and is left out if that is ``held``.
        """

    def curve(self, at: Points) -> Array:
        return self.columns(at) @ self.coefficients

    def tangent(self, at: Points) -> Array:
        """Return the main directions in which a fit can move the curve."""
        return np.hstack([self.columns(at), self.slopes(at)])

    @property
    def freedom(self) -> float:
        """The number of parameters that the data determine."""
        return len(self.coefficients) + 1

    def fitted(self, coefficients: Array) -> Self:
        """Return it with new coefficients for its `columns`."""
        return replace(self, coefficients=coefficients)

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        """Return it after a step along its `slopes`, within limits of frequency."""
        if self.held:
            return self
        frequency = min(max(self.frequency + step[0], limits[0]), limits[1])
        return replace(self, frequency=float(frequency))

    # The prior

    def prior(self, band: SearchBand) -> Prior:
        if self.held:
            return Prior(self.log_weight, np.zeros(0), np.zeros((0, 0)))
        if self.known:  # the period is right to a cycle over the span
            log_density, share = np.log(band.series.scales.span), 1.0
        else:
            log_density, share = band.log_density(self.frequency), self.share
        # That of a normal prior of the same density. It keeps the Occam factor under 1.
        curvature = 2 * np.pi * np.exp(2 * log_density)
        log_density += np.log(share) + self.log_weight
        return Prior(log_density, np.zeros(1), np.array([[curvature]]))

    # Proposals

    @classmethod
    @abstractmethod
    def propose(cls, view: View) -> list[Candidate]:
        """Return new signals of this kind for what a model leaves."""

    @abstractmethod
    def refitted(self, view: View) -> Candidate:
        """Return the best signal near this one, in a view of the model without it."""

    def rivals(self, view: View) -> list[Candidate]:
        """Return signals of other periods that could take its place in that view."""
        return []

    @classmethod
    def in_place_of(cls, other: "Signal", view: View) -> list["Signal"]:
        """Return starts of this kind that could take the place of another signal."""
        return []

    @classmethod
    def mode_at(cls, frequency: float, view: View) -> Candidate:
        """Return the simplest signal of this kind at a peak."""
        return cls(frequency).refitted(view)

    def in_colour(self, view: View) -> Candidate:
        """Return it with whatever differences between the filters gain most."""
        return Candidate(-np.inf, self)

    def repeats(self, other: "Signal", span: float) -> bool:
        """Tell whether a fit from this start would end as one from another does."""
        is_near = abs(self.frequency - other.frequency) < RESOLVED / span
        return (
            type(self) is type(other) and is_near and self.harmonics <= other.harmonics
        )

    # What is quoted

    @property
    def origin(self) -> str | None:
        """Where it comes from, if its shape says so."""
        return None

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.sum(self.lines()[1] ** 2) / 2))

    def lines(self) -> tuple[Array, Array]:
        """Return the frequencies of its sinusoids, and their amplitudes."""
        amplitude = np.linalg.norm(self.coefficients[:2])
        return np.array([self.frequency]), np.array([amplitude])

    def line_width(self, span: float) -> float:
        """Return the distance in frequency within which a peak belongs to a line."""
        return RESOLVED / span

    def is_steady(self, span: float) -> bool:
        """Tell whether it keeps its phase for longer than the data last."""
        return True

    def side_peak_width(self, span: float) -> float:
        """Return that within which a smaller signal has no row of its own."""
        return self.line_width(span)

    def has_overtone(self, frequency: float, amplitude: float, span: float) -> bool:
        """Tell whether a line is one of its harmonics, beyond those that are fitted."""
        return False

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        """Return its amplitude and its error, with the regression ``rest`` fitted."""
        covariance = covariance_of(rest, self.columns(series), self.slopes(series))
        amplitude = float(np.linalg.norm(self.coefficients[:2]))
        along = self.coefficients[:2] / max(amplitude, 1e-300)
        return {
            "amplitude": amplitude,
            "amplitude_error": float(along @ covariance[:2, :2] @ along) ** 0.5,
        }

    def timing(self, covariance: Array) -> dict[str, float]:
        """Return the times that it has beyond its epoch, given its `SignalErrors`."""
        return {}

    def notes(self, series: Series) -> list[Note]:
        return []


def strongest_order(signal: Signal) -> int:
    """Return which harmonic of a signal is its strongest."""
    return 1 + int(signal.lines()[1].argmax())


def near_line(signal: Signal, frequency: float, span: float) -> bool:
    """Tell whether a frequency lies on one of a signal's lines."""
    distance = np.abs(signal.lines()[0] - frequency).min()
    return bool(distance < signal.line_width(span))


def first_harmonic(signal: Signal, at: Points) -> Array:
    """Return the part of a steady curve that a periodogram shows at its frequency."""
    turn = np.linspace(0, 1 / signal.frequency, 4096, endpoint=False)
    frequency = np.array([signal.frequency])
    fit = signal.curve(Sampling(turn)) @ sinusoids(turn, frequency) * 2 / len(turn)
    return sinusoids(at.t, frequency) @ fit


def covariance_of(regression: Regression, *columns: Array) -> Array:
    """Return the covariance of the coefficients of further columns."""
    white = regression.residuals(np.hstack(columns))
    norms = np.linalg.norm(white, axis=0) + 1e-100
    gram = (white / norms).T @ (white / norms) + 1e-13 * np.eye(len(norms))
    return np.linalg.inv(gram) / np.outer(norms, norms)


def curve_elements(
    signal: Signal, rest: Regression, series: Series, reference: int
) -> dict[str, float]:
    """Return half the range of a curve with a normal prior, and its error.

    They are those of the filter ``reference``.
    """
    phase = np.linspace(-0.5, 0.5, 32 * signal.harmonics + 288, endpoint=False)
    curve = signal.curve(Sampling(phase / signal.frequency))
    # The range is a difference of two points of the curve, and so is linear.
    ends = phase[[curve.argmax(), curve.argmin()]] / signal.frequency
    half_range = [0.5, -0.5] @ signal.columns(Sampling(ends, np.full(2, reference)))
    white = rest.residuals(signal.columns(series))
    precision = white.T @ white + np.eye(white.shape[1])
    variance = half_range @ np.linalg.solve(precision, half_range)
    return {
        "amplitude": float(np.ptp(curve) / 2),
        "amplitude_error": float(variance) ** 0.5,
    }
