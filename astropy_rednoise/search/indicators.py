"""Activity indicators: cleaned, with their own red noise and rotation."""

from dataclasses import dataclass, replace

import numpy as np

from .._blocks import chunks
from .._typing import Array
from .._warnings import collected
from ..fitting.components import ModelSpec
from ..fitting.gaussian import GaussianNoise
from ..models import AR1, Rotation
from ..series import Series, build_series
from ..series.marks import is_mark
from .selection import first_solution
from .solution import Solution
from .solver import Solver

_WILD = 8  # robust standard deviations
_FEWEST = 12
#: The Δ ln L that shows a rotation.
_ROTATION_PENALTY = 8.0
_PROMISING = 1.5  # the Δ ln L of a rough start, below which no fit is tried
_ROTATION_DAYS = 2, 200
_AR1 = AR1()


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
            usable = (np.abs(own) < _WILD * spread) & (len(own) > 2)
            values[rows] = np.where(usable, own, np.nan)
    return values


def _spec(model: AR1) -> ModelSpec:
    size = len(model.param_names)
    return ModelSpec(model, np.ones(size), (None,) * size)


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
    def of(cls, name: str, values: Array, visits: Series) -> "Indicator | None":
        """Fit AR(1) noise to an indicator, unless too little of it is there."""
        rows = np.isfinite(values)
        if rows.sum() < _FEWEST + len(visits.nuisance.labels) or not np.ptp(
            visits.t[rows]
        ):
            return None
        with collected():  # an instrument with one value is of no concern
            labels = visits.groups[rows].astype(str)
            series = build_series(visits.t[rows], values[rows], instrument=labels)
        solver = Solver(GaussianNoise(_spec(_AR1), series, False))
        return cls(name, values, solver, first_solution(solver, []))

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
            noise, y = self.solver.noise, self.solver.series.y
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
        solver, solution = self.solver, self.solution
        gain, x = solver.column_gain(solution, columns)
        # They get no credit for leading the fit to a better noise.
        again = solver.refit(replace(solution, x=x))[0]
        return gain - max(solver.nll(solution) - solver.nll(again), 0)

    def with_rotation(self, day: float | None) -> "Indicator":
        """Return it with a rotation in its noise, if it shows one."""
        series, plain = self.solver.series, self.solution
        low, high = 2 * series.scales.spacing, series.scales.span / 4
        if day:
            low, high = _ROTATION_DAYS[0] * day, min(high, _ROTATION_DAYS[1] * day)
        if not 1.5 * low < high:
            return self
        rotation = Rotation(bounds={"period": (low, high)}, fixed={"third": True})
        solver = Solver(GaussianNoise(_spec(_AR1 + rotation), series, False))
        periods = np.arange(np.log(low), np.log(high), 0.1)
        # The coordinates are logs: tau, period, coherence, second, then three shares.
        tau, red, white = plain.x
        both = np.logaddexp(red, white)
        mixes = [[tau, 0, 0.7, -0.5, red - 0.2, both - 2, white - 0.3]]
        mixes += [
            [np.log(4 * high), 0, 0.5, second, red - 1, both - 1, white - 0.3]
            for second in (-0.5, 0.7)
        ]
        starts = np.repeat(mixes, len(periods), axis=0)
        starts[:, 1] = np.tile(periods, len(mixes))
        before = self.solver.nll(plain)
        found, nll = solver.fit_from(plain, starts, 2, before - _PROMISING)
        if before - nll < _ROTATION_PENALTY:
            return self
        period, coherence = np.exp(found.x[1:3])
        return replace(
            self,
            solver=solver,
            solution=found,
            rotation=(period, coherence, before - nll),
        )
