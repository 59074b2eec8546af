"""A whole assessment, from a series to its record: the steps in order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from astropy.modeling import Model

from ..._typing import Array, Record
from ...series import Series
from ...spectral.expected import expected_power
from ...spectral.periodogram import weighted_periodogram
from ..report.rows import measured
from ..report.summary import number
from ..request import Request
from ..run import solve
from ..signals.base import Sampling, strongest_order
from ..thresholds import POOR_FIT
from ..trials import log_expected, probability
from .noises import NoiseTest, acceptable, tested_under
from .stability import Stability
from .target import Claim, target_of

_DRAWN_FREQUENCIES = 150
_PERIODOGRAM_SIZE = 200_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """What the figure of an assessment shows, in the data's units."""

    #: The visits less all else that was fitted; and the signal at those times.
    t: Array
    y: Array
    dy: Array | None
    signal: Array
    #: One cycle of a steady signal, from phase 0 at the record's epoch.
    cycle: Array | None
    #: The periodogram of ``y``, as the square of a sinusoid's amplitude.
    frequency: Array
    power: Array
    #: On a coarser grid, a row for each noise model as fitted with no signal: its mean
    #: periodogram, and the power that a peak needs.
    grid: Array
    expected: Array
    levels: Array
    #: The height and the place of the signal's own peak.
    peak: float
    peak_frequency: float
    #: Rows of a time, and the Δ ln L in the data up to it.
    growth: Array


def _level(
    test: NoiseTest, grid: Array, mean: Array, peak: float, wanted: float
) -> Array:
    """Return a level that follows the mean periodogram, and is exact at the signal.

    The test is more sensitive than the periodogram. So the level stands to the signal's
    ``peak`` as the Δ ln L that the signal needs stands to the one that it has.
    """
    shape = mean * test.solver.band.inner.level(grid, wanted)
    gained = max(test.delta_log_likelihood, 1)
    needed = max(gained + test.verdict.log_false_alarms - log_expected(wanted), 1)
    signal = test.verdict.signal
    at_signal = np.interp(signal.frequency * strongest_order(signal), grid, shape)
    return shape / at_signal * peak * needed / gained


def _curves(tests: list[NoiseTest], best: NoiseTest, wanted: float) -> Curves:
    solver, verdict = best.solver, best.verdict
    series, signal, solution = solver.series, verdict.signal, verdict.solution
    design = np.column_stack([series.design, *solver.regressors(solution)])
    left = series.y - solution.curve(series)
    white = solver.factor(solution).whiten(np.column_stack([design, left]))
    left = left - design @ np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
    y = left + signal.curve(series)

    band = solver.band.inner.band
    frequency = band.grid()
    frequency = frequency[frequency <= 20 * signal.frequency + 100 * band.step]
    frequency = frequency[:: 1 + len(frequency) // _PERIODOGRAM_SIZE]
    grid = np.geomspace(frequency[0], frequency[-1], _DRAWN_FREQUENCIES)
    covariances = []
    for test in tests:
        without = test.verdict.without
        noise = test.solver.noise(without)
        covariance = noise.covariance(noise.states(without.x[None])[0])
        covariances.append(covariance.plus(without.extra))
    squared_amplitude = 4 * series.scale**2 / np.sum(series.weights**2)
    power = squared_amplitude * weighted_periodogram(series, frequency)(y[:, None])[0]
    expected = squared_amplitude * expected_power(series, grid, covariances)
    distance = np.abs(frequency - signal.frequency * strongest_order(signal))
    is_near = distance <= max(signal.line_width(series.scales.span), distance.min())
    peak = float(power[is_near].max())
    levels = [
        _level(test, grid, mean, peak, wanted)
        for test, mean in zip(tests, expected, strict=True)
    ]
    turn = Sampling(np.linspace(0, 1, 300 + 20 * signal.harmonics) / signal.frequency)
    epoch = series.nuisance.epoch
    return Curves(
        t=epoch + series.t,
        y=series.scale * y,
        dy=None if series.errors is None else series.scale * series.errors,
        signal=series.scale * signal.curve(series),
        cycle=series.scale * signal.curve(turn) if signal in solution.steady else None,
        frequency=frequency,
        power=power,
        grid=grid,
        expected=expected,
        levels=np.array(levels),
        peak=peak,
        peak_frequency=float(frequency[is_near][power[is_near].argmax()]),
        growth=Stability(solver, verdict).growth() + np.array([epoch, 0]),
    )


def _signal_record(best: NoiseTest) -> Record:
    solver, verdict = best.solver, best.verdict
    series, signal = solver.series, verdict.signal
    elements, stability = measured(solver, verdict).elements, Stability(solver, verdict)
    scale, epoch = series.scale, series.nuisance.epoch
    is_steady = signal in verdict.solution.steady
    rms = np.std(signal.curve(series)) if is_steady else signal.rms
    segments = [
        segment._replace(
            start=segment.start + epoch,
            stop=segment.stop + epoch,
            amplitude=segment.amplitude * scale,
            amplitude_error=segment.amplitude_error * scale,
        )
        for segment in stability.segments()
    ]
    others = [s for s in verdict.solution.free if s is not signal]
    return {
        "period": 1 / float(signal.frequency),
        "period_error": number(elements["period_error"]),
        "amplitude": float(elements["amplitude"] * scale),
        "amplitude_error": number(elements["amplitude_error"] * scale),
        "rms": float(rms * scale),
        "cycles": float(signal.frequency * series.scales.span),
        "shape": signal.shape,
        "quality": number(elements.get("quality", np.nan)),
        "fitted_beside": [1 / float(other.frequency) for other in others],
        "epoch": float(epoch),
        "segments": [{k: float(v) for k, v in s._asdict().items()} for s in segments],
        "stability": number(stability.p_value()),
    }


def assess(
    series: Series,
    request: Request,
    claim: Claim | None,
    models: list[Model],
    trials: float,
    progress: Callable[[], object],
) -> tuple[Record, Curves]:
    """Assess the signal that a claim stands for; return the record, and what to draw.

    ``progress`` is called after the search, and after each model.
    """
    setup, search, outcome = solve(series, request)
    target = target_of(setup, search, outcome, claim)
    progress()
    tests = []
    for model in models:
        tests.append(tested_under(setup, target, model))
        progress()
    accepted = acceptable(tests)
    best = min(accepted, key=lambda test: test.criterion)
    deciding = max(accepted, key=lambda test: test.verdict.log_false_alarms)
    lowest, warnings = min(test.criterion for test in tests), []
    if best.goodness_of_fit < POOR_FIT:
        warnings.append(
            f"No noise model fits well (p = {best.goodness_of_fit:.2g}), so the "
            "probabilities may be wrong. Try others in noise=, or sums of them."
        )
    record = _signal_record(best) | {
        "fap": probability(deciding.verdict.log_false_alarms + np.log(trials)),
        "trials": trials,
        "claimed_period": 1 / claim.frequency if claim else None,
        "claim_excluded": target.is_excluded,
        "known": bool(best.verdict.signal.known),
        "false_alarm_probability": request.probability,
        "min_period": 1 / float(request.band.maximum),
        "max_period": 1 / float(request.band.minimum),
        "models": [
            {
                "noise": test.name,
                "criterion": test.criterion - lowest,
                "goodness_of_fit": test.goodness_of_fit,
                "acceptable": test in accepted,
                "delta_log_likelihood": test.delta_log_likelihood,
                "fap_pointwise": test.fap_pointwise,
                "fap": test.fap,
                "rotation": test.rotation,
                "regressors": test.regressors,
            }
            for test in tests
        ],
        "notes": list(map(str, target.notes)),
        "warnings": warnings,
    }
    return record, _curves(tests, best, request.probability)
