"""The joint fit of steady signals under a known covariance, and its evidence.

Linear coefficients are integrated out exactly. The other parameters, such as the
frequencies, are integrated out by Laplace's method (MacKay 2003, Information Theory,
Inference, and Learning Algorithms, chapters 27 and 28).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from math import lgamma

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression
from ..band import SearchBand
from ..thresholds import RESOLVED
from ..view import View, resolved
from .base import LOG_RANGE, Candidate, Signal
from .combination import Combination, tied

_CONVERGED = 0.02  # in chi-square, for each signal


@dataclass(frozen=True, eq=False)
class SignalFit:
    """Fitted signals, with what the score needs of them."""

    signals: list[Signal]
    #: The whitened residuals.
    residuals: Array
    #: Their sum of squares, plus that of the coefficients with a normal prior.
    chi2: float
    #: ln of the prior probability of the volume of parameters that fit.
    log_occam: float


@dataclass(frozen=True, eq=False)
class SignalErrors:
    """The posterior covariance of all the parameters of fitted signals."""

    signals: Sequence[Signal]
    covariance: Array
    #: By label, where a signal's coefficients lie in it, and its other parameters.
    coefficients: dict[int, Array]
    others: dict[int, Array]

    def of(self, signal: Signal) -> Array:
        """Return the covariance of one signal's coefficients and other parameters."""
        own = np.r_[self.coefficients[signal.label], self.others[signal.label]]
        return self.covariance[np.ix_(own, own)]

    def frequency_error(self, signal: Signal) -> float:
        """Return the error of a signal's frequency, or NaN if that is held."""
        multiples = {signal.label: 1}
        if isinstance(signal, Combination):
            multiples = dict(signal.orders)
        slopes = np.zeros(len(self.covariance))
        for parent in self.signals:
            if parent.label in multiples and not parent.held:
                slopes[self.others[parent.label][0]] = multiples[parent.label]
        return float(np.sqrt(slopes @ self.covariance @ slopes)) or np.nan


def _slices(widths: Sequence[int]) -> list[slice]:
    """Return where blocks of some widths lie, when they stand side by side."""
    return [slice(*pair) for pair in pairwise(accumulate(widths, initial=0))]


def _inverse_root(matrix: Array) -> Array:
    """Return the inverse of the lower Cholesky factor of a nearly singular matrix."""
    if not len(matrix):
        return matrix
    for ridge in (1e-13, 1e-10, 1e-7, 1e-4, 1):
        lifted = matrix + np.diag(ridge * np.abs(matrix.diagonal()) + 1e-100)
        lower, failed = lapack.dpotrf(lifted, lower=True)
        if not failed:
            break
    return np.asarray(lapack.dtrtri(lower, lower=True)[0])


def _log_amplitude_prior(coefficients: Array, variances: Array) -> float:
    """Return ln of a density that is flat in ln A², times (2π)^(p/2).

    A is the norm of the p coefficients. Their variances keep it finite at A = 0.
    """
    half = len(coefficients) / 2
    squared = coefficients @ coefficients + variances.sum()
    return float(lgamma(half) - half * np.log(squared / 2) - np.log(LOG_RANGE))


class _LinearFit:
    """The coefficients that fit best, at the signals' present frequencies."""

    def __init__(
        self,
        regression: Regression,
        series: Series,
        data: Array,
        signals: Sequence[Signal],
        regressors: Sequence[Array],
        noise_variance: float,
    ) -> None:
        blocks = [signal.columns(series) for signal in signals]
        blocks += [column[:, None] for column in regressors]
        self.blocks, widths = blocks, [block.shape[1] for block in blocks]
        self.places = _slices(widths)
        self.is_normal = [s.normal_prior for s in signals] + [False] * len(regressors)
        precision = noise_variance * np.repeat(self.is_normal, widths)

        self.white = regression.residuals(
            np.hstack([np.zeros((len(data), 0)), *blocks])
        )
        self.root = _inverse_root(self.white.T @ self.white + np.diag(precision))
        self.coefficients = (self.root @ (data @ self.white)) @ self.root
        self.residuals = data - self.white @ self.coefficients
        self.chi2 = float(
            self.residuals @ self.residuals + precision @ self.coefficients**2
        )
        self.signals = [
            signal.fitted(self.coefficients[place])
            for signal, place in zip(signals, self.places, strict=False)
        ]

    def log_occam(self, variance: float) -> float:
        """Return the coefficients' Occam factor, for a noise of this variance."""
        variances = variance * np.sum(self.root**2, axis=0)
        total = (
            np.log(self.root.diagonal()).sum() + len(variances) * np.log(variance) / 2
        )
        for place, is_normal in zip(self.places, self.is_normal, strict=True):
            if not is_normal:
                total += _log_amplitude_prior(
                    self.coefficients[place], variances[place]
                )
        return float(total)


class _Expansion:
    """Chi-square and the prior, to second order in the nonlinear parameters."""

    def __init__(
        self, regression: Regression, series: Series, fit: _LinearFit, band: SearchBand
    ) -> None:
        blocks = _tied_slopes(fit, series)
        self.places = _slices([block.shape[1] for block in blocks])
        white = regression.residuals(np.hstack([np.zeros((len(series), 0)), *blocks]))
        # The coefficients follow each step, which takes this much of the information.
        self.followed = followed = fit.root @ (fit.white.T @ white)
        gram = white.T @ white
        self.information = (
            gram - followed.T @ followed + np.diag(1e-11 * gram.diagonal())
        )
        self.gradient = fit.residuals @ white

        self.log_prior = 0.0
        self.prior_gradient = np.zeros(len(gram))
        self.prior_curvature = np.zeros(gram.shape)
        for signal, place in zip(fit.signals, self.places, strict=True):
            prior = signal.prior(band)
            self.log_prior += prior.log_density
            self.prior_gradient[place] = prior.gradient
            self.prior_curvature[place, place] = prior.curvature

    def step(self, variance: float, damping: float) -> tuple[Array, float]:
        """Return Levenberg's step, and the fall in chi-square that it promises."""
        matrix = self.information + variance * self.prior_curvature
        root = _inverse_root(matrix + damping * np.diag(matrix.diagonal()))
        along = root @ (self.gradient - variance * self.prior_gradient)
        return along @ root, float(along @ along)

    def log_occam(self, variance: float) -> float:
        root = _inverse_root(self.information / variance + self.prior_curvature)
        return float(
            self.log_prior + np.log(np.sqrt(2 * np.pi) * root.diagonal()).sum()
        )


def _tied_slopes(fit: _LinearFit, series: Series) -> list[Array]:
    """Return each signal's slopes. Those by a frequency move its combinations too."""
    signals = fit.signals
    slopes = [signal.slopes(series) for signal in signals]
    for line, columns in zip(signals, fit.blocks, strict=False):
        if not isinstance(line, Combination):
            continue
        cosine, sine = line.coefficients
        slope = 2 * np.pi * series.t * (columns @ [sine, -cosine])
        for parent, own in zip(signals, slopes, strict=True):
            if not parent.held and (multiple := line.multiple_of(parent)):
                own[:, 0] += multiple * slope
    return slopes


def _stepped(
    signals: list[Signal], steps: list[Array], band: SearchBand
) -> list[Signal]:
    """Move each signal, but hold back the frequencies of those that would merge."""
    span, moved = band.series.scales.span, {}
    for k, (signal, step) in enumerate(zip(signals, steps, strict=True)):
        if len(step):
            cycles = 0 if signal.held else abs(step[0]) * span * signal.harmonics
            excess = max(1, cycles / (RESOLVED / 2))  # it must stay on its peak
            moved[k] = signal.moved(step / excess, band.limits)
    free = [k for k, signal in enumerate(signals) if signal.is_free]
    found = [moved.get(k, signal) for k, signal in enumerate(signals)]
    for k, new in moved.items():
        others = [found[other].frequency for other in free if other != k]
        if others and not resolved(new.frequency, others, span):
            found[k] = replace(new, frequency=signals[k].frequency)
    return tied(found)


def fit_signals(
    regression: Regression,
    series: Series,
    signals: Sequence[Signal],
    band: SearchBand,
    *,
    regressors: Sequence[Array] = (),
    steps: int = 0,
    freedom: float | None = None,
    noise_variance: float = 1.0,
) -> SignalFit:
    """Fit signals together by Levenberg's method.

    Parameters
    ----------
    regression : Regression
        The covariance, and the columns that are fitted with no prior.
    series : Series
        The data.
    signals : sequence of Signal
        Where the fit starts.
    band : SearchBand
        The prior and the limits of the frequencies.
    regressors : sequence of array
        Further columns, each with a prior that is flat in ln of its coefficient.
    steps : int
        The most steps. With none, only the linear coefficients are fitted.
    freedom : float, optional
        The degrees of freedom of the data. If they are given, the Occam factor is for
        the scatter of the residuals, and not for the scale of the covariance.
    noise_variance : float
        The factor on the covariance by which normal priors are weighed against it.
    """
    data = regression.residuals(series.y[:, None])[:, 0]
    fit = _LinearFit(regression, series, data, signals, regressors, noise_variance)
    local = _Expansion(regression, series, fit, band)
    free_scale, damping = freedom is not None, 1e-4
    freedom = freedom or len(series) - regression.design.shape[1]
    freedom = max(freedom - sum(signal.freedom for signal in signals), 1)
    for _ in range(steps):
        # The residuals set the scale, since the covariance may be far too large.
        variance = fit.chi2 / freedom
        step, promise = local.step(variance, damping)
        enough = _CONVERGED * len(signals) * min(1, variance)
        if promise < enough or not len(step):
            break
        moved = _stepped(fit.signals, [step[place] for place in local.places], band)
        trial = _LinearFit(regression, series, data, moved, regressors, noise_variance)
        prior_gain = sum(s.prior(band).log_density for s in moved) - local.log_prior
        gain = fit.chi2 - trial.chi2 + 2 * variance * prior_gain
        if gain <= 0:
            damping = max(20 * damping, 0.01)
            continue
        fit, damping = trial, damping / 10
        local = _Expansion(regression, series, fit, band)
        if gain < enough:
            break
    variance = max(fit.chi2 / freedom, 1e-100) if free_scale else 1.0
    log_occam = fit.log_occam(variance) + local.log_occam(variance)
    return SignalFit(fit.signals, fit.residuals, fit.chi2, log_occam)


def signal_errors(
    regression: Regression,
    series: Series,
    signals: Sequence[Signal],
    band: SearchBand,
    regressors: Sequence[Array] = (),
) -> SignalErrors:
    """Return the errors of fitted signals, with all their parameters free at once."""
    data = regression.residuals(series.y[:, None])[:, 0]
    fit = _LinearFit(regression, series, data, signals, regressors, 1.0)
    local = _Expansion(regression, series, fit, band)
    root = _inverse_root(local.information + local.prior_curvature)
    # This is the inverse of the Cholesky factor of the whole, by blocks.
    size = len(fit.root)
    upper_rows = np.hstack([fit.root, np.zeros((size, len(root)))])
    lower_rows = np.hstack([-root @ local.followed.T @ fit.root, root])
    whole = np.vstack([upper_rows, lower_rows])
    indices = np.arange(len(whole))
    coefficients, others = {}, {}
    for k, signal in enumerate(signals):
        coefficients[signal.label] = indices[fit.places[k]]
        others[signal.label] = indices[size:][local.places[k]]
    return SignalErrors(signals, whole.T @ whole, coefficients, others)


def fit_in(
    view: View, start: Signal, steps: int = 8, noise_variance: float = 1.0
) -> Candidate:
    """Fit one signal to what a model leaves, with the scale of the noise free."""
    fit = fit_signals(
        view.regression,
        view.series,
        [start],
        view.band,
        steps=steps,
        freedom=view.freedom,
        noise_variance=noise_variance,
    )
    (signal,) = fit.signals
    if signal.is_free and not (signal.known or view.resolves(signal.frequency)):
        return Candidate(-np.inf, signal)
    return Candidate(view.gain(view.chi2 - fit.chi2) + fit.log_occam, signal)
