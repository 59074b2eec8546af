"""What is said of each signal: its elements, its origin and its notes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from . import slow
from .aliases import window_peaks
from .judging import Verdict
from .loop import Outcome, Search
from .notes import Note, rival_note
from .origins import origin
from .refining import rival
from .setup import Setup
from .signals.base import Signal
from .solution import Solution
from .trials import log_expected, probability
from .view import log_gain

AT_EDGE = Note("at the edge of the band")
_RELATED = {2: "double", 3: "triple", 1 / 2: "half", 1 / 3: "third"}
#: A slow signal is possible up to this probability, which 8% of red series reach.
_POSSIBLE = 0.27
_RIVAL_ODDS = 100  # up to which an alias is named


@dataclass(frozen=True, eq=False, kw_only=True)
class Row:
    """A signal with its elements, on the scale of the series."""

    signal: Signal
    elements: dict[str, float]
    #: The chi-square without it, and the share of that which it takes.
    chi2: float
    power: float
    fap: float
    origin: str = "candidate"
    notes: tuple[Note, ...] = ()


class Rows(NamedTuple):
    """The signals that pass, the strongest first; those outside the band; and hints."""

    detected: list[Row]
    outside: list[Row]
    possible: list[Row]


def measured(search: Search, solution: Solution, verdict: Verdict) -> Row:
    """Return the row of a signal, which need not be one of the solution's."""
    signal, series = verdict.signal, search.solver.series
    rest = replace(solution, signals=[s for s in solution.signals if s is not signal])
    chi2 = search.solver.chi2(rest)
    return Row(
        signal=signal,
        elements=signal.elements(search.solver.regression(rest), series),
        chi2=chi2,
        power=1 - search.solver.chi2(rest.plus(signal)) / chi2,
        fap=probability(verdict.log_false_alarms),
    )


def _period_notes(
    setup: Setup, search: Search, solution: Solution, index: int
) -> list[Note]:
    signal, band = solution.signals[index], setup.request.band
    frequency, span = signal.frequency, search.solver.series.scales.span
    notes = []
    if signal.known:
        again = ", fitted again as it did not fit" * (not signal.held)
        notes.append(Note(f"known period{again}"))
    notes += signal.notes(search.solver.series)
    # The default band has no edge at its slow end, since a fit may go on.
    edges = [band.maximum] + [band.minimum] * bool(
        setup.request.reported[0] * span >= 1.01
    )
    if frequency * span < 1:
        notes.append(Note("period beyond the span, so the elements are uncertain"))
    elif not (signal.known or band.minimum <= frequency <= band.maximum):
        notes.append(Note("outside the default band"))
    elif not signal.known and np.abs(np.array(edges) - frequency).min() * span < 0.5:
        notes.append(AT_EDGE)
    alias = rival(search.solver, solution, signal, search.view_of(solution, index))
    if alias and alias[1] < np.log(_RIVAL_ODDS):
        ratio = frequency / alias[0].frequency
        what = next(
            (
                name
                for times, name in _RELATED.items()
                if abs(ratio / times - 1) < min(0.01, 1 / (frequency * span))
            ),
            "alias",
        )
        notes.append(rival_note(what, 1 / alias[0].frequency, np.exp(alias[1])))
    return notes


def rows_of(setup: Setup, search: Search, outcome: Outcome) -> Rows:
    request, solution, verdicts = setup.request, outcome.solution, outcome.verdicts
    window = window_peaks(setup.visits.series, request.day)
    covariances = search.solver.covariances(solution)
    rows, outside, (low, high) = [], [], request.reported
    strength = [round(verdict.gain, 3) for verdict in verdicts]
    if request.light_curve:  # where a tiny sharp wiggle can be the most significant
        strength = [
            signal.curve(search.solver.series).std() for signal in solution.signals
        ]
    for index in sorted(range(len(verdicts)), key=lambda k: -strength[k]):
        row = measured(search, solution, verdicts[index])
        row.elements.setdefault(
            "period_error", row.signal.period_error(covariances[index])
        )
        if not (row.signal.known or low <= row.signal.frequency <= high):
            outside.append(row)
            continue
        source, notes = origin(
            search.solver,
            solution,
            verdicts[index],
            setup.indicators,
            rotation=setup.rotation,
            window=window,
            day=request.day,
        )
        notes += _period_notes(setup, search, solution, index)
        rows.append(replace(row, origin=source, notes=tuple(notes)))
    return Rows(rows, outside, _possible(setup, search, outcome))


def _possible(setup: Setup, search: Search, outcome: Outcome) -> list[Row]:
    """Return the best rejected signal, if it is slow and white noise would pass it."""
    verdict, solver, series = outcome.rejected, search.solver, search.solver.series
    if not verdict or not search.threshold < verdict.log_false_alarms < log_expected(
        _POSSIBLE
    ):
        return []
    signal, (low, high) = verdict.signal, setup.request.reported
    cycles = signal.frequency * series.scales.span
    if not (
        slow.CYCLES[0] <= cycles <= slow.CYCLES[1] and low <= signal.frequency <= high
    ):
        return []
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    left = series.y - outcome.solution.curve(series) - signal.curve(series)
    white = DiagonalFactor(np.sqrt(left.var() / 2 + errors**2 + outcome.solution.extra))
    regression = Regression(
        series.t, white, solver.design(replace(outcome.solution, chosen=frozenset()))
    )
    both = Regression(
        series.t, white, np.column_stack([regression.design, signal.curve(series)])
    )
    y = series.y[:, None]
    gain = float(log_gain(regression, 1 - both.chi2(y)[0] / regression.chi2(y)[0]))
    if signal.log_false_alarms(search.band.inner, gain) > search.threshold:
        return []
    solution = verdict.without.plus(signal)
    row = measured(search, outcome.solution, verdict)
    row.elements.setdefault(
        "period_error", signal.period_error(solver.covariances(solution)[-1])
    )
    reason = Note(
        "white noise would pass it, but red noise can mimic {cycles:.1f} cycles"
    )
    notes = reason(cycles=cycles), *_period_notes(setup, search, solution, -1)
    return [replace(row, origin=signal.origin or "candidate", notes=notes)]
