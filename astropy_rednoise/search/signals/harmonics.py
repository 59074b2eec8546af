"""Fourier series under a Gaussian prior: their frequency, length and shape."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..thresholds import CLEAR_GAIN, RESOLVED
from ..view import View
from .evidence import Evidence, Strength, with_data


class Shape(NamedTuple):
    """Harmonic k has a prior width of k^-slope, times ``odd`` if k is odd.

    A curve of two ``waves`` in a cycle is nearly symmetric about some phase, where its
    ``sines`` are narrower than its cosines.
    """

    probability: float
    slope: float
    waves: int = 1
    odd: float = 1.0
    sines: float = 1.0


SHAPES = (
    Shape(0.55, 1.3),  # a sawtooth
    Shape(0.42, 2.5),  # nearly a sinusoid
    Shape(0.02, 2.0, waves=2, odd=0.1, sines=0.15),  # a contact binary
    Shape(0.01, 1.0, waves=2, odd=0.3, sines=0.15),  # one with narrower minima
)
LENGTHS = np.array([1, 2, 4, 8, 16, 32, 64])
_VISITS_PER_HARMONIC = 4
_MOST_VALUES = 12_000_000  # points times harmonics


class Weighed(NamedTuple):
    """The likeliest series at a frequency, and the evidence for any series there."""

    frequency: float
    #: An index into `SHAPES`, and the phase about which the series is symmetric.
    form: int
    centre: float
    #: Those of the cosine and the sine of each harmonic.
    coefficients: Array
    strength: Strength
    #: ln of the Bayes factor, summed over shapes, lengths and strengths.
    log_factor: float


def forms_with(waves: int) -> list[int]:
    """Return the indices of the shapes that have so many waves in a cycle."""
    return [form for form, shape in enumerate(SHAPES) if shape.waves == waves]


@cache
def prior_widths(harmonics: int, form: int) -> Array:
    """Return the relative widths of the cosine and the sine of each harmonic."""
    shape, orders = SHAPES[form], np.arange(1.0, harmonics + 1)
    cosines = orders**-shape.slope * np.where(orders % 2 == 1, shape.odd, 1)
    # The strongest harmonic keeps its sine, which pays for the choice of the phase.
    sines = np.where(cosines < cosines.max(), shape.sines, 1) * cosines
    return np.column_stack([cosines, sines]).ravel()


def _log_weight(harmonics: int, form: int) -> float:
    """Return ln of the prior probability of a length and a shape."""
    length = harmonics**-0.5 / np.sum(LENGTHS**-0.5)
    return float(np.log(length * SHAPES[form].probability))


def shifted(values: Array, phase: float) -> Array:
    """Turn pairs of cosines and sines, along the last axis, by a phase of the first."""
    if not phase:
        return values
    pairs = np.ascontiguousarray(values).view(complex)
    orders = np.arange(1, pairs.shape[-1] + 1)
    return (pairs * np.exp(2j * np.pi * phase * orders)).view(float)


def _centre(coefficients: Array) -> float:
    """Return the phase about which a series is most nearly symmetric."""
    squares = np.r_[0, np.ascontiguousarray(coefficients).view(complex) ** 2]
    size = 32 * len(squares)
    return float(np.fft.fft(squares, size).real.argmax() / size / 2)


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
    """Return the frequencies after a Gauss-Newton step that moves the phase too.

    ``waves`` are the harmonics of each frequency, ``white`` the same whitened, and
    ``fit`` their coefficients for the whitened values ``left``.
    """
    t, span = view.series.t, view.series.scales.span
    rate = rate_of(fit)[:, :, None]
    slope = _whitened(view, (waves @ rate) * (2 * np.pi * t)[:, None])[:, :, 0]
    shift = (white @ rate)[:, :, 0]
    overlap = np.vecdot(slope, shift) / (np.vecdot(shift, shift) + 1e-300)
    slope -= shift * overlap[:, None]
    left = left - (white @ fit[:, :, None])[:, :, 0]
    step = np.vecdot(slope, left) / (np.vecdot(slope, slope) + 1e-300)
    longest = RESOLVED / 2 / span  # which keeps it on its peak
    return np.clip(frequency + np.clip(step, -longest, longest), *view.band.limits)


def ranked(
    view: View, frequency: Array, harmonics: int, form: int
) -> tuple[Array, Array]:
    """Move frequencies to their peaks under one prior, and drop the worse ones.

    Return them, and ln of their posterior odds.
    """
    widths, left = prior_widths(harmonics, form), view.residuals
    for last in (False, False, True):
        waves = harmonic_columns(view.series.t, frequency, harmonics)
        white = _whitened(view, waves)
        gram = white.mT @ white * np.outer(widths, widths)
        found = Evidence(
            with_data(gram, left @ white * widths, view.chi2), view.freedom
        )
        score = found.log_factor - np.log(view.band.wide.at(frequency))
        if not last:
            kept = np.argsort(-score)[: max(len(score) // 2, 4)]
            fits = np.array([found.coefficients(k) for k in kept]) * widths
            frequency = _step(
                view, left, frequency[kept], waves[kept], white[kept], fits
            )
    return frequency, np.where(view.resolves(frequency), score, -np.inf)


def _weigh_priors(
    white: Array, left: Array, lengths: list[int], forms: Sequence[int], freedom: float
) -> tuple[Weighed, list[int]]:
    """Weigh each length in each form; return too the forms that come close.

    ``white`` are the whitened harmonics of the longest, and ``left`` the whitened
    values.
    """
    gram, products = white.T @ white, left @ white
    centre, whole = 0.0, {}
    if any(SHAPES[form].sines < 1 for form in forms):
        ridge = 0.1 * gram.trace() / len(gram) * np.eye(len(gram))
        centre = _centre(np.linalg.solve(gram + ridge, products))
        gram = shifted(shifted(gram, -centre).T, -centre)
        products = shifted(products, -centre)
    for form in forms:
        widths = prior_widths(lengths[-1], form)
        scaled = gram * np.outer(widths, widths)
        whole[form] = with_data(scaled, products * widths, float(left @ left))

    # A shorter series has the leading block of a longer one's matrix.
    priors = [(count, form) for count in lengths for form in forms]
    blocks = (whole[form][: 2 * count + 1, : 2 * count + 1] for count, form in priors)
    evidence = Evidence(blocks, freedom)
    odds = evidence.log_factor + [_log_weight(*prior) for prior in priors]
    best = int(odds.argmax())
    count, form = priors[best]
    weighed = Weighed(
        frequency=np.nan,
        form=form,
        centre=centre,
        coefficients=shifted(
            evidence.coefficients(best) * prior_widths(count, form), centre
        ),
        strength=evidence.strength(best),
        log_factor=float(np.logaddexp.reduce(odds)),
    )
    by_form = odds.reshape(len(lengths), -1).max(axis=0)
    is_close = by_form > odds[best] - max(CLEAR_GAIN, 0.1 * odds[best])
    return weighed, np.array(forms)[is_close].tolist()


def weigh(
    view: View,
    left: Array,
    frequency: float,
    harmonics: int,
    forms: Sequence[int],
    held: bool,
    longest: float = np.inf,
) -> Weighed:
    """Find the best series near a frequency.

    Parameters
    ----------
    view : View
        The covariance and the other signals.
    left : array
        The whitened values.
    frequency : float
        Where the fit starts.
    harmonics : int
        The length from which the series grows, for as long as that gains.
    forms : sequence of int
        The shapes that it may have.
    held : bool
        Whether the frequency stays as it is.
    longest : float, optional
        The most harmonics, if fewer are wanted than the times allow.
    """
    series = view.series
    most = visit_count(series.t, frequency) / _VISITS_PER_HARMONIC
    # Harmonics beyond the cadence would only alias onto other signals.
    sampled = (view.band.cadence or np.inf) / frequency
    most = max(min(most, sampled, _MOST_VALUES / len(series)), 4)
    lengths = [count for count in LENGTHS.tolist() if count <= min(most, longest)]
    lengths = [count for count in lengths if count >= SHAPES[forms[0]].waves]
    for _ in range(8):
        near = [count for count in lengths if count <= max(2 * harmonics, 8)]
        waves = harmonic_columns(series.t, np.array([frequency]), near[-1])
        white = _whitened(view, waves)
        found, forms = _weigh_priors(white[0], left, near[-4:], forms, view.freedom)
        fit, before = found.coefficients, frequency
        harmonics, part = len(fit) // 2, np.s_[:, :, : len(fit)]
        if not held:
            start = np.array([frequency])
            frequency = _step(view, left, start, waves[part], white[part], fit[None])[0]
        is_still = abs(frequency - before) * series.scales.span * harmonics < 0.05
        may_grow = harmonics == near[-1] < lengths[-1]
        may_shrink = harmonics == near[-4:][0] > lengths[0]
        if is_still and not (may_grow or may_shrink):
            break
    return found._replace(frequency=float(frequency))
