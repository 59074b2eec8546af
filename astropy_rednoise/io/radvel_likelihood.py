"""RadVel's classes, with what its own lack.

Its regressors have a coefficient for each instrument, and its Gaussian processes are
independent between instruments and have no damped random walk. A star's activity is
one process, whichever instrument sees it.
"""

import re

import numpy as np
import radvel
from radvel.likelihood import CompositeLikelihood, RVLikelihood
from radvel.model import RVModel

from .._typing import Array
from ..fitting.gaussian import GaussianNoise


class Parameters(radvel.Parameters):
    """RadVel's own labels are no valid TeX for a name with two underscores."""

    def tex_labels(self, param_list: list[str] | None = None) -> dict[str, str]:
        labels = super().tex_labels(param_list)
        for name in filter(lambda name: "_" in name, labels):
            words = r"\ ".join(re.findall("[A-Za-z0-9]+", name))
            labels[name] = rf"$\mathrm{{{words}}}$"
        return labels


def _value(likelihood: RVLikelihood, name: str) -> float:
    return likelihood.vector.vector[likelihood.vector.indices[name]][0]


class InstrumentLikelihood(RVLikelihood):
    """One instrument's velocities. ``regressors`` go by their coefficients' names."""

    def __init__(
        self,
        model: RVModel,
        t: Array,
        velocity: Array,
        error: Array,
        suffix: str,
        regressors: dict[str, Array],
    ) -> None:
        super().__init__(model, t, velocity, error, suffix)
        self.regressors = regressors

    def residuals(self) -> Array:
        terms = (_value(self, name) * own for name, own in self.regressors.items())
        return super().residuals() - sum(terms)


class RedNoiseLikelihood(CompositeLikelihood):
    """Instruments that share a red noise.

    ``values`` are the noise model's parameters, and ``names`` has RadVel's name for
    each free one, by its index.
    """

    def __init__(
        self,
        instruments: list[InstrumentLikelihood],
        noise: GaussianNoise,
        values: Array,
        names: dict[int, str],
        error_scales: Array,
    ) -> None:
        super().__init__(instruments)
        self._noise, self._values, self._names = noise, values, names
        self._error_scales = error_scales
        # The instruments' points, in the order of their times.
        self._order = np.argsort(np.argsort(noise.series.groups, kind="stable"))

    def logprob(self) -> float:
        values, scale = self._values.copy(), self._noise.series.scale
        for index, name in self._names.items():
            values[index] = _value(self, name)
        jitters = [_value(one, one.jit_param) for one in self.like_list]
        try:
            state = np.r_[values, self._error_scales, jitters]
            with np.errstate(all="ignore"):
                factor = self._noise.covariance(state).factor()
        except (np.linalg.LinAlgError, ValueError):
            return -np.inf
        white = factor.whiten(self.residuals()[self._order, None] / scale)
        widths = np.sqrt(2 * np.pi) * scale * factor.diagonal
        total = -np.sum(white**2) / 2 - np.log(widths).sum()
        return float(total) if np.isfinite(total) else -np.inf
