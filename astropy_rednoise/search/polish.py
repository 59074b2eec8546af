"""The joint fit of several signals under a known covariance."""

from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.regression import Regression
from .signals.base import Signal, resolved

_LONGEST_STEP = 0.3  # cycles per span, which keeps a signal on its peak
_CONVERGED = 0.02  # in chi-square
_RETRIES = 6


class Polished(NamedTuple):
    """Fitted signals, their chi-square, and that with only their amplitudes fitted."""

    signals: list[Signal]
    chi2: float
    start: float


def _slices(blocks: list[Array], first: int = 0) -> list[slice]:
    """Return where each block of columns lies, when they stand side by side."""
    ends = accumulate((block.shape[1] for block in blocks), initial=first)
    return [slice(*pair) for pair in pairwise(ends)]


def _linear(
    regression: Regression, series: Series, left: Array, signals: list[Signal]
) -> tuple[float, list[Signal], Array, Array]:
    """Return chi-square, the signals with their amplitudes, residuals and columns."""
    columns = [signal.columns(series) for signal in signals]
    white = regression.residuals(np.hstack(columns))
    gram = white.T @ white
    ridge = (1e-12 * gram.diagonal().max(initial=0) + 1e-300) * np.eye(len(gram))
    fit = np.linalg.solve(gram + ridge, left @ white)
    parts = zip(signals, _slices(columns), strict=True)
    fitted = [replace(signal, coefficients=fit[own]) for signal, own in parts]
    left = left - white @ fit
    return float(left @ left), fitted, left, white


def _prior(signals: list[Signal]) -> float:
    return sum(signal.prior()[0] for signal in signals)


def _stepped(
    signals: list[Signal], steps: list[Array], limits: tuple[float, float], span: float
) -> list[Signal]:
    """Move each signal, but hold back the frequencies of those that would merge."""
    moved = []
    for signal, step in zip(signals, steps, strict=True):
        cycles = abs(step[0]) * span * signal.harmonics if len(step) else 0
        shorter = 1 if signal.held else max(1, cycles / _LONGEST_STEP)
        moved.append(signal.moved(step / shorter, limits))
    return [
        new
        if resolved(new.frequency, moved[:k] + moved[k + 1 :], span)
        else replace(new, frequency=signals[k].frequency)
        for k, new in enumerate(moved)
    ]


def polish(
    regression: Regression,
    series: Series,
    signals: list[Signal],
    limits: tuple[float, float],
    steps: int = 20,
) -> Polished:
    """Fit signals together by Levenberg's method."""
    data, size = regression.residuals(series.y[:, None])[:, 0], len(series)
    chi2, signals, left, white = _linear(regression, series, data, signals)
    damping, linear, start = 1e-4, white.shape[1], chi2
    for _ in range(steps if linear else 0):
        slopes = [signal.linearised(series)[1] for signal in signals]
        places = _slices(slopes, linear)
        jacobian = np.hstack([white, regression.residuals(np.hstack(slopes))])
        norms = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) + 1e-150
        jacobian /= norms
        gram, gradient = jacobian.T @ jacobian, left @ jacobian
        # The residuals set the scale, since the covariance may be far too large.
        variance = chi2 / max(size - regression.design.shape[1] - len(gram), 1)
        enough = _CONVERGED * min(1, chi2 / size)
        prior = 0.0
        for signal, own in zip(signals, places, strict=True):
            value, slope, curvature = signal.prior()
            if value:
                prior += value
                gradient[own] -= variance * slope / norms[own]
                gram[own, own] += variance * curvature / norms[own] / norms[own, None]
        ridge = np.diag(np.where(np.arange(len(gram)) < linear, 1e-9, 1))
        for _ in range(_RETRIES):
            matrix = gram + damping * ridge + 1e-13 * np.eye(len(gram))
            step = np.linalg.solve(matrix, gradient)
            if step @ gradient < enough:
                return Polished(signals, chi2, start)
            parts = [step[own] / norms[own] for own in places]
            trial = _stepped(signals, parts, limits, series.scales.span)
            found = _linear(regression, series, data, trial)
            gain = chi2 - found[0] + variance * (prior - _prior(trial))
            if gain > 0:
                break
            damping *= 20
        else:
            break
        damping /= 10
        chi2, signals, left, white = found
        if gain < enough:
            break
    return Polished(signals, chi2, start)
