"""The covariance of a series: red processes plus a white part."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _limits
from .._typing import Array
from .factor import DenseFactor, DiagonalFactor, Factor, SemiseparableFactor
from .process import Process
from .semiseparable import TOLERANCE

#: Above this many points no matrix with a row and a column per point is formed.
DENSE_POINTS = 1200


def is_long(t: Array) -> bool:
    """Tell whether a series takes the linear-time path."""
    return len(t) > DENSE_POINTS


@dataclass(frozen=True, eq=False)
class Covariance:
    """The sum of ``processes``, a variance per point and a known matrix."""

    t: Array
    processes: tuple[Process, ...] = ()
    white: Array | None = None
    known: Array | None = None

    @property
    def _floor(self) -> float:
        """The typical white variance, beside which errors are measured."""
        known = 0 if self.known is None else self.known.diagonal()
        return float(np.median(known + (0 if self.white is None else self.white)))

    def plus(self, white: Array | float) -> "Covariance":
        return replace(
            self, white=white + (0 * self.t if self.white is None else self.white)
        )

    def matrix(self) -> Array:
        size = len(self.t)
        parts = [process.matrix(self.t, self._floor) for process in self.processes]
        total = parts[0] if parts else np.zeros((size, size))
        for part in parts[1:] + ([] if self.known is None else [self.known]):
            total += part
        if self.white is not None:
            total[np.diag_indices(size)] += self.white
        return total

    @property
    def closed(self) -> bool:
        """Whether every process is exactly semiseparable."""
        return all(process.terms is not None for process in self.processes)

    def factor(self, trial: bool = False) -> Factor:
        """Return the cheapest factor that is exact, or linear in time if long.

        A stand-in that is too poor gives way to the matrix or is refused, unless
        this is only a ``trial`` during a fit.
        """
        white = np.zeros(len(self.t)) if self.white is None else self.white
        if self.known is not None or not (self.closed or is_long(self.t)):
            return DenseFactor(self.matrix())
        found = [p.semiseparable(self.t, self._floor, trial) for p in self.processes]
        terms, error = [f[0] for f in found], max((f[1] for f in found), default=0)
        if error > 2 * TOLERANCE and not trial:
            if len(self.t) <= _limits.MAX_COVARIANCE_POINTS:
                return DenseFactor(self.matrix())
            raise ValueError(
                f"Above {_limits.MAX_COVARIANCE_POINTS:,} points the noise spectrum "
                f"must be a sum of damped waves, and the best one is {error:.0%} off. "
                "Soften its edges, or bin the series."
            )
        if sum(map(len, terms)):
            return SemiseparableFactor(self.t, np.vstack(terms), white)
        if not white.min() > 0:
            raise np.linalg.LinAlgError("The noise model has no variance.")
        return DiagonalFactor(np.sqrt(white))
