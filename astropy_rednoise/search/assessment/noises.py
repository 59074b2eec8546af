"""One signal's verdict under each of several noise models."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.modeling import Model

from ...fitting.components import model_name
from ...models import Rotation
from ...spectral.regression import Regression
from ..model.solution import Solution, better
from ..model.solver import Solver
from ..moves.noise import choose_noise, with_rotation
from ..probability.verdict import Judge, Verdict
from ..report.families import families
from ..setup import Setup, has_period
from ..thresholds import CLEAR_GAIN, NOTABLE_GAIN, POOR_FIT
from ..trials import probability
from .target import Target


@dataclass(frozen=True, eq=False, kw_only=True)
class NoiseTest:
    """The test of a signal under one noise model."""

    name: str
    solver: Solver
    verdict: Verdict
    #: Akaike's, from the higher of the scores with the signal and without it.
    criterion: float
    goodness_of_fit: float
    delta_log_likelihood: float
    #: The period of the rotation in the better fit, and that fit's regressors.
    rotation: float | None
    regressors: list[str]

    @property
    def fap(self) -> float:
        return probability(self.verdict.log_false_alarms)

    @property
    def fap_pointwise(self) -> float:
        """The share of the false alarms that lies within one resolution element."""
        band, signal = self.solver.band, self.verdict.signal
        if signal.known:
            return self.fap
        share = band.inner.density(signal.frequency) / self.solver.series.scales.span
        log_share = float(np.log(np.minimum(share, 1)))
        return probability(self.verdict.log_false_alarms + log_share)


def _log_likelihood(solver: Solver, solution: Solution) -> float:
    """Return ln L with the offsets integrated out, and the signals as fitted."""
    series, factor = solver.series, solver.factor(solution)
    design = np.column_stack([series.design, *solver.regressors(solution)])
    chi2 = Regression(series.t, factor, design).chi2(
        solver.residuals(solution)[:, None]
    )
    offsets = Regression(series.t, factor, series.design)
    return float(-chi2[0] / 2 - offsets.half_log_determinant)


def _rotation(setup: Setup, solver: Solver, solution: Solution) -> float | None:
    if state := solver.noises.states(solution.terms, solution.x).get(Rotation):
        return float(np.exp(state.log_tau))
    return setup.rotation.period if setup.rotation and has_period(setup.noise) else None


def tested_under(setup: Setup, target: Target, model: Model) -> NoiseTest:
    """Fit a noise model with the signal and without it, and judge the signal."""
    solver, found, label = (
        setup.with_noise(model).solver(),
        target.solution,
        target.label,
    )
    signal = found.signal(label)
    side_peaks = families(found, solver.series.scales.span).side_peaks.get(label, [])

    def less_signal(solution: Solution) -> Solution:
        return solution.less(signal, *side_peaks)

    alone = solver.noise_alone()
    start = replace(
        alone, signals=found.signals, extra=found.extra, chosen=found.chosen
    )
    has_changed = len(less_signal(found).signals) > 0 or bool(found.extra.any())
    without = choose_noise(solver, solver.fit(less_signal(start), wide=has_changed))
    whole = choose_noise(solver, solver.fit(start.with_noise_of(without), wide=True))
    # No rotation takes the place of a signal that gains far more than a clear one.
    if Rotation in found.terms or whole.score < without.score + 10 * CLEAR_GAIN:
        whole, without = with_rotation(solver, whole), with_rotation(solver, without)
    # If this fit had stuck, the signal would gain what the noise should have.
    without = better(without, solver.fit(less_signal(whole), against=without))
    verdict = Judge(solver, thorough=True)(whole, label, without)
    best = better(whole, without)
    return NoiseTest(
        name=model_name(model),
        rotation=_rotation(setup, solver, best),
        regressors=sorted(best.chosen - {*solver.drift}),
        solver=solver,
        verdict=verdict,
        criterion=2 * len(solver.noises[()].space.ranges) - 2 * best.score,
        goodness_of_fit=solver.view(best).whiteness,
        delta_log_likelihood=(
            _log_likelihood(solver, whole) - _log_likelihood(solver, without)
        ),
    )


def acceptable(tests: list[NoiseTest]) -> list[NoiseTest]:
    """Return the models that the data support; if all fit badly, the least bad."""
    fitting = [test for test in tests if test.goodness_of_fit >= POOR_FIT] or tests
    lowest = min(test.criterion for test in tests)
    # One that is worse by a notable gain, or 10 in the criterion, has essentially no
    # support (Burnham & Anderson 2004, Sociological Methods & Research 33, 261).
    supported = [t for t in tests if t.criterion <= lowest + 2 * NOTABLE_GAIN]
    return [test for test in supported if test in fitting] or supported
