"""The restricted Gaussian likelihood."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import block_diag

from .._blocks import chunks
from .._typing import Array
from ..models import AR1
from ..series import Series
from ..spectral.factor import DiagonalFactor, Factor
from ..spectral.regression import Regression, half_log_determinant
from .components import ModelSpec
from .gaussian import GaussianNoise
from .likelihood import FEW_FLOORS, Fit, Likelihood
from .parametric import ParametricNoise


def whitening(fit: Fit) -> Regression:
    """Return the regression weighted by a calibrated fit's covariance."""
    series = fit.likelihood.series
    return Regression(series.t, fit.noise.covariance(fit.state).factor(), series.design)


def innovations(
    factors: Iterable[Factor | None], design: Array, y: Array
) -> tuple[Array, Array, Array]:
    """Return half the log-determinants, the log pivots and the white residuals.

    Each has a row for each factor; the first is infinite where there is none.
    """
    columns, size = np.hstack([design, y]), design.shape[1]
    rows = [
        (0.0, factor.diagonal, factor.whiten(columns))
        if factor
        else (np.inf, np.ones(len(y)), np.ones(columns.shape))
        for factor in factors
    ]
    half, pivots, white = map(np.array, zip(*rows, strict=True))
    pivots = np.log(pivots)
    # With one series, its column of the triangle holds its fit too.
    single = y.shape[1] == 1
    triangle = np.asarray(np.linalg.qr(white[:, :, : size + single], "r"))
    square, design = triangle[:, :size, :size], white[:, :, :size]
    left = white[:, :, size:]
    with np.errstate(divide="ignore", invalid="ignore"):
        half += half_log_determinant(pivots, square)
    square[~np.isfinite(half)] = np.eye(size)
    along = (
        triangle[:, :size, size:]
        if single
        else np.linalg.solve(square.mT, design.mT @ left)
    )
    left = left - design @ np.linalg.solve(square, along)
    return np.where(np.isfinite(half), half, np.inf), pivots, left


def fisher_score(
    half: Array, pivots: Array, left: Array, steps: Array
) -> tuple[float, Array, Array]:
    """Return the negative log-likelihood, its gradient and the Fisher information.

    The arguments are the `innovations` at a point, then at each of ``steps`` from it.
    """
    if not np.isfinite(half).all():
        return np.inf, np.zeros(len(steps)), np.zeros((len(steps), len(steps)))
    left = left[:, :, 0]
    values = half + 0.5 * np.sum(left**2, axis=1)
    # Each point, given the earlier ones, is normal with a mean and a width.
    width = (pivots[1:] - pivots[0]) / steps[:, None]
    mean = (left[1:] - left[0]) / steps[:, None] + left[0] * width
    information = 2 * width @ width.T + mean @ mean.T
    return values[0], (values[1:] - values[0]) / steps, information


class ExactLikelihood(Likelihood):
    """The likelihood of what is left once the nuisance columns are fitted.

    Each covariance needs its own factor, so this alone loops over its rows.
    ``extra`` is a further variance for each point.
    """

    def __init__(
        self,
        noise: ParametricNoise,
        grid: Array,
        series: Series | None = None,
        extra: Array | float = 0,
    ) -> None:
        self.noise, self.frequency, self._extra = noise, grid, extra
        self.series = noise.series if series is None else series
        self._shapes = len(noise.space.ranges) - len(noise.space.amplitudes)
        self.care = (1e-4, 2 if self._shapes == 1 else 4)

    def normalising_term(self, psd_unit: float) -> float:
        series = self.noise.series
        return series.degrees_of_freedom * np.log(np.sqrt(2 * np.pi) * series.scale)

    def observe(self, y: Array) -> Array:
        return y.T

    def _whiten(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        return innovations(self.noise.factors(x, self._extra), self.series.design, y)

    def nll(self, x: Array, data: Array) -> Array:
        if len(data) > 1:
            return np.concatenate(
                [
                    self.nll(*pair)
                    for pair in zip(x[:, None], data[:, None], strict=True)
                ]
            )
        half, chi2 = self._misfit(x, data)
        return half + chi2[0] / 2

    def objective(
        self, data: Array, x: Array, rows: Array
    ) -> tuple[Array, Array, Array]:
        nll, gradient = np.full(len(x), np.inf), np.zeros(x.shape)
        information = np.zeros((*x.shape, x.shape[1]))
        floors, size = list(self.noise.floors), x.shape[1]
        # A nudge for each of many floors would cost their number cubed.
        many = len(floors) > FEW_FLOORS and self.series.error_covariance is None
        moves = np.eye(size)
        if many:
            moves = np.vstack([moves[: floors[0]], moves[floors].sum(axis=0)])
        for index, point in enumerate(x):
            steps = np.where(
                np.any(moves * (point + 1e-5 > self.noise.upper), axis=1), -1e-5, 1e-5
            )
            y = data[rows[index], :, None]
            points = np.vstack([point, point + steps[:, None] * moves])
            nll[index], *found = fisher_score(*self._whiten(points, y), steps)
            if np.isfinite(nll[index]):
                gradient[index], information[index] = (
                    self._by_floor(point, y, *found) if many else found
                )
        return nll, gradient, information

    def _by_floor(
        self, x: Array, y: Array, gradient: Array, information: Array
    ) -> tuple[Array, Array]:
        """Share the last coordinate, which moves all the floors, among them."""
        series, first = self.series, len(gradient) - 1
        (factor,) = self.noise.factors(x[None], self._extra)
        regression = Regression(
            series.t, factor or DiagonalFactor(series.weights), series.design
        )
        precision, slope = (
            regression.precision_diagonal(exact=True),
            self.noise.floor_slopes(x),
        )
        own = slope * (precision - regression.precision(y)[:, 0] ** 2) / 2
        curvature = np.bincount(series.groups, (slope * precision) ** 2 / 2) + 1e-12
        share = curvature / curvature.sum()
        spread = block_diag(np.eye(first), share[:, None])
        full = spread @ information @ spread.T
        full[first:, first:] += np.diag(curvature) - np.outer(curvature, share)
        return np.r_[gradient[:first], np.bincount(series.groups, own)], full

    def _misfit(self, x: Array, data: Array) -> tuple[Array, Array]:
        """Return half the log-determinants, and chi-square by row and candidate."""
        half, chi2 = np.empty(len(x)), np.empty((len(data), len(x)))
        size = data.size + self.series.design.size
        for part in chunks(len(x), 200_000 / size):
            half[part], _, left = self._whiten(x[part], data.T)
            chi2[:, part] = np.einsum("cij,cij->jc", left, left)
        return half, np.where(np.isfinite(half), chi2, 1)

    def compare(self, x: Array, data: Array) -> tuple[Array, Array]:
        """Return the NLL and best log scale of every row under every candidate."""
        half, chi2 = self._misfit(x, data)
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
