"""The false alarm probability of a signal of few cycles, by simulation.

The asymptotic formula is too harsh on such signals. Here series are drawn from the
noise that fits best without the signal, and the data's Bayes factor is ranked among
theirs. Signals and noises lie on grids, and the seed is fixed.
"""

import numpy as np
from scipy.special import betainc

from ..._blocks import chunks
from ..._typing import Array
from ...models import AR1, PowerLaw
from ...spectral.factor import SemiseparableFactor
from ...spectral.regression import Regression
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Signal
from ..signals.harmonics import harmonic_columns
from ..signals.kepler import rough_anomaly
from ..signals.keplerian import Orbit
from ..signals.sinusoid import Sinusoid
from ..thresholds import SLOW_CYCLES

#: Slow signals' share of the probability, as of the known companions in long surveys.
SHARE = 1 / 3
_STEP = 1 / 12  # cycles
#: Red noises, by their time scale in spans and their variance over the white noise's.
#: Beside a real signal little is left, and asking for that gives the test its power.
_TAUS, _VARIANCES = np.geomspace(0.003, 3, 10), np.r_[0, np.geomspace(0.3, 1000, 9)]
_MILD = (1.0, 0.0), (0.003, 5.0)
#: Draws are added in these batches, until so many have beaten the data (Besag &
#: Clifford 1991, Biometrika 78, 301).
_BATCHES, _ENOUGH = (200, 300, 500, *[1000] * 7), 25
#: The eccentricities of the orbits, each with its number of phases.
_ECCENTRICITIES = {0.2: 6, 0.4: 10, 0.6: 14, 0.75: 20}
#: The beta distribution of planets' eccentricities (Kipping 2013, MNRAS 434, L51).
_BETA = 0.867, 3.03
#: The cost grows with the points, and the formula is then good enough.
MOST_POINTS = 500


def is_slow(solver: Solver, signal: Signal) -> bool:
    return (
        SLOW_CYCLES[0] <= signal.frequency * solver.series.scales.span <= SLOW_CYCLES[1]
    )


def applies(
    solver: Solver, solution: Solution, signal: Signal, thorough: bool = False
) -> bool:
    """Tell whether the simulation covers a signal, and the noise beside it.

    Its statistic has AR(1) for a rival, so it suits rough noise alone. A search, which
    must be quick, simulates only orbits and sinusoids in AR(1). A ``thorough`` test
    takes any steady signal, and a power law too.
    """
    series = solver.series
    models = [type(part.model) for part in solver.noise(solution).space.components]
    if thorough:
        suits = signal in solution.steady and models in ([AR1], [PowerLaw])
    else:
        has_grid = isinstance(signal, Orbit) or type(signal) is Sinusoid
        suits = has_grid and models == [AR1]
    was_sought = bool(solver.band.holds(signal.frequency)) and not signal.known
    is_cheap = solver.noises.held is None and len(series) <= MOST_POINTS
    is_diagonal = series.error_covariance is None
    return suits and is_slow(solver, signal) and was_sought and is_cheap and is_diagonal


def grid_curves(t: Array, frequency: Array, orbits: bool) -> list[tuple[Array, float]]:
    """Return pairs of curves that span the sinusoids, or else the ``orbits``.

    Each array has the shape (times, 2, frequencies, shapes), and comes with the prior
    probability of each of its shapes.
    """
    waves = harmonic_columns(t, frequency, 1).transpose(1, 2, 0)[..., None]
    if not orbits:
        return [(waves, 1.0)]
    edges = np.r_[0, np.convolve([0, *_ECCENTRICITIES], [0.5, 0.5], "valid"), 1]
    circular, *shares = np.diff(betainc(*_BETA, edges))
    found = [(waves, circular)]
    for (e, phases), share in zip(_ECCENTRICITIES.items(), shares, strict=True):
        turns = np.outer(t, frequency)[:, :, None] - np.arange(phases) / phases
        found.append((rough_anomaly(turns, e).swapaxes(0, 1), share / phases))
    return found


def _noises(
    solver: Solver, solution: Solution, signal: Signal
) -> tuple[list[Regression], list[Array]]:
    """Return the regression on the other signals under each mild noise, white first.

    The covariances of the red noises follow, with the white noise's variance.
    """
    t, span, noise = solver.series.t, solver.series.scales.span, solver.noise(solution)
    state = noise.states(solution.x[None])[0]
    white = np.asarray(noise.covariance(state).plus(solution.extra + 1e-9).white)
    design, unit = solver.design(solution.less(signal)), np.median(white)
    terms = [np.array([[size * unit, 0, 1 / (tau * span), 0]]) for tau, size in _MILD]
    mild = [Regression(t, SemiseparableFactor(t, own, white), design) for own in terms]
    lags = np.abs(t[:, None] - t) / span
    return mild, [unit * np.exp(-lags / tau) for tau in _TAUS]


def _directions(noise: Regression, curves: Array) -> Array:
    """Return two orthonormal rows for each pair of curves: (2, pairs, times)."""
    left = noise.rough_residuals(curves.reshape(len(curves), -1))
    first, second = rows = np.ascontiguousarray(left.T).reshape(2, -1, len(curves))
    first /= np.linalg.norm(first, axis=1, keepdims=True) + 1e-30
    second -= first * np.vecdot(first, second)[:, None]
    second /= np.linalg.norm(second, axis=1, keepdims=True) + 1e-30
    return rows


class _BayesFactors:
    """The likelihood of slow signals in mild noise, over that of noise alone.

    It is averaged over the curves with their prior ``weights``. The noise alone is the
    first mild one plus the likeliest multiple of a ``red`` covariance.
    """

    def __init__(
        self, mild: list[Regression], red: list[Array], curves: Array, weights: Array
    ) -> None:
        self._mild, self._weights = mild, weights.astype(np.float32)
        self._halves = [noise.half_log_determinant for noise in mild]
        self._directions = [_directions(noise, curves) for noise in mild]
        self._half_freedom = (len(curves) - mild[0].design.shape[1]) / 2
        # All multiples of a covariance have the same eigenvectors.
        whiten = mild[0].residuals
        values, vectors = np.linalg.eigh([whiten(whiten(own).T) for own in red])
        self._vectors = vectors.astype(np.float32)
        precisions = 1 / (1 + _VARIANCES[:, None] * values[:, None])
        self._precisions = precisions.astype(np.float32)
        self._red_halves = np.log(precisions).sum(axis=2, keepdims=True) / 2

    def _red_gain(self, left: Array) -> Array:
        """Return the highest Δ ln L of a red noise, for residuals of unit norm."""
        chi2 = self._precisions @ np.square(self._vectors.mT @ left)
        return np.max(self._red_halves - self._half_freedom * np.log(chi2), axis=(0, 1))

    def _gain(self, directions: Array, left: Array, which: Array) -> Array:
        """Return ln of the mean likelihood ratio of some curves."""
        gain, weights = np.empty(left.shape[1]), self._weights[which]
        directions = np.ascontiguousarray(directions[:, which].mT)
        # A share of chi-square may round to over 1, and an underflow would be slow.
        single = np.finfo(np.float32)
        whole, negligible = 1 + 10 * single.resolution, np.log(single.tiny) / 2
        for part in chunks(len(gain), 64):  # in place, these stay in the cache
            along = left[:, part].T @ directions
            logs, second = np.square(along, out=along)
            logs += second
            np.log(np.subtract(whole, logs, out=logs), out=logs)
            logs *= -self._half_freedom
            top = logs.max(axis=1)
            logs -= top[:, None]
            np.exp(np.maximum(logs, negligible, out=logs), out=logs)
            gain[part] = top + np.log(logs @ weights)
        return gain

    def __call__(self, y: Array, which: Array) -> Array:
        """Return ln of each series' factor, for the curves at the indices ``which``."""
        fits, lefts = [], []
        for noise, half in zip(self._mild, self._halves, strict=True):
            left = noise.rough_residuals(y)
            chi2 = np.einsum("ij,ij->j", left, left)
            fits.append(-half - self._half_freedom * np.log(chi2, dtype=float))
            lefts.append(left / np.sqrt(chi2))
        pairs = zip(self._directions, lefts, strict=True)
        both = np.add(fits, [self._gain(own, left, which) for own, left in pairs])
        return both.max(axis=0) - fits[0] - self._red_gain(lefts[0])


def slow_probability(
    solver: Solver, solution: Solution, signal: Signal, without: Solution
) -> float:
    """Return the chance that noise gives a slow signal like one of a solution's."""
    series, span = solver.series, solver.series.scales.span
    grid = np.arange(SLOW_CYCLES[0], SLOW_CYCLES[1] + _STEP / 2, _STEP) / span
    shapes = grid_curves(series.t, grid, isinstance(signal, Orbit))
    curves = np.concatenate(
        [own.reshape(len(series), 2, -1) for own, _ in shapes], axis=2
    )
    weights = np.concatenate([np.full(own[0, 0].size, each) for own, each in shapes])
    frequency = np.concatenate([np.repeat(grid, own.shape[3]) for own, _ in shapes])
    factors = _BayesFactors(*_noises(solver, solution, signal), curves, weights)
    near = np.flatnonzero(np.abs(frequency - signal.frequency) * span < 0.5)
    (own,) = factors(solver.residuals(solution.less(signal))[:, None], near)
    source, draws = solver.factor(without), np.zeros(0)
    for batch, size in enumerate(_BATCHES):
        noise = source.simulate(size, np.random.default_rng(batch))
        draws = np.r_[draws, factors(noise, np.arange(len(frequency)))]
        beaten = int(np.sum(draws >= own))
        if beaten >= _ENOUGH:
            break
    return (beaten + 0.5) / len(draws)
