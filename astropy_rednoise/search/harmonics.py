"""Fourier series under a Gaussian prior: their frequency, length and shape."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..series import Series
from ..series.filters import best_measured
from .evidence import Evidence, with_data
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
    widths, chi2 = prior.matrix().diagonal(), float(left @ left)
    for last in (False, False, True):
        waves = harmonic_columns(view.series.t, frequency, prior.harmonics)
        white = _whitened(view, waves)
        gram = white.mT @ white * np.outer(widths, widths)
        found = Evidence(with_data(gram, left @ white * widths, chi2), view.freedom)
        score = found.log_factor - np.log(view.band.wide.at(frequency))
        if not last:
            kept = np.argsort(-score)[: max(len(score) // 2, 8)]
            fits = np.array([found.coefficients(k) for k in kept]) * widths
            frequency = _step(
                view, left, frequency[kept], waves[kept], white[kept], fits
            )
    return frequency, np.where(view.is_free(frequency), score, -np.inf)


def _best_shape(
    white: Array, left: Array, lengths: list[int], freedom: float
) -> tuple[Prior, Array]:
    """Return the likeliest prior of some lengths, and its fit to whitened values."""
    gram, products = white.T @ white, left @ white
    ridge = 0.1 * gram.trace() / len(gram) * np.eye(len(gram))
    centre = _centre(np.linalg.solve(gram + ridge, products))
    centres = [centre * shape.symmetric for shape in SHAPES]
    # A shorter series has the leading block of a longer one's matrices.
    maps = np.array([Prior(lengths[-1], *own).matrix() for own in enumerate(centres)])
    grams = with_data(maps.mT @ gram @ maps, products @ maps, float(left @ left))
    priors = [
        Prior(count, form, centres[form])
        for count in lengths
        for form in range(1 if count == 1 else len(SHAPES))
    ]
    found = Evidence(
        (grams[form, : 2 * count + 1, : 2 * count + 1] for count, form, _ in priors),
        freedom,
    )
    best = int(np.argmax(found.log_factor + [own.log_weight() for own in priors]))
    fit = found.coefficients(best)
    return priors[best], maps[priors[best].form, : len(fit), : len(fit)] @ fit


def best_prior(
    view: View, left: Array, frequency: float, harmonics: int, held: bool
) -> tuple[float, Prior, Array]:
    """Return the best frequency near one, the likeliest prior, and the coefficients.

    ``left`` are the whitened values. The length of the series climbs from ``harmonics``
    for as long as that gains, looking two lengths ahead.
    """
    series = view.series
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
        prior, fit = _best_shape(white[0], left, near, view.freedom)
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
    multiple of the ``shared`` curve, and of its own first harmonics; the coefficients
    come in that order. The last map is that of the best measured filter again.
    """
    matrix, count = prior.matrix(), len(series.nuisance.labels)
    size, width = len(matrix), min(len(matrix), 2 * _DIFFERING)
    total = coefficient_count(prior, differences, count)
    maps = np.zeros((count + (count > 1), size, total))
    maps[:, :, :size] = matrix
    groups = np.arange(count)
    if differences[0]:
        norms = np.linalg.norm(matrix) / (np.linalg.norm(shared) + 1e-300)
        maps[groups, :, size + groups] = differences[0] * norms * shared
    if differences[1]:
        own = differences[1] * matrix[:, :width]
        for group, first in enumerate(range(total - count * width, total, width)):
            maps[group, :, first : first + width] = own
    if differences.any():
        maps[-1] = maps[best_measured(series, np.ones(count))]
    return maps


def coefficient_count(prior: Prior, differences: Array, filters: int) -> int:
    """Return the number of coefficients that `filter_maps` takes."""
    scale, shape = map(bool, differences)
    own = scale + shape * 2 * min(prior.harmonics, _DIFFERING)
    return 2 * prior.harmonics + filters * own
