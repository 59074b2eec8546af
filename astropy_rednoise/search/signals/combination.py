"""A sum or difference of the frequencies of other signals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ...spectral.regression import sinusoids
from ..band import SearchBand
from ..view import View, resolved
from .base import LOG_RANGE, Candidate, Points, Prior, Signal
from .harmonics import harmonic_columns

#: Pairs of a mode's label and its multiple, sorted by label.
Orders = tuple[tuple[int, int], ...]
#: Only the strongest few modes are combined, in the first few of their harmonics.
PARENTS, _HARMONICS = 4, 8
_MOST_OFFERED = 100
_OFFSET = 0.05  # cycles per span, by which a slow change of a line may move its peak


@dataclass(frozen=True, eq=False)
class Combination(Signal):
    """A sinusoid whose frequency is tied to those of its parents, so has no trials."""

    shape, is_free = "combination", False

    orders: Orders = ()

    def columns(self, at: Points) -> Array:
        return harmonic_columns(at.t, np.array([self.frequency]), 1)[0]

    def slopes(self, at: Points) -> Array:
        return np.zeros((len(at.t), 0))

    @property
    def freedom(self) -> float:
        return 2

    def multiple_of(self, parent: Signal) -> int:
        return dict(self.orders).get(parent.label, 0)

    def prior(self, band: SearchBand) -> Prior:
        return Prior(_log_prior(self.orders), np.zeros(0), np.zeros((0, 0)))

    @classmethod
    def propose(cls, view: View) -> list[Candidate]:
        """A periodogram does not tell the parents: see `combinations`."""
        return []

    def refitted(self, view: View) -> Candidate:
        return Candidate(0.0, self)


def _order(orders: Orders) -> int:
    return sum(abs(multiple) for _, multiple in orders)


def _log_prior(orders: Orders) -> float:
    """There are more combinations of a high order, and more of several parents."""
    return -float((len(orders) - 1) * np.log(_order(orders)) + 1)


def _frequency(orders: Orders, frequencies: dict[int, float]) -> float:
    return sum(multiple * frequencies[label] for label, multiple in orders)


def tied(signals: Sequence[Signal]) -> list[Signal]:
    """Return the signals, with each combination moved to where its parents put it."""
    frequencies = {signal.label: signal.frequency for signal in signals}
    return [
        replace(signal, frequency=_frequency(signal.orders, frequencies))
        if isinstance(signal, Combination)
        else signal
        for signal in signals
    ]


def _neighbours(modes: list[Signal], present: list[Orders]) -> list[Orders]:
    """Return the combinations one step from a line of the model, lowest order first."""
    frequencies = {mode.label: mode.frequency for mode in modes}
    lines = [orders for orders in present if all(k in frequencies for k, _ in orders)]
    for mode in modes:
        for order in range(1, min(mode.harmonics, _HARMONICS) + 1):
            lines.append(((mode.label, order),))

    found = set()
    for line in lines:
        for label in frequencies:
            for step in (1, -1):
                multiples = dict(line)
                multiples[label] = multiples.get(label, 0) + step
                orders = tuple(sorted(pair for pair in multiples.items() if pair[1]))
                if _frequency(orders, frequencies) < 0:
                    orders = tuple((k, -multiple) for k, multiple in orders)
                if len(orders) > 1 and orders not in present:
                    found.add(orders)
    return sorted(found, key=lambda orders: (_order(orders), orders))[:_MOST_OFFERED]


def offered_combinations(
    modes: list[Signal], present: list[Combination]
) -> tuple[list[Orders], Array]:
    """Return the orders and frequencies of the next combinations of the strongest."""
    parents = sorted(modes, key=lambda mode: -mode.lines()[1].max())[:PARENTS]
    offered = _neighbours(parents, [one.orders for one in present])
    known = {mode.label: mode.frequency for mode in parents}
    return offered, np.array([_frequency(orders, known) for orders in offered])


def combinations(
    view: View, modes: list[Signal], present: list[Combination]
) -> list[Combination]:
    """Return the further combinations of some modes that would raise the score.

    Parameters
    ----------
    view : View
        What the model leaves.
    modes : list of Signal
        The model's signals that may be parents.
    present : list of Combination
        Those that the model holds already.
    """
    series, span = view.series, view.series.scales.span
    offered, frequencies = offered_combinations(modes, present)
    if not offered:
        return []

    # The Bayes factor of a sinusoid with z = Δ ln L is about exp(z) / (z LOG_RANGE).
    waves = view.regression.residuals(sinusoids(series.t, frequencies))
    norms = np.einsum("ij,ij->j", waves, waves).reshape(-1, 2).mean(axis=1) + 1e-12
    products = (view.residuals @ waves).reshape(-1, 2)
    variance = view.chi2 / (len(series) - view.regression.design.shape[1])
    z = np.sum(products**2, axis=1) / norms / variance / 2
    gains = z - np.log((1 + z) * LOG_RANGE) + [_log_prior(one) for one in offered]

    taken = [
        0.0,
        *view.fitted,
        *np.concatenate([signal.lines()[0] for signal in (*modes, *present)]),
    ]
    found = []
    for k in np.flatnonzero(gains > 0):
        coefficients = products[k, ::-1] / norms[k]
        line = Combination(float(frequencies[k]), offered[k], coefficients=coefficients)
        if resolved(line.frequency, taken, span) and _is_at_peak(line, view, variance):
            taken.append(line.frequency)
            found.append(line)
    return found


def _is_at_peak(line: Combination, view: View, variance: float) -> bool:
    """Tell whether the residuals' peak lies at a tied frequency, and not just near it.

    An independent mode that was tied would pull its parents from their frequencies.
    """
    series, columns = view.series, line.columns(view.series)
    cosine, sine = line.coefficients
    slope = 2 * np.pi * series.t * (columns @ [sine, -cosine])
    white = view.regression.residuals(np.column_stack([columns, slope]))
    inverse = np.linalg.pinv(white.T @ white, hermitian=True)
    offset, error = (
        (inverse @ (view.residuals @ white))[2],
        np.sqrt(variance * inverse[2, 2]),
    )
    return bool(abs(offset) < max(3 * error, _OFFSET / series.scales.span))
