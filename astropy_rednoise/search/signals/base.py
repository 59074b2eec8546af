"""What the search needs of a kind of signal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression, sinusoids
from ..notes import Note
from ..trials import Trials

if TYPE_CHECKING:
    from ..judging import Verdict
    from ..solution import Solution
    from ..solver import Solver
    from ..view import Candidate, View

#: Signals closer than this many cycles per span only cancel each other.
RESOLVED = 0.5


class Sampling(NamedTuple):
    """Times from mid-span, and each one's instrument or filter if it has one."""

    t: Array
    groups: Array | None = None


Points = Sampling | Series


@dataclass(frozen=True, eq=False)
class Signal(ABC):
    """One periodic signal. A kind is a subclass, and must define the abstract methods.

    Its curve is linear in ``coefficients``, and depends on the frequency and on any
    further fields that the kind adds.
    """

    #: Its name in results.
    shape: ClassVar[str]
    #: The share of the false alarm probability that is spent on this kind.
    share: ClassVar[float] = 1.0
    #: The Δ ln L that this shape must gain over a simpler one of the same period.
    penalty: ClassVar[float] = 0.0
    #: Where such a signal comes from, if its shape says so.
    origin: ClassVar[str | None] = None

    frequency: float
    coefficients: Array = field(
        default_factory=lambda: np.array([1.0, 0.0]), kw_only=True
    )
    harmonics: int = field(default=1, kw_only=True)
    #: Its period was given, so no band was searched; and that period is kept as it is.
    known: bool = field(default=False, kw_only=True)
    held: bool = field(default=False, kw_only=True)

    @property
    def smooth(self) -> bool:
        """Whether its curve is known to have no sharp feature, as outliers may be."""
        return False

    @property
    def strongest(self) -> int:
        """The order of its strongest harmonic."""
        return 1

    # The curve

    @abstractmethod
    def columns(self, at: Points) -> Array:
        """Return the curves that ``coefficients`` multiply."""

    @abstractmethod
    def linearised(self, at: Points) -> tuple[Array, Array]:
        """Return `columns`, and the derivatives of the curve by its other parameters.

        The first is by the frequency, and is left out if that is ``held``.
        """

    def height(self, at: Points) -> Array:
        """Return how far its curve lies from its median."""
        curve = self.curve(at)
        return np.abs(curve - np.median(curve))

    def curve(self, at: Points) -> Array:
        return self.columns(at) @ self.coefficients

    def tangent(self, at: Points) -> Array:
        """Return the directions in which a fit can move the curve."""
        return np.hstack(self.linearised(at))

    def moved(self, step: Array, limits: tuple[float, float]) -> Self:
        """Return the signal after a step along the derivatives of `linearised`."""
        if self.held:
            return self
        frequency = min(max(self.frequency + step[0], limits[0]), limits[1])
        return replace(self, frequency=float(frequency))

    def prior(self) -> tuple[float, Array, Array]:
        """Return -2 ln of those parameters' prior; half its gradient and curvature."""
        size = int(not self.held)
        return 0.0, np.zeros(size), np.zeros((size, size))

    def first_harmonic(self, at: Points) -> Array:
        """Return the part of the curve that a periodogram shows at its frequency."""
        turn = np.linspace(0, 1 / self.frequency, 4096, endpoint=False)
        frequency = np.array([self.frequency])
        fit = self.curve(Sampling(turn)) @ sinusoids(turn, frequency) * 2 / len(turn)
        return sinusoids(at.t, frequency) @ fit

    def line_width(self, span: float) -> float:
        """Return the distance in frequency within which a peak is this signal's."""
        return RESOLVED / span

    def near_harmonic(self, frequency: Array | float, span: float, last: int) -> Array:
        order = np.clip(np.rint(frequency / self.frequency), 1, last)
        return np.abs(frequency - order * self.frequency) < self.line_width(span)

    def covers(self, frequency: Array | float, span: float) -> Array:
        """Tell at which frequencies a further signal would only repeat this one."""
        return np.abs(frequency - self.frequency) < self.line_width(span)

    def leak(self, frequency: Array | float) -> Array:
        """Return the amplitude that it may leave unfitted at other frequencies."""
        return np.zeros(np.shape(frequency))

    # A term of the covariance, which most kinds do not have

    @property
    def coordinates(self) -> Array:
        """The term's parameters, which are fitted together with the noise."""
        return np.zeros(0)

    def bounds(
        self, series: Series, limits: tuple[float, float]
    ) -> tuple[Array, Array]:
        return self.coordinates, self.coordinates

    def terms(self, coordinates: Array) -> Array:
        """Return the damped waves of `SemiseparableFactor` for rows of coordinates."""
        return np.zeros((len(coordinates), 0, 4))

    def conditioned(self, coordinates: Array, t: Array, weights: Array) -> Self:
        """Return it at new coordinates, given the inverse covariance times the data."""
        return self

    def period_error(self, covariance: Array) -> float:
        """Return the error that a covariance of the coordinates gives the period."""
        return np.nan

    # Proposals

    @classmethod
    @abstractmethod
    def propose(cls, view: "View") -> "list[Signal]":
        """Return new signals of this kind, each of which is then fitted and tested."""

    def shows_in(self, view: "View") -> bool:
        """Tell whether another view's proposal is worth a fit, in the fitted noise."""
        return True

    def refitted(self, view: "View") -> "Candidate":
        """Return the best signal near this one, which may be of a related kind."""
        return view.fit(self)

    def rival(self, view: "View") -> "tuple[Signal, float] | None":
        """Return the best signal that this one could be an alias of, and -ln odds."""
        return None

    def absorbing(
        self, solver: "Solver", solution: "Solution", other: "Signal"
    ) -> "tuple[Solution, float]":
        """Return a solution in which it stands for ``other`` too, and the penalty."""
        return solution, 0.0

    @classmethod
    def simplified(
        cls, solver: "Solver", solution: "Solution", view: "View"
    ) -> "Solution":
        """Return a solution in which one signal of this kind replaces several terms.

        The ``view`` is that of the solution's residuals.
        """
        return solution

    # The test

    def gain(self, solver: "Solver", without: "Solution", near: Array) -> float:
        """Return its Δ ln L over a solution; with it, the noise is ``near`` these."""
        return solver.column_gain(without, self.tangent(solver.series), near)[0]

    def confirmed_gain(
        self, solver: "Solver", verdict: "Verdict", fitted: "Solution", needed: float
    ) -> float:
        """Return what is left of that after any costlier check; ``needed`` passes.

        The solution that is ``fitted`` holds the signal.
        """
        return verdict.gain

    def grid_curves(self, t: Array, frequency: Array) -> list[tuple[Array, float]]:
        """Return pairs of curves that span this kind, for `slow_probability`, or none.

        Each array has the shape (times, 2, frequencies, shapes), and comes with the
        prior probability of each of its shapes.
        """
        return []

    @abstractmethod
    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        """Return ln of the expected number of noise peaks with such a Δ ln L."""

    # What is quoted

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        """Return its amplitude and errors, with the regression ``rest`` fitted too."""
        columns, slopes = self.linearised(series)
        covariance, size = covariance_of(rest, columns, slopes), columns.shape[1]
        amplitude = float(np.linalg.norm(self.coefficients[:2]))
        along = self.coefficients[:2] / max(amplitude, 1e-300)
        spread = np.nan if self.held else covariance[size, size] ** 0.5
        return {
            "amplitude": amplitude,
            "amplitude_error": float(along @ covariance[:2, :2] @ along) ** 0.5,
            "period_error": spread / self.frequency**2,
        }

    def notes(self, series: Series) -> list[Note]:
        return []


def resolved(frequency: Array | float, others: list[Signal], span: float) -> Array:
    """Tell which frequencies the times resolve from all the other signals."""
    free = np.ones(np.shape(frequency), bool)
    for other in others:
        free &= ~other.covers(frequency, span)
    return free


def covariance_of(regression: Regression, *columns: Array) -> Array:
    """Return the covariance of the coefficients of further columns."""
    white = regression.residuals(np.hstack(columns))
    norms = np.linalg.norm(white, axis=0) + 1e-100
    gram = (white / norms).T @ (white / norms) + 1e-13 * np.eye(len(norms))
    return np.linalg.inv(gram) / np.outer(norms, norms)
