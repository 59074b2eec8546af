"""Fourier series under a Gaussian prior: their frequency, length and shape."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..series import Series
from ..series.filters import best_measured
from .evidence import evidence
from .view import View


class Shape(NamedTuple):
    """Harmonic k has a prior width of k^-slope, and is relatively ``odd`` if k is odd.

    A ``symmetric`` curve has nearly only cosines, about some phase.
    """

    probability: float
    slope: float
    odd: float = 1.0
    symmetric: bool = False


#: A sawtooth, a smooth curve, sharp features, one eclipse; and binaries whose minima
#: are alike, in contact and detached. Only those can be twice as long as they seem.
SHAPES = (
    Shape(0.5, 1.3),
    Shape(0.2, 2.5),
    Shape(0.02, 0.4),
    Shape(0.08, 0.4, symmetric=True),
    Shape(0.1, 2.0, 0.1, symmetric=True),
    Shape(0.1, 0.4, 0.3, symmetric=True),
)
_SINES = 0.15  # the relative width of the sines in a symmetric curve
_LENGTHS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_SINUSOID_WEIGHT = 0.25
#: About so many lengths fit as well as the best one, which stands for them all.
_ALIKE = 2
_VISITS_PER_HARMONIC = 4
#: Filters may differ in shape in the first so many harmonics.
_DIFFERING = 4
_LONGEST_STEP = 0.2  # cycles per span


class Prior(NamedTuple):
    """A number of harmonics, an index into `SHAPES`, and the phase of the symmetry."""

    harmonics: int = 6
    form: int = 0
    centre: float = 0.0

    def matrix(self) -> Array:
        """Return what turns coefficients of unit width into cosines and sines."""
        matrix = np.diag(_widths(self.harmonics, self.form))
        if not self.centre:
            return matrix
        turn = np.exp(2j * np.pi * self.centre * np.arange(1, self.harmonics + 1))
        return (matrix.view(complex) * turn).view(float).T

    def log_weight(self) -> float:
        """Return ln of the prior probability of this length and shape."""
        return _log_weight(self.harmonics, self.form)


@cache
def _log_weight(harmonics: int, form: int) -> float:
    if harmonics == 1:
        return float(np.log(_SINUSOID_WEIGHT))
    share = _ALIKE * harmonics**-0.5 / np.sum(_LENGTHS[1:] ** -0.5)
    return float(np.log((1 - _SINUSOID_WEIGHT) * share * SHAPES[form].probability))


@cache
def _widths(harmonics: int, form: int) -> Array:
    (_, slope, odd, symmetric), order = SHAPES[form], np.arange(1.0, harmonics + 1)
    cosines = order**-slope * np.where(order % 2, odd, 1)
    # The strongest harmonic keeps its sine, which pays for the choice of the phase.
    sines = np.where(symmetric & (cosines < cosines.max()), _SINES, 1) * cosines
    return np.column_stack([cosines, sines]).ravel()


def _centre(coefficients: Array) -> float:
    """Return the phase about which a series is most nearly symmetric."""
    squares = np.r_[0, np.ascontiguousarray(coefficients).view(complex) ** 2]
    size = 32 * len(squares)
    return float(np.fft.fft(squares, size).real.argmax() / size / 2) or 0.5


def harmonic_columns(t: Array, frequency: Array, harmonics: int) -> Array:
    """Return a cosine and a sine of each harmonic: (frequencies, times, columns)."""
    cycles = frequency[:, None] * t
    waves = np.empty((harmonics, *cycles.shape), complex)
    waves[0], done = np.exp(2j * np.pi * (cycles - np.rint(cycles))), 1
    while more := min(done, harmonics - done):
        np.multiply(waves[:more], waves[done - 1], out=waves[done : done + more])
        done += more
    return np.ascontiguousarray(waves.transpose(1, 2, 0)).view(float)


def rate_of(coefficients: Array) -> Array:
    """Return the coefficients of a series' derivative by its phase."""
    pairs = np.ascontiguousarray(coefficients).view(complex)
    return (-1j * np.arange(1, pairs.shape[-1] + 1) * pairs).view(float)


def visit_count(t: Array, frequency: float) -> int:
    """Count points within a hundredth of a cycle as one, like a visit's filters."""
    return 1 + int(np.count_nonzero(np.diff(np.floor(100 * frequency * t))))


def _whitened(view: View, columns: Array) -> Array:
    """Whiten columns of shape (frequencies, times, columns)."""
    count, size, width = columns.shape
    white = view.regression.residuals(columns.transpose(1, 0, 2).reshape(size, -1))
    return white.reshape(size, count, width).transpose(1, 0, 2)


def _step(
    view: View, left: Array, frequency: Array, waves: Array, white: Array, fit: Array
) -> Array:
    """Return the frequencies after a Gauss-Newton step that moves the phase too."""
    t, span = view.series.t, view.series.scales.span
    rate = rate_of(fit)[:, :, None]
    slope = _whitened(view, (waves @ rate) * (2 * np.pi * t)[:, None])[:, :, 0]
    shift = (white @ rate)[:, :, 0]
    slope -= (
        shift * (np.vecdot(slope, shift) / (np.vecdot(shift, shift) + 1e-300))[:, None]
    )
    left = left - (white @ fit[:, :, None])[:, :, 0]
    step = np.vecdot(slope, left) / (np.vecdot(slope, slope) + 1e-300)
    longest = _LONGEST_STEP / span
    return np.clip(frequency + np.clip(step, -longest, longest), *view.band.limits)


def ranked(view: View, frequency: Array) -> tuple[Array, Array]:
    """Move frequencies to their peaks; return them, and ln of their posterior odds."""
    prior, left = Prior(), view.residuals
    widths = prior.matrix().diagonal()
    for last in (False, False, True):
        waves = harmonic_columns(view.series.t, frequency, prior.harmonics)
        white = _whitened(view, waves)
        gram = white.mT @ white * np.outer(widths, widths)
        found = evidence(gram, left @ white * widths, float(left @ left), view.freedom)
        score = found.log_factor - np.log(view.band.wide.at(frequency))
        if not last:
            frequency = _step(
                view, left, frequency, waves, white, found.coefficients * widths
            )
            frequency = frequency[np.argsort(-score)[: max(len(score) // 2, 8)]]
    return frequency, np.where(view.is_free(frequency), score, -np.inf)


def _best_shape(
    gram: Array, products: Array, chi2: float, freedom: float, centre: float
) -> tuple[float, Prior, Array]:
    """Return ln of the odds of the likeliest shape of one length, it, and its fit."""
    count = len(gram) // 2
    forms = list(enumerate(SHAPES))[: 1 if count == 1 else None]
    priors = [Prior(count, form, centre * shape.symmetric) for form, shape in forms]
    maps = np.array([prior.matrix() for prior in priors])
    found = evidence(maps.mT @ gram @ maps, products @ maps, chi2, freedom)
    odds = found.log_factor + [prior.log_weight() for prior in priors]
    k = odds.argmax()
    return odds[k], priors[k], maps[k] @ found.coefficients[k]


def best_prior(
    view: View, left: Array, frequency: float, harmonics: int, held: bool
) -> tuple[float, Prior, Array]:
    """Return the best frequency near one, the likeliest prior, and the coefficients.

    ``left`` are the whitened values. The length of the series climbs from ``harmonics``
    for as long as that gains, looking two lengths ahead.
    """
    series, chi2 = view.series, float(left @ left)
    visits = visit_count(series.t, frequency)
    lengths = _LENGTHS[
        : max(np.searchsorted(_LENGTHS, visits / _VISITS_PER_HARMONIC, "right"), 3)
    ]
    place = int(np.abs(lengths - harmonics).argmin())
    for done in range(8):
        first = max(place - 1, 0) if done or lengths[place] > 6 else 0
        near = lengths[first : place + 3].tolist()
        waves = harmonic_columns(series.t, np.array([frequency]), near[-1])
        white = _whitened(view, waves)
        gram, products = white[0].T @ white[0], left @ white[0]
        ridge = 0.1 * gram.trace() / len(gram) * np.eye(len(gram))
        centre = _centre(np.linalg.solve(gram + ridge, products))
        _, prior, fit = max(
            (
                _best_shape(
                    gram[: 2 * k, : 2 * k],
                    products[: 2 * k],
                    chi2,
                    view.freedom,
                    centre,
                )
                for k in near
            ),
            key=lambda found: found[0],
        )
        part, moved = np.s_[:, :, : len(fit)], np.array([frequency])
        if not held:
            moved = _step(view, left, moved, waves[part], white[part], fit[None])
        still = abs(moved[0] - frequency) * series.scales.span * prior.harmonics < 0.05
        settled = prior.harmonics in (*near[1:-1], 1, lengths[-1])
        frequency, place = float(moved[0]), lengths.tolist().index(prior.harmonics)
        if still and settled:
            break
    return frequency, prior, fit


def filter_maps(
    prior: Prior, shared: Array, differences: Array, series: Series
) -> Array:
    """Return what turns coefficients of unit width into each filter's harmonics.

    The filters share one series. ``differences`` are the relative widths of each one's
    multiple of the ``shared`` curve, and of its own first harmonics. The last map is
    that of the best measured filter again.
    """
    matrix, count = prior.matrix(), len(series.nuisance.labels)
    if not differences.any():
        return np.broadcast_to(matrix, (count + (count > 1), *matrix.shape))
    own = differences[0] * np.linalg.norm(matrix) / (np.linalg.norm(shared) + 1e-300)
    own = own * shared[:, None]
    if differences[1]:
        own = np.hstack([own, differences[1] * matrix[:, : 2 * _DIFFERING]])
    size, width = len(matrix), own.shape[1]
    maps = np.zeros((count + 1, size, size + count * width))
    maps[:, :, :size] = matrix
    for group in range(count):
        maps[group, :, size + group * width :][:, :width] = own
    maps[-1] = maps[best_measured(series, np.ones(count))]
    return maps
