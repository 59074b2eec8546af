"""Where the next signal may be, and what shape it has, under a known covariance."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import percentile_filter

from .._typing import Array
from ..spectral.periodogram import precise_periodogram
from ..spectral.regression import Regression
from .kepler import rough_anomaly
from .risk import Risk
from .signal import Signal, apart, polish

_EFFORT = 0.02  # the grid only nominates peaks; each is then fitted exactly
#: Eccentricities from which a fit starts, each with its number of phases.
_STARTS = {0.3: 5, 0.6: 10, 0.8: 24, 0.92: 64}
#: The gain in log likelihood that an eccentricity must bring.
ECCENTRICITY_PRICE = 4.5
# A Fourier series stands for this many clear harmonics or more; fewer get a row each.
_MANY = 5


def gains(regression: Regression, y: Array, grid: Array) -> Array:
    """Return each sinusoid's gain in log likelihood, at the scale that fits best."""
    power = precise_periodogram(regression, grid, _EFFORT)(y[:, None])[0]
    return log_gain(regression, regression.chi2(y[:, None])[0] - 2 * power, y)


def log_gain(regression: Regression, chi2: Array | float, y: Array) -> Array:
    """Return the gain of a fit that leaves ``chi2``."""
    freedom = len(y) - regression.design.shape[1] - 3
    share = np.maximum(chi2 / regression.chi2(y[:, None])[0], 1e-14)
    return -0.5 * max(freedom, 1) * np.log(share)


def highest(score: Array, count: int) -> Array:
    """Return the indices of the highest local maxima."""
    padded = np.r_[-np.inf, score, -np.inf]
    tops = np.flatnonzero((score > padded[:-2]) & (score >= padded[2:]))
    return tops[np.argsort(-score[tops], kind="stable")[:count]]


def orbit_starts(
    regression: Regression, y: Array, frequency: Array, count: int
) -> list[Signal]:
    """Return the best few of a grid of orbits at some frequencies."""
    t, left = regression.t, regression.residuals(y[:, None])[:, 0]
    found = []
    for e, size in _STARTS.items():
        phase = np.arange(size) / size
        turns = np.outer(t, frequency)[:, :, None] - phase
        cos, sin = (
            regression.residuals(w.reshape(len(t), -1)) for w in rough_anomaly(turns, e)
        )
        cc, ss, cs = (
            np.einsum("ij,ij->j", *p) for p in ((cos, cos), (sin, sin), (cos, sin))
        )
        c, s = left @ cos, left @ sin
        gain = (ss * c**2 + cc * s**2 - 2 * cs * c * s) / (
            cc * ss * (1 + 1e-9) - cs**2 + 1e-300
        )
        row, column = divmod(int(gain.argmax()), size)
        turn = e * np.exp(2j * np.pi * phase[column])
        found.append((gain.max(), Signal(frequency[row], (turn.real, turn.imag))))
    return [signal for _, signal in sorted(found, key=lambda pair: -pair[0])[:count]]


def best_shape(
    regression: Regression,
    y: Array,
    starts: list[Signal],
    others: list[Signal],
    risk: Risk,
    limits: tuple[float, float],
    orbits: bool,
) -> tuple[Signal, float] | None:
    """Return the likeliest signal near some starts, and its `Risk.log_count`."""
    span = np.ptp(regression.t)

    def fitted(start: Signal) -> tuple[float, float, Signal]:
        (signal,), chi2 = polish(regression, y, [start], limits, 8)
        gain = float(log_gain(regression, chi2, y))
        clear = signal.known or apart(signal.frequency, others, span)
        return risk.log_count(signal, gain) if clear else np.inf, gain, signal

    circular = [fitted(replace(start, eccentric=None)) for start in starts]
    if not circular:
        return None
    count, gain, best = min(circular, key=lambda found: found[0])
    if orbits and best.harmonics == 1:
        trials = [start for start in starts if start.eccentric is not None]
        centres = np.array([found[2].frequency for found in circular])
        if not best.held:  # the highest peak of an eccentric orbit may be a harmonic
            near = np.add.outer(centres, np.array([-0.2, 0.2]) / span).ravel()
            centres = np.r_[centres, near, centres / 2, centres[0] / 3]
            centres = centres[(centres >= limits[0]) & (centres <= limits[1])]
        trials += [
            replace(s, known=best.known, held=best.held)
            for s in orbit_starts(regression, y, centres, 2)
        ]
        found = min(map(fitted, trials), key=lambda found: found[0])
        # Once a signal is beyond doubt, only its shape is in question.
        if found[0] < count or (
            found[0] < -10 and found[1] > gain + ECCENTRICITY_PRICE
        ):
            count, best = min(count, found[0]), found[2]
    return (best, count) if count < np.inf else None


def fourier_series(grid: Array, gain: Array, size: int, risk: Risk) -> Signal | None:
    """Return the best comb of many harmonics, such as a transit makes, if it passes."""
    step = grid[1] - grid[0]
    # Against its surroundings, lest a hump in the noise pass for a comb.
    coarse = percentile_filter(gain[::4], 40, 101, mode="reflect") / 0.51
    gain = gain / np.maximum(np.repeat(coarse, 4)[: len(gain)], 1)
    best: tuple[float, Signal | None] = (0.0, None)
    for harmonics in (h for h in (8, 16, 32, 64) if h <= size / 12):
        frequency = np.arange(
            max(grid[0], 15 * step), grid[-1] / harmonics, step / harmonics
        )
        total, clear = np.zeros(len(frequency)), np.zeros(len(frequency), int)
        for order in range(1, harmonics + 1):
            found = gain[np.rint((order * frequency - grid[0]) / step).astype(int)]
            total += np.minimum(found, 15)
            clear += found > 4
        counts = np.where(
            clear >= max(_MANY, min(0.6 * harmonics, 16)),
            risk.series(frequency, harmonics, total),
            0,
        )
        if counts.min(initial=0) < best[0]:
            best = counts.min(), Signal(frequency[counts.argmin()], harmonics=harmonics)
    return best[1]
