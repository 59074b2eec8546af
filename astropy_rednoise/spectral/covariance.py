"""The covariance of a series: red processes plus a white part."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .factor import DenseFactor, DiagonalFactor, Factor, SemiseparableFactor
from .process import Process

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

    def matrix(self) -> Array:
        size = len(self.t)
        parts = [process.matrix(self.t) for process in self.processes]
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

    def factor(self) -> Factor:
        """Return the cheapest factor that is exact, or linear in time if long."""
        white = np.zeros(len(self.t)) if self.white is None else self.white
        if self.known is not None or not (self.closed or is_long(self.t)):
            return DenseFactor(self.matrix())
        terms = [process.semiseparable() for process in self.processes]
        if sum(map(len, terms)):
            return SemiseparableFactor(self.t, np.vstack(terms), white)
        if not white.min() > 0:
            raise np.linalg.LinAlgError("The noise model has no variance.")
        return DiagonalFactor(np.sqrt(white))
