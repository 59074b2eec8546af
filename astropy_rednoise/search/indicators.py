"""Activity indicators: cleaned, with their own red noise and rotation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._blocks import chunks
from .._typing import Array
from .._warnings import collected
from ..fitting.components import ModelSpec
from ..fitting.gaussian import GaussianNoise
from ..models import AR1, Rotation
from ..models._smooth import Smooth
from ..series import Series, build_series
from ..series.marks import is_mark
from .band import SearchBand
from .model.noise import NoiseModels
from .model.solution import NOISE_TERM, Solution, price_of
from .model.solver import Solver
from .moves.noise import with_outliers
from .thresholds import FEWEST_POINTS, WILD

#: False rotations for each e-fold of period, which ``benchmarks.activity`` checks.
_CROSSINGS = 0.3
_ROTATION_DAYS = 2, 200


class StellarRotation(NamedTuple):
    """Its period, the indicator that shows it, and whether it is beyond doubt."""

    period: float
    indicator: str
    certain: bool


def cleaned(values: Array, groups: Array) -> Array:
    """Return an indicator about each instrument's median; NaN where it says nothing."""
    values = np.where(np.isfinite(values), values, np.nan)
    for mark in np.unique(values[is_mark(values) | np.isin(values, (-1, 0))]):
        if np.sum(values == mark) > max(2, 0.05 * len(values)) and np.any(
            values % 1 > 0
        ):
            values[values == mark] = np.nan
    for group in np.unique(groups):
        rows = (groups == group) & np.isfinite(values)
        if rows.any():
            own = values[rows] - np.median(values[rows])
            spread = np.quantile(np.abs(own), 0.75) / 1.15
            usable = (np.abs(own) < WILD * spread) & (len(own) > 2)
            values[rows] = np.where(usable, own, np.nan)
    return values


def rotation_periods(series: Series, day: float | None) -> tuple[float, float]:
    """Return the shortest and the longest period at which a rotation is sought."""
    if not day:
        return 2 * series.scales.spacing, series.scales.span / 4
    return _ROTATION_DAYS[0] * day, min(series.scales.span / 4, _ROTATION_DAYS[1] * day)


def log_false_rotations(gain: float, log_range: float) -> float:
    """Return ln of the number of rotations with a Δ ln L that noise would show.

    The form is that of a likelihood ratio that is maximised over a period (Gross &
    Vitells 2010, EPJC 70, 525), whose logarithm has some range.
    """
    return float(np.log(_CROSSINGS * log_range * (1 + gain)) - gain)


def _solver(model: AR1, band: SearchBand) -> Solver:
    """Return the solver for a noise model, on the series of a band."""
    size = len(model.param_names)
    spec = ModelSpec(model, np.ones(size), (None,) * size)
    return Solver(NoiseModels.only(GaussianNoise(spec, band.series, False)), band)


class _Start(NamedTuple):
    """The coordinates of AR(1) plus rotation, in their order. All are logarithms."""

    tau: float
    period: float
    coherence: float
    second_harmonic: float
    red_variance: float
    rotation_variance: float
    white_variance: float


def _odds_against(x: Array) -> float:
    """Return ln of the prior odds against a second harmonic that rivals the first."""
    return 2 * max(_Start(*x).second_harmonic - np.log(0.5), 0) ** 2


def _rotation_starts(plain: Array, shortest: float, longest: float) -> Array:
    """Return starts at each period, given the coordinates of a fit of AR(1) alone."""
    tau, red, white = plain
    total = np.logaddexp(red, white)
    beside_the_red_noise = _Start(
        tau=tau,
        period=np.nan,
        coherence=0.7,
        second_harmonic=-0.5,
        red_variance=red - 0.2,
        rotation_variance=total - 2,
        white_variance=white - 0.3,
    )
    beside_a_cycle = beside_the_red_noise._replace(
        tau=np.log(4 * longest),
        coherence=0.5,
        red_variance=red - 1,
        rotation_variance=total - 1,
    )
    opposite_spots = beside_a_cycle._replace(second_harmonic=0.7)
    periods = np.arange(np.log(shortest), np.log(longest), 0.1)
    mixes = beside_the_red_noise, beside_a_cycle, opposite_spots
    return np.array([mix._replace(period=p) for mix in mixes for p in periods])


@dataclass(frozen=True, eq=False)
class Indicator:
    """An indicator at each visit, and the fit of its own noise."""

    name: str
    values: Array
    solver: Solver
    solution: Solution
    #: The period, coherence and Δ ln L of the rotation in it.
    rotation: tuple[float, float, float] | None = None

    @classmethod
    def of(cls, name: str, values: Array, band: SearchBand) -> "Indicator | None":
        """Fit AR(1) noise to an indicator, unless too little of it is there."""
        rows, visits = np.isfinite(values), band.series
        if rows.sum() < FEWEST_POINTS + len(visits.nuisance.labels) or not np.ptp(
            visits.t[rows]
        ):
            return None
        with collected():  # an instrument with one value is of no concern
            labels = visits.groups[rows].astype(str)
            series = build_series(visits.t[rows], values[rows], instrument=labels)
        solver = _solver(AR1(), replace(band, series=series))
        solution = with_outliers(solver, solver.noise_alone(), refit=True)
        return cls(name, values, solver, solution)

    @property
    def t(self) -> Array:
        """Its times, counted as those of the visits."""
        return self.solver.series.t + self.solver.series.nuisance.epoch

    def columns(self, t: Array) -> dict[str, Array]:
        """Return the regressors that it offers at the visits' times.

        It says nothing itself in its gaps. Velocities follow the slope of a spot's
        effect too (Aigrain, Pont & Zucker 2012, MNRAS 419, 3147), so the rotation in
        it is offered apart, with its slope.
        """
        found = {self.name: np.nan_to_num(self.values)}
        if self.rotation:
            noise, y = self.solver.noise(self.solution), self.solver.series.y
            weights = self.solver.regression(self.solution).precision(y[:, None])[:, 0]
            spots = noise.states(self.solution.x[None])[0, 2:7]
            step = 1e-4 * self.rotation[0]
            early, late = (
                np.concatenate(
                    [
                        Rotation.covariance(t[part, None] + shift - self.t, *spots)
                        @ weights
                        for part in chunks(len(t), 1e6 / len(y))
                    ]
                )
                for shift in (-step, step)
            )
            found[f"rotation in {self.name}"] = early + late
            found[f"slope of {self.name}"] = late - early
        return {name: column / column.std() for name, column in found.items()}

    def gain(self, columns: Array) -> float:
        """Return the log likelihood that curves at its times gain, under its noise."""
        return self.solver.column_gain(self.solution, columns)

    def rotation_error(self) -> float:
        """Return the error of the rotation's period."""
        covariance = self.solver.covariance(self.solution)
        return float(np.exp(self.solution.x[1]) * np.sqrt(covariance[1, 1]))

    def log_false_rotations(self) -> float:
        """Return ln of the number of rotations as clear that noise would show.

        The rival has two red terms, as of a cycle and of granulation: against one
        alone, any second time scale looks like a rotation.
        """
        rivals = []
        for second in (AR1(), Smooth()):
            solver = _solver(AR1() + second, self.solver.band)
            starts = solver.noises[()].candidates(48)
            start = replace(self.solution, x=starts[0])
            rivals.append(solver.fit_from(start, starts, count=3)[1])
        gain = max(min(rivals) - self.solver.nll(self.solution), 0)
        noise = self.solver.noise(self.solution)
        return log_false_rotations(gain, noise.upper[1] - noise.lower[1])

    def with_rotation(self, day: float | None) -> "Indicator":
        """Return it with a rotation in its noise, if it shows one."""
        series, plain = self.solver.series, self.solution
        low, high = rotation_periods(series, day)
        if not 1.5 * low < high:
            return self
        rotation = Rotation(bounds={"period": (low, high)}, fixed={"third": True})
        solver = _solver(AR1() + rotation, self.solver.band)
        starts = _rotation_starts(plain.x, low, high)
        before = self.solver.nll(plain)
        promising = before - NOISE_TERM / 2  # for a rough start
        found, nll = solver.fit_from(
            replace(plain, x=starts[0]), starts, count=2, below=promising
        )
        if before - nll < price_of(Rotation):
            return self
        # A rotation with a weak first harmonic imitates one of half its period.
        fits = [found]
        for step in np.log([0.5, 2]):
            start = _Start(*found.x)
            start = start._replace(period=start.period + step, second_harmonic=-0.5)
            if low < np.exp(start.period) < high:
                fits.append(solver.fit_from(replace(found, x=np.array(start)))[0])
        found = min(fits, key=lambda fit: solver.nll(fit) + _odds_against(fit.x))
        period, coherence = np.exp(found.x[1:3])
        return replace(
            self,
            solver=solver,
            solution=found,
            rotation=(period, coherence, before - nll),
        )
