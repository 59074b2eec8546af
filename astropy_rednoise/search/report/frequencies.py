"""The table of a pulsation paper: each sinusoid of a model, with its errors."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...spectral.regression import sinusoids
from ..model.solution import Solution
from ..model.solver import Solver
from ..signals.base import Sampling, Signal
from ..signals.combination import Combination, Orders
from ..signals.harmonics import LENGTHS


class Line(NamedTuple):
    """amplitude * sin(2π (frequency t + phase)), in the series' time and scale."""

    label: str
    frequency: float
    frequency_error: float
    amplitude: float
    amplitude_error: float
    phase: float
    phase_error: float
    #: The amplitude over the mean amplitude that the noise has at its frequency.
    snr: float


def _name(multiples: dict[int, int], offset: float, places: int) -> str:
    """Return a label such as ``2f1-f2``, from the multiple of each row's number."""
    ordered = sorted(multiples.items(), key=lambda pair: (pair[1] < 0, pair[0]))
    text = ""
    for number, multiple in ordered:
        if multiple:
            count = "" if abs(multiple) == 1 else abs(multiple)
            text += f"{'+' if multiple > 0 else '-'}{count}f{number}"
    if round(offset, places):
        text += f"{offset:+.{places}f}"
    return text.removeprefix("+")


def _orders(signal: Signal, order: int) -> Orders:
    """Return one of a signal's lines as multiples of the signals that are free."""
    return (
        signal.orders if isinstance(signal, Combination) else ((signal.label, order),)
    )


class _Names:
    """Says what each frequency is in terms of the rows'.

    A side peak is named by the nearest line of those, and its distance from that.
    """

    def __init__(self, solution: Solution, rows: list[Signal], span: float) -> None:
        self._rows = dict(enumerate(rows, 1))
        self._places = max(int(np.ceil(np.log10(span))) + 1, 0)
        #: By label, a signal's frequency as multiples of the rows'.
        self._multiples = {row.label: {number: 1} for number, row in self._rows.items()}
        of_rows = [
            line
            for line in solution.combinations
            if all(label in self._multiples for label, _ in line.orders)
        ]
        for signal in solution.free:
            if signal.label not in self._multiples:
                choices = [self._of(line, 1) for line in of_rows]
                for number, row in self._rows.items():
                    order = max(round(signal.frequency / row.frequency), 1)
                    if order <= row.harmonics or row.has_overtone(
                        signal.frequency, signal.lines()[1][0], span
                    ):
                        choices.append({number: order})
                    else:  # so high a multiple of a slow row lies near anything
                        choices.append({number: row.harmonics})
                self._multiples[signal.label] = min(
                    choices, key=lambda one: abs(self._sum(one) - signal.frequency)
                )

    def _sum(self, multiples: dict[int, int]) -> float:
        return sum(k * self._rows[number].frequency for number, k in multiples.items())

    def _of(self, signal: Signal, order: int) -> dict[int, int]:
        found: dict[int, int] = {}
        for label, times in _orders(signal, order):
            for number, multiple in self._multiples[label].items():
                found[number] = found.get(number, 0) + times * multiple
        return found

    def __call__(self, signal: Signal, order: int) -> str:
        multiples = self._of(signal, order)
        offset = order * signal.frequency - self._sum(multiples)
        return _name(multiples, offset, self._places)


def _harmonics(signal: Signal, filter_: int) -> tuple[Array, Array]:
    """Return a signal's harmonics in one filter, and their slopes by its parameters.

    Each is amplitude * exp(2πi phase). The parameters are its coefficients, and then
    those of its slopes.
    """
    count, size = min(signal.harmonics, int(LENGTHS[-1])), 8 * signal.harmonics + 248
    at = Sampling(np.arange(size) / size / signal.frequency, np.full(size, filter_))
    slopes = signal.slopes(at).copy()
    if slopes.size and not signal.held:  # at t = 0, the frequency moves no phase
        slopes[:, 0] = 0
    curves = np.column_stack([signal.curve(at), signal.columns(at), slopes])
    found = 2j * np.fft.rfft(curves, axis=0)[1 : count + 1] / size
    return found[:, 0], found[:, 1:]


def _noise_amplitudes(solver: Solver, solution: Solution, frequency: Array) -> Array:
    """Return the mean of the amplitudes that a fit to the noise alone would give."""
    factor, variances = solver.factor(solution), []
    for part in np.array_split(frequency, 1 + len(frequency) // 16):
        waves = factor.whiten(sinusoids(solver.series.t, part))
        variances.append(2 / np.sum(waves**2, axis=0).reshape(-1, 2).sum(axis=1))
    return np.sqrt(np.pi / 2 * np.concatenate(variances))


def lines_of(
    solver: Solver, solution: Solution, rows: list[Signal], filter_: int
) -> list[Line]:
    """Return the sinusoids of a solution, by falling amplitude.

    Parameters
    ----------
    solver : Solver
    solution : Solution
    rows : list of Signal
        Its independent signals, which are called f1, f2 and so on.
    filter_ : int
        The filter whose amplitudes and phases are given.
    """
    series, signals = solver.series, solution.steady
    signals = [signal for signal in signals if signal not in solution.events]
    if not signals:
        return []
    errors = solver.errors(solution)
    names, found = _Names(solution, rows, series.scales.span), []
    for signal in signals:
        block, frequency_error = errors.of(signal), errors.frequency_error(signal)
        for order, (value, slopes) in enumerate(
            zip(*_harmonics(signal, filter_), strict=True), 1
        ):
            # Along the phasor a step changes the amplitude, and across it the phase.
            amplitude = abs(value) + 1e-300
            turned = slopes * value.conjugate() / amplitude
            across = np.sqrt(turned.imag @ block @ turned.imag)
            line = Line(
                label=names(signal, order),
                frequency=order * signal.frequency,
                frequency_error=order * frequency_error,
                amplitude=amplitude,
                amplitude_error=np.sqrt(turned.real @ block @ turned.real),
                phase=np.angle(value) / (2 * np.pi) % 1,
                phase_error=min(across / amplitude / (2 * np.pi), 0.5),
                snr=np.nan,
            )
            found.append(line)

    noise = _noise_amplitudes(
        solver, solution, np.array([one.frequency for one in found])
    )
    pairs = zip(found, noise, strict=True)
    found = [line._replace(snr=line.amplitude / level) for line, level in pairs]
    return sorted(found, key=lambda line: -line.amplitude)
