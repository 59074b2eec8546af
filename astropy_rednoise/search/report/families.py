"""Which signals of a model are independent variations, and which are parts of those."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..band import FEW_CYCLES
from ..model.solution import Solution
from ..signals.base import Signal, strongest_order
from ..signals.combination import Combination
from ..signals.periodic import PeriodicCurve
from ..signals.quasiperiodic import QuasiPeriodicSignal
from ..view import resolved

#: Harmonic k of a rotation may have this many times 1/k² of its amplitude, and may lie
#: this share of the harmonics' spacing from its place.
_OVERTONE, _OFF_LINE = 2.0, 0.2


class Families(NamedTuple):
    """The signals that get rows, and the others."""

    independent: list[Signal]
    parts: list[Signal]
    #: By the label of an independent signal, the parts that lie beside its own lines.
    side_peaks: dict[int, list[Signal]]


def size_of(signal: Signal) -> float:
    """Return a signal's root mean square."""
    if isinstance(signal, QuasiPeriodicSignal):
        return float(np.sqrt(signal.variances.sum()))
    return float(np.sqrt(np.sum(signal.lines()[1] ** 2) / 2))


def _is_overtone(
    frequency: float, amplitude: float, spots: QuasiPeriodicSignal
) -> bool:
    """Tell whether a line is a rotation's harmonic, beyond those that are fitted.

    Those of a spot's light curve fall as the square of their order.
    """
    turns = frequency / spots.frequency
    order = max(round(turns), 1)
    largest = _OVERTONE * np.sqrt(2 * spots.variances.sum()) / order**2
    return order > 1 and abs(turns - order) < _OFF_LINE and amplitude < largest


def _is_harmonic(
    frequency: float, amplitude: float, curve: Signal, span: float
) -> bool:
    """Tell whether a line is unresolved from a harmonic that a steady curve may have.

    Far beyond those that are fitted, a harmonic is small: a large line is there by
    chance, as one in ten is among a hundred modes.
    """
    order = round(frequency / curve.frequency)
    # Among the harmonics of a slow curve, any frequency would be near one.
    is_slow = curve.frequency * span <= FEW_CYCLES
    if is_slow or resolved(frequency, [order * curve.frequency], span):
        return False
    if order <= 2 * curve.harmonics:
        return True
    return bool(amplitude < _OVERTONE * curve.lines()[1].max() / order**2)


def _modulates(signal: Signal, other: Signal, span: float) -> bool:
    """Tell whether a signal lies beside a line of another, which it only modulates."""
    order = strongest_order(signal)
    frequency, amplitude = order * signal.frequency, signal.lines()[1][order - 1]
    if isinstance(other, QuasiPeriodicSignal):
        own = frequency, signal.frequency
        if any(_is_overtone(line, amplitude, other) for line in own):
            return True
    elif other.normal_prior and _is_harmonic(frequency, amplitude, other, span):
        return True
    lines, amplitudes = other.lines()
    width = other.line_width(span)
    if isinstance(signal, QuasiPeriodicSignal):
        width = max(width, signal.line_width(span))
    is_near = np.abs(lines - frequency) < width
    return bool(np.any(is_near & (amplitudes > amplitude / 2)))


def families(solution: Solution, span: float) -> Families:
    """Sort a solution's signals, the largest first.

    Orbits, eclipses and plain sinusoids are all independent.
    """
    return _families(solution.signals, span)


# Every pair is compared, and the loop asks about one model many times.
@lru_cache(4)
def _families(unsorted: tuple[Signal, ...], span: float) -> Families:
    found, owners = Families([], [], {}), {}
    signals = sorted(unsorted, key=size_of, reverse=True)
    for k, signal in enumerate(signals):
        is_curve = isinstance(signal, PeriodicCurve | QuasiPeriodicSignal)
        larger = signals[:k] if is_curve and not signal.known else []
        beside = next(
            (other for other in larger if _modulates(signal, other, span)), None
        )
        if isinstance(signal, Combination) or beside:
            found.parts.append(signal)
        else:
            found.independent.append(signal)
            found.side_peaks[signal.label], owners[signal.label] = [], signal.label
        if beside and beside.label in owners:
            owners[signal.label] = owners[beside.label]
            found.side_peaks[owners[signal.label]].append(signal)
    return found
