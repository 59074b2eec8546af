"""The restricted Gaussian likelihood."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..models import AR1, PowerLaw
from ..series import Series
from ..spectral.regression import Regression
from .components import ModelSpec
from .gaussian import GaussianNoise
from .likelihood import Fit, Likelihood
from .optimise import nudged
from .parametric import ParametricNoise

_DECISIVE = 4.0  # a fall in negative log-likelihood


def whitening(fit: Fit) -> Regression:
    """Return the regression weighted by a calibrated fit's covariance."""
    series = fit.likelihood.series
    return Regression(series.t, fit.noise.covariance(fit.state).factor(), series.design)


class ExactLikelihood(Likelihood):
    """The likelihood of what is left once the nuisance columns are fitted.

    Each covariance needs its own factor, so this alone loops over its rows.
    """

    def __init__(
        self, noise: ParametricNoise, grid: Array, series: Series | None = None
    ) -> None:
        self.noise, self.frequency = noise, grid
        self.series = noise.series if series is None else series
        self._shapes = len(noise.space.ranges) - len(noise.space.amplitudes)
        self.care = (1e-4, 2 if self._shapes == 1 else 4)

    def normalising_term(self, psd_unit: float) -> float:
        series = self.noise.series
        return series.degrees_of_freedom * np.log(np.sqrt(2 * np.pi) * series.scale)

    def observe(self, y: Array) -> Array:
        return y.T

    def _whiten(self, state: Array, y: Array) -> tuple[float, Array, Array]:
        """Return half the log-determinant, the log pivots and the white residuals."""
        try:
            factor = self.noise.covariance(state).factor(trial=True)
            white = factor.whiten(np.hstack([self.series.design, y]))
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(y)), np.ones(y.shape)
        design, left = white[:, : -y.shape[1]], white[:, -y.shape[1] :]
        basis, triangle = np.linalg.qr(design)
        pivots = np.log(factor.diagonal)
        half = pivots.sum() + np.log(np.abs(triangle.diagonal())).sum()
        if not np.isfinite(half):
            return np.inf, np.zeros(len(y)), np.ones(y.shape)
        return half, pivots, left - basis @ (basis.T @ left)

    def _states(self, x: Array) -> list[Array | None]:
        return [s if np.isfinite(s).all() else None for s in self.noise.states(x)]

    def nll(self, x: Array, data: Array) -> Array:
        nll = np.full(len(x), np.inf)
        rows = np.broadcast_to(data, (len(x), data.shape[1]))
        for index, state in enumerate(self._states(x)):
            if state is not None:
                half, _, left = self._whiten(state, rows[index, :, None])
                nll[index] = half + 0.5 * np.sum(left**2)
        return nll

    def objective(
        self, data: Array, x: Array, rows: Array
    ) -> tuple[Array, Array, Array]:
        nll, gradient = np.full(len(x), np.inf), np.zeros(x.shape)
        information = np.zeros((*x.shape, x.shape[1]))
        for index, (points, steps) in enumerate(
            zip(*nudged(x, self.noise.upper, 1e-5), strict=True)
        ):
            states = self.noise.states(points)
            if not np.isfinite(states).all():
                continue
            y = data[rows[index], :, None]
            parts = zip(*(self._whiten(state, y) for state in states), strict=True)
            half, pivots, left = (np.array(part) for part in parts)
            if not np.isfinite(half).all():
                continue
            left = left[:, :, 0]
            values = half + 0.5 * np.sum(left**2, axis=1)
            nll[index], gradient[index] = values[0], (values[1:] - values[0]) / steps
            # Each point, given the earlier ones, is normal with a mean and a width.
            width = (pivots[1:] - pivots[0]) / steps[:, None]
            mean = (left[1:] - left[0]) / steps[:, None] + left[0] * width
            information[index] = 2 * width @ width.T + mean @ mean.T
        return nll, gradient, information

    def compare(self, x: Array, data: Array) -> tuple[Array, Array]:
        """Return the NLL and best log scale of every row under every candidate."""
        half, chi2 = np.full(len(x), np.inf), np.ones((len(data), len(x)))
        for index, state in enumerate(self._states(x)):
            if state is not None:
                half[index], _, left = self._whiten(state, data.T)
                chi2[:, index] = np.einsum("ij,ij->j", left, left)
        if not self.noise.scaling.any():
            return half + chi2 / 2, np.zeros(chi2.shape)
        freedom = self.series.degrees_of_freedom
        scale = np.log(chi2 / freedom + 1e-300)
        return half + freedom * (scale + 1) / 2, scale

    def scan(self, data: Array, near: Array | None) -> tuple[Array, Array, Array]:
        size = 32 if self._shapes <= 1 else 384
        x = self.noise.candidates(size if near is None else size // 4)
        if near is not None:
            x = np.vstack([near, x])
        return x, *self.compare(x, data)


def exact_ar1(series: Series, grid: Array) -> ExactLikelihood:
    """Return the quickest red model, against which others are checked."""
    spec = ModelSpec(AR1(), np.ones(2), (None, None))
    return ExactLikelihood(GaussianNoise(spec, series, per_instrument=False), grid)


def plausible(fit: Fit, alone: bool) -> Fit:
    """Return a Whittle fit, moved to the nearest maximum of the exact likelihood.

    Leakage from a slow drift has the expected periodogram of a random walk, but
    none of its scatter. Whittle's likelihood cannot tell the two apart, and
    series simulated from the wrong one would set the levels far too low. So would
    a power law for noise with a knee: if it was fitted ``alone``, with no choice
    of model, AR(1) takes its place where the data leave no doubt.
    """
    exact = ExactLikelihood(fit.noise, fit.likelihood.frequency)
    exact.care = 0.05, 1
    x, nll = exact._minimise(exact.data, fit.x, exact.care[0])
    if not np.isfinite(nll[0]):
        return fit
    model = fit.noise.space.spec.model
    if alone and type(model) is PowerLaw and len(fit.noise.space.ranges) == 2:
        rival = exact_ar1(exact.series, exact.frequency)
        rival.care = exact.care
        if (found := rival.best()).nll < nll[0] - _DECISIVE:
            return found
    return replace(fit, state=fit.noise.states(exact._trust_errors(x, nll[0])[0])[0])
