"""Planet or star: the evidence on where a signal comes from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ..._typing import Array, Record
from ...models import Rotation
from ...spectral.factor import DiagonalFactor
from ...spectral.regression import Regression
from ..indicators import Indicator, StellarRotation, log_false_rotations
from ..model.solution import ROTATION_PERIOD, Solution, price_of
from ..model.solver import Solver, independent
from ..notes import Note
from ..probability.verdict import Verdict
from ..signals.base import Sampling, Signal, strongest_order
from ..thresholds import (
    CLEAR_GAIN,
    MARGINAL,
    NOTABLE_GAIN,
    OBVIOUS,
    POOR_FIT,
    SLOW_CYCLES,
)
from ..trials import Trials, probability
from ..view import highest, resolved, sinusoid_gains
from .calendar import PARTS, near_calendar

_LOST = 1 / 3  # of a signal's gain, to a regression
_CYCLE_SHARE = 0.4  # of an indicator's variance
#: A signal's standard deviation over that of the residuals.
_WEAK, _MODEST = 2, 5
#: On a harmonic of the rotation, to this share of their spacing, a probability that is
#: not obvious rests on the assumed strength of that harmonic.
_ON_LINE = 0.07


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What speaks for the star as the source of a signal."""

    seen: float  # its Δ ln L in the indicators that show it
    lost: float  # the share of its own Δ ln L that a regression on one takes
    height: float  # its standard deviation over that of the residuals
    cycles: float
    turns: float  # its frequency over that of a certain rotation, or 0
    near: bool  # a harmonic of the rotation
    changes: bool  # between seasons
    faint: bool

    @property
    def hidden_by_rotation(self) -> bool:
        order = round(self.turns)
        return self.faint and order in PARTS and abs(self.turns - order) < _ON_LINE

    @property
    def is_activity(self) -> bool:
        # Any slow, strong signal and any slow indicator look alike.
        plain = self.seen > CLEAR_GAIN and (
            self.cycles > SLOW_CYCLES[1] or self.height < _MODEST
        )
        hints = (
            self.height < _WEAK and int(self.seen > 0) + self.near + self.changes >= 2
        )
        return bool(self.lost > _LOST or plain or hints or self.hidden_by_rotation)


def _lost(solver: Solver, verdict: Verdict, name: str) -> float:
    """Return the share of a signal's gain that a regression on an indicator takes."""
    columns, found = verdict.signal.tangent(solver.series), []
    bare = verdict.without.chosen & {*solver.drift}
    for chosen in (bare, bare | {name}):
        without = solver.fit_noise(replace(verdict.without, chosen=chosen), wide=True)
        found.append(solver.column_gain(without, columns))
    return 1 - found[1] / max(found[0], 1e-3)


def steadiness(solver: Solver, solution: Solution, signal: Signal) -> float | None:
    """Return the p-value of one amplitude and phase for all seasons, if any."""
    t, regression = solver.series.t, solver.regression(solution)
    seasons = min(4, int(np.ptp(t) * signal.frequency / 2), len(t) // 15)
    if seasons < 2:
        return None
    # Each cut goes in the longest gap near an equal share of the points.
    near = np.arange(1, seasons)[:, None] * len(t) // seasons + np.arange(
        -len(t) // 16, len(t) // 16
    )
    cuts = near[np.arange(seasons - 1), np.diff(t)[near].argmax(axis=1)]
    curves = signal.tangent(solver.series)[:, :2]
    columns = np.hstack([curves * (t > t[cut])[:, None] for cut in cuts])
    left = regression.residuals(solver.residuals(solution)[:, None])[:, 0]
    basis = independent(regression.residuals(columns))
    return float(chdtrc(basis.shape[1], np.sum((left @ basis) ** 2)))


def near_rotation(frequency: float, period: float, window: Array, span: float) -> str:
    """Name the harmonic of the rotation, or its alias, that a frequency is near."""
    for shifts, prefix in ((np.zeros(1), ""), (np.r_[window, -window], "an alias of ")):
        for order, part in PARTS.items():
            # Spots drift and differential rotation spreads the line.
            width = max(0.1 / period, 1 / span)
            if np.any(np.abs(np.abs(order / period + shifts) - frequency) < width):
                return f"near {prefix}{part}the rotation"
    return ""


def origin(
    solver: Solver,
    solution: Solution,
    verdict: Verdict,
    indicators: list[Indicator],
    rotation: StellarRotation | None,
    window: Array,
    day: float | None,
) -> tuple[str, list[Note]]:
    """Return 'activity', 'calendar' or 'candidate', and the evidence."""
    signal, series, notes = verdict.signal, solver.series, []
    if signal.in_covariance:
        return signal.origin or "candidate", []
    span, lost = series.scales.span, 0.0
    seen = sorted(
        (i.gain(signal.tangent(Sampling(i.t))[:, :2]), i.name) for i in indicators
    )
    seen = [pair for pair in seen[::-1] if pair[0] > NOTABLE_GAIN][:2]
    if seen:
        lost = max(_lost(solver, verdict, name) for _, name in seen)
        where = " and ".join(f"{name} (gain {gain:.0f})" for gain, name in seen)
        takes = f"takes {min(lost, 1):.0%}" if lost > 0.05 else "leaves it"
        also = Note("also in {where}; regression {takes}")
        notes.append(also(where=where, takes=takes))
    elif indicators:
        notes.append(Note("in no indicator"))
    period = rotation.period if rotation else None
    near = near_rotation(signal.frequency, period, window, span) if period else ""
    steady = steadiness(solver, solution, signal)
    changes = steady is not None and steady < POOR_FIT
    holds = steady is not None and not changes
    line = strongest_order(signal) * signal.frequency
    calendar = near_calendar(line * day, series.t / day) if day else ""
    remarks = (
        "changes between seasons" * changes,
        near and near + ", but steady" * holds,
    )
    notes += map(Note, filter(None, [*remarks, calendar]))
    # Neither spots nor an instrument make a wave far above the scatter that they leave.
    left, basis = solver.residuals(solution), solver.design(solution)
    left = left - basis @ (basis.T @ left)
    height = signal.curve(series).std() / left.std()
    # Against a steady signal, only a certain rotation counts, and none of its aliases.
    certain = rotation.period if rotation and rotation.certain else 0
    direct = bool(
        certain and near_rotation(signal.frequency, certain, window[:0], span)
    )
    evidence = Evidence(
        seen=sum(gain for gain, _ in seen),
        lost=lost,
        height=height,
        cycles=signal.frequency * span,
        turns=signal.frequency * certain,
        near=bool(near) and (direct or not holds),
        changes=changes,
        faint=verdict.log_false_alarms > OBVIOUS and not signal.known,
    )
    if evidence.hidden_by_rotation:
        notes.append(Note("too faint to tell from it"))
    # The probability charges a rival rotation for its period, as the signal is charged.
    is_rivalled = Rotation in {*verdict.without.terms} - {*solution.terms}
    if (
        is_rivalled
        and not signal.known
        and verdict.log_false_alarms > np.log(0.01) - ROTATION_PERIOD
    ):
        notes.append(Note("a rotation would fit nearly as well"))
    if evidence.is_activity:
        return "activity", notes
    seasonal = calendar and height < _WEAK and not signal.known
    return "calendar" if seasonal else "candidate", notes


def rotation_in_noise(solver: Solver, solution: Solution) -> Record | None:
    """Return the period, error and probability of a rotation that the values show."""
    noises = solver.noises
    if not (noises.rotation_periods and Rotation in solution.terms):
        return None
    states = noises.states(solution.terms, solution.x)
    period = float(np.exp(states.pop(Rotation).log_tau))
    terms, x = noises.with_states(solution.terms, solution.x, states)
    without = solver.fit(replace(solution, terms=terms, x=x), wide=True)
    gain = max(solution.score - without.score + price_of(Rotation), 0)
    count = log_false_rotations(gain, float(np.ptp(np.log(noises.rotation_periods))))
    place = noises.places(solution.terms)[Rotation][0]
    error = period * float(np.sqrt(solver.covariance(solution)[place, place]))
    return {"period": period, "period_error": error, "fap": probability(count)}


def cycle(
    solver: Solver,
    solution: Solution,
    indicators: list[Indicator],
    trials: Trials,
    slowest: float,
) -> tuple[float, str] | None:
    """Return a slow period that an indicator and the data share, but that has no row.

    Both show it plainly against white noise; the red noise or a regression took it.
    """
    series, span = solver.series, solver.series.scales.span
    grid = np.arange(0.7 / span, slowest, 0.05 / span)
    if len(grid) < 3 or not indicators:
        return None
    bare = replace(solution, chosen=solution.chosen & {*solver.drift})
    white = Regression(
        series.t, DiagonalFactor(np.ones(len(series))), solver.design(bare)
    )
    ours = trials.log_false_alarms(grid, sinusoid_gains(white, series.y, grid))
    found = []
    for indicator in indicators:
        own = indicator.solver.series
        gain = sinusoid_gains(Regression.weighted(own), own.y, grid)
        for top in highest(gain, 1):
            share = -np.expm1(-2 * gain[top] / len(own))
            count = max(
                trials.log_false_alarms(grid[top], gain[top]),
                ours[max(top - 5, 0) : top + 6].min(),
            )
            if (
                top > 0
                and share > _CYCLE_SHARE
                and count < MARGINAL
                and resolved(
                    grid[top], [s.frequency for s in solution.signals], span / 2
                )
            ):
                found.append((-share, 1 / grid[top], indicator.name))
    return min(found)[1:] if found else None
