"""A stationary process, in the three forms that the engine uses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .._cache import digest, shared
from .._typing import Array
from .quadrature import CosineTransform
from .semiseparable import approximate_terms


@dataclass(frozen=True, eq=False)
class Process:
    """A spectrum at ``nodes``, with its closed forms where it has them."""

    nodes: Array
    values: Array
    spectrum: Callable[[Array], Array] | None = None
    covariance: Callable[[Array], Array] | None = None
    terms: Array | None = None

    def density(self, frequency: Array) -> Array:
        """Return the spectrum that belongs to `matrix`."""
        if self.spectrum is not None:
            return self.spectrum(frequency)
        return np.interp(frequency, self.nodes, self.values, right=0)

    def variance(self) -> float:
        """Return the covariance at lag zero."""
        if self.covariance is not None:
            return float(self.covariance(np.zeros(1))[0])
        flat = self.values[0] * self.nodes[0]
        return float(flat + np.trapezoid(self.values, self.nodes))

    def matrix(self, t: Array) -> Array:
        """Return the dense covariance at times ``t``."""
        if self.covariance is not None:
            pairs = self.covariance(pdist(t[:, None]))
        else:
            transform = shared(
                ("cosine", digest(t, self.nodes)),
                lambda: CosineTransform(self.nodes, pdist(t[:, None])),
            )
            pairs = transform(self.values)
        matrix = squareform(pairs, checks=False)
        np.fill_diagonal(matrix, self.variance())
        return matrix

    def semiseparable(self) -> Array:
        """Return exact semiseparable terms, or ones that stand in for the spectrum."""
        if self.terms is not None:
            return self.terms
        return approximate_terms(self.nodes, self.values)
