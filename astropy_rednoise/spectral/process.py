"""A stationary process, in the three forms that the engine uses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .._blocks import chunks
from .._cache import digest, shared
from .._typing import Array
from .factor import covariance_product
from .quadrature import CosineTransform
from .semiseparable import stand_in


@dataclass(frozen=True, eq=False)
class Process:
    """A spectrum at ``nodes``, with its closed forms where it has them."""

    nodes: Array
    values: Array
    spectrum: Callable[[Array], Array] | None = None
    covariance: Callable[[Array], Array] | None = None
    terms: Array | None = None

    @classmethod
    def of_terms(cls, terms: Array) -> "Process":
        """Return a sum of damped waves, which serves a covariance but no spectrum."""
        a, b, c, d = terms.T

        def covariance(lag: Array) -> Array:
            lag = np.abs(lag)[:, None]
            return np.sum(
                np.exp(-c * lag) * (a * np.cos(d * lag) + b * np.sin(d * lag)), 1
            )

        return cls(np.zeros(0), np.zeros(0), covariance=covariance, terms=terms)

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

    def matrix(self, t: Array, white: float) -> Array:
        """Return the dense covariance, accurate beside a white variance ``white``."""
        if self.covariance is not None:
            pairs = self.covariance(pdist(t[:, None]))
        else:
            transform = shared(
                ("cosine", digest(t, self.nodes)),
                lambda: CosineTransform(self.nodes, pdist(t[:, None])),
            )
            fast = self.nodes > 0.25 * len(t) / np.ptp(t)
            white += np.trapezoid(self.values[fast], self.nodes[fast])
            white = max(white, 1e-10 * self.variance())
            pairs = transform(self.values, 1e-3 * white / np.sqrt(len(t)))
        matrix = squareform(pairs, checks=False)
        np.fill_diagonal(matrix, self.variance())
        return matrix

    def product(self, t: Array, times: Array, weights: Array) -> Array:
        """Return the covariance of ``t`` with sorted ``times``, times ``weights``."""
        if self.terms is not None:
            return covariance_product(self.terms, t, times, weights)
        total = np.empty(len(t))
        for part in chunks(len(t), 500_000 / len(times)):
            lag = np.abs(t[part, None] - times).ravel()
            if self.covariance is not None:
                pairs = self.covariance(lag)
            else:
                pairs = CosineTransform(self.nodes, lag)(
                    self.values, 1e-6 * self.variance()
                )
            total[part] = pairs.reshape(-1, len(times)) @ weights
        return total

    def semiseparable(
        self, t: Array, white: float, trial: bool = False
    ) -> tuple[Array, float]:
        """Return semiseparable terms, and the worst error in their spectrum."""
        if self.terms is not None:
            return self.terms, 0.0
        gaps, span, nodes = np.diff(t), float(np.ptp(t)), self.nodes
        top = 0.5 / np.percentile(gaps[gaps > 1e-12 * span], 10)
        fold: float | None = nodes[-1]
        if self.spectrum is not None:  # it goes on, and so may its stand-in
            nodes, fold = np.r_[nodes, np.geomspace(1.1, 30, 30) * nodes[-1]], None
        elif top > 1.05 * nodes[-1]:  # the times resolve its end
            beyond = np.geomspace(0.05 / span, top - nodes[-1], 40)
            nodes, fold = (
                np.r_[
                    nodes[:-1],
                    nodes[-1] - beyond[beyond < np.diff(nodes)[-1]][::-1],
                    nodes[-1],
                    nodes[-1] + beyond,
                ],
                top,
            )
        floor = white / (top if fold else nodes[-1])
        return stand_in(self.density, nodes, fold, floor, span, trial)
