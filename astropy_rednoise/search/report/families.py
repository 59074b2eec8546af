"""Which signals of a model are independent variations, and which are parts of those."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.solution import Solution
from ..signals.base import Signal, strongest_order


class Families(NamedTuple):
    """The signals that get rows, the largest first, and the others."""

    independent: list[Signal]
    parts: list[Signal]
    #: By the label of an independent signal, the parts that lie beside its lines.
    side_peaks: dict[int, list[Signal]]


def families(solution: Solution, span: float) -> Families:
    """Sort a solution's signals. Orbits, eclipses and sinusoids are all independent."""
    found = Families([], [], {})
    for signal in sorted(solution.signals, key=lambda one: -one.rms):
        if not signal.is_free:
            found.parts.append(signal)
        elif owner := _owner(signal, found, span):
            found.parts.append(signal)
            found.side_peaks[owner.label].append(signal)
        else:
            found.independent.append(signal)
            found.side_peaks[signal.label] = []
    return found


def _owner(signal: Signal, found: Families, span: float) -> Signal | None:
    """Return the larger signal that this one only modulates, if there is one."""
    if signal.known or not signal.may_modulate:
        return None
    order = strongest_order(signal)
    frequency, amplitude = order * signal.frequency, signal.lines()[1][order - 1]
    for other in found.independent:
        lines, amplitudes = other.lines()
        width = other.side_peak_width(span)
        if signal.in_covariance:
            width = max(width, signal.side_peak_width(span))
            if other.in_covariance:
                width = max(signal.line_width(span), other.line_width(span))
        is_beside = np.any(
            (np.abs(lines - frequency) < width) & (amplitudes > amplitude / 2)
        )
        # A steady curve with a quasi-periodic side peak is that of changing spots.
        spots = [s for s in found.side_peaks[other.label] if s.in_covariance]
        pairs = product([other, *spots], [frequency, signal.frequency])
        if is_beside or any(s.has_overtone(f, amplitude, span) for s, f in pairs):
            return other
    return None
