"""A steady variation of any shape, in any number of filters.

It is a Fourier series whose harmonics have a Gaussian prior, so it is judged by its
Bayes factor.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Array
from ...series import Series
from ...spectral.regression import Regression
from ..events import features, gain_over_events
from ..evidence import LOG_RANGE, Evidence
from ..harmonics import (
    Prior,
    best_prior,
    coefficient_count,
    filter_maps,
    harmonic_columns,
    ranked,
    rate_of,
    visit_count,
)
from ..notes import Note
from ..trials import Trials
from ..view import Candidate, View, best, highest
from .base import Points, Sampling, Signal, covariance_of
from .fourier import best_comb
from .term import gain_beside_more_noise

if TYPE_CHECKING:
    from ..judging import Verdict
    from ..solution import Solution
    from ..solver import Solver

#: Peaks are ranked up to this number, or to so many divided by the number of points.
_PEAKS, _PEAKS_TIMES_POINTS = 25, 12_000
#: The best few of those, within this Δ ln L, are each given their own shape.
_FINALISTS, _CLOSE = 3, 8.0
#: With more frequencies than this to a point, the times are too sparse for a comb.
_SPARSE = 100
#: Within so many cycles per span of a harmonic, a peak is a slow change of the signal.
_SIDEBANDS = 1.5
_PROMISING = 1.0  # ln of a Bayes factor
#: The Δ ln L by which alternate cycles must differ, for the period to be twice as long.
_UNEQUAL = 4.0
_FEW_CYCLES = 20  # up to which smooth noise can imitate a curve
_SMOOTH = 12  # harmonics
#: Filters are alike, or differ in scale, or in shape too, which is slow for many.
_DIFFERENCES, _MANY_FILTERS = ((0, 0), (0.3, 0), (0.3, 0.2)), 8


@dataclass(frozen=True, eq=False)
class PeriodicCurve(Signal):
    """``profiles`` has Fourier coefficients: each filter's, then the best measured's.

    Beside other signals it keeps that shape: ``coefficients`` scale and shift it.
    """

    share = 0.7

    profiles: Array = field(default_factory=lambda: np.array([[1.0, 0.0]]))
    #: Those of its `Prior`.
    form: int = 0
    centre: float = 0.0
    #: The prior widths of the filters' differences in scale and in shape.
    differences: Array = field(default_factory=lambda: np.zeros(2))

    @property
    def shape(self) -> str:  # type: ignore[override]
        return "fourier" if self.harmonics > 1 else "sinusoid"

    @property
    def smooth(self) -> bool:
        power = self.profiles[-1] ** 2
        return bool(power[:6].sum() > 0.8 * power.sum())  # in three harmonics

    @property
    def strongest(self) -> int:
        return 1 + int(np.hypot(*self.profiles[-1].reshape(-1, 2).T).argmax())

    @property
    def _prior(self) -> Prior:
        return Prior(self.harmonics, self.form, self.centre)

    def _waves(self, t: Array) -> Array:
        return harmonic_columns(t, np.array([self.frequency]), self.harmonics)[0]

    def _curves(self, at: Points, profiles: list[Array]) -> Array:
        waves = self._waves(at.t)
        if at.groups is None or not self.differences.any():
            return waves @ np.array(profiles)[:, -1].T
        return np.column_stack([np.vecdot(waves, own[at.groups]) for own in profiles])

    def columns(self, at: Points) -> Array:
        return self._curves(at, [self.profiles, rate_of(self.profiles)])

    def linearised(self, at: Points) -> tuple[Array, Array]:
        rate = rate_of(self.profiles)
        curves = self._curves(at, [self.profiles, rate, rate_of(rate)])
        slope = curves[:, 1:] @ self.coefficients * 2 * np.pi * at.t
        return curves[:, :2], slope[:, None][:, self.held :]

    def line_width(self, span: float) -> float:
        return _SIDEBANDS / span

    def covers(self, frequency: Array | float, span: float) -> Array:
        return self.near_harmonic(frequency, span, 2 * self.harmonics + 4)

    @classmethod
    def propose(cls, view: View) -> list[Signal]:
        count = int(np.clip(_PEAKS_TIMES_POINTS / len(view.series), 4, _PEAKS))
        grid, power = view.band.grid, view.rough_gains
        starts = np.r_[view.rough_peaks(count), _comb_peaks(view, count)]
        if not len(starts := starts[view.is_free(starts)]):
            return []
        found = _finalists(view, starts)
        if len(grid) < _SPARSE * len(view.series) and (
            comb := best_comb(grid, power, len(view.series), view.band.wide)
        ):
            found.append(cls(comb[0], harmonics=comb[1]).refitted(view))
        return best(found)

    def shows_in(self, view: View) -> bool:
        if not view.others and self.frequency * view.series.scales.span > _FEW_CYCLES:
            return True
        found = self._weighed(
            view.regression, view.series, view.freedom, self.differences
        )
        return found[0] > _PROMISING

    def refitted(self, view: View) -> Candidate:
        series, signal = view.series, self
        choices, left = _differences(series), view.residuals
        if len(choices) > 1:
            # Or what the filters do not share would hide the finer harmonics.
            alike, *_, most_unlike = choices
            for differences in [alike] * (not self.differences.any()) + [most_unlike]:
                signal = signal._weighed(
                    view.regression, series, view.freedom, differences
                )[1]
            own = replace(
                signal, profiles=signal.profiles - signal.profiles[:-1].mean(axis=0)
            )
            left = left - view.regression.residuals(own.columns(series)[:, :1])[:, 0]
        frequency, prior, shared = best_prior(
            view, left, self.frequency, self.harmonics, self.held
        )
        signal = replace(
            self, frequency=frequency, profiles=shared[None], **prior._asdict()
        )
        gain, signal = signal._weighed(view.regression, series, view.freedom, *choices)
        lines = frequency * np.array([1, signal.strongest])
        # Beyond the Nyquist frequency, a harmonic would only mirror something slower.
        mirrored = lines[1] > max(view.band.nyquist, frequency)
        free = view.is_free(lines, np.ptp(signal.curve(series)) / 2).all()
        if not signal.known and (mirrored or not free):
            return Candidate(np.inf, gain, signal)
        return Candidate(signal.log_false_alarms(view.band.wide, gain), gain, signal)

    def _weighed(
        self,
        regression: Regression,
        series: Series,
        freedom: float,
        *choices: Array,
        floor: bool = False,
    ) -> "tuple[float, PeriodicCurve]":
        """Return ln of its Bayes factor, and itself with the profiles that fit best.

        It takes the best of some ``choices`` of differences, each adding to the last.
        """
        waves, prior = self._waves(series.t), self._prior
        maps = filter_maps(prior, self.profiles[-1], choices[-1], series)
        columns = np.empty((len(series), 1 + maps.shape[2]))
        columns[:, 0] = series.y
        if choices[-1].any():
            for group, own in enumerate(maps[:-1]):
                rows = series.groups == group
                columns[rows, 1:] = waves[rows] @ own
        else:
            columns[:, 1:] = waves @ maps[-1]
        white = regression.residuals(columns)
        grams = [white.T @ white]
        if self.strongest % 2 == 0:
            # If its odd harmonics are not needed, half the period says the same.
            even = np.ones(white.shape[1])
            even[1 : 2 * self.harmonics + 1] = np.arange(2 * self.harmonics) // 2 % 2
            grams.append(grams[0] * np.outer(even, even))
        filters = len(series.nuisance.labels)
        sizes = [coefficient_count(prior, own, filters) for own in choices]
        blocks = [gram[: 1 + size, : 1 + size] for gram in grams for size in sizes]
        found = Evidence(blocks, freedom, floor)
        gains, *halved = found.log_factor.reshape(len(grams), -1)
        if halved:
            gains = gains - np.maximum(_UNEQUAL - (gains - halved[0]), 0)
        gains = gains - np.log(len(_differences(series))) * np.any(choices, axis=1)
        k = int(gains.argmax())
        return float(gains[k]) + prior.log_weight(), replace(
            self,
            profiles=maps[:, :, : sizes[k]] @ found.coefficients(k),
            differences=choices[k],
            coefficients=np.array([1.0, 0.0]),
        )

    def rival(self, view: View) -> tuple[Signal, float] | None:
        """Try its aliases, and the double and the fractions of its period."""
        span, (low, high) = view.series.scales.span, view.band.limits
        own, frequency = view.refitted(self), self.frequency
        if own.log_false_alarms == np.inf:  # a later signal overlaps it
            return None
        strongest = self.strongest
        double = PeriodicCurve(frequency / 2, harmonics=min(2 * self.harmonics, 64))
        found = [double.refitted(view)] if double.frequency > low else []
        starts = view.band.aliases(strongest * frequency) / strongest
        starts = np.r_[
            starts,
            [k * frequency for k in {2, max(strongest, 2)} if k * frequency < high],
        ]
        if len(starts := starts[np.abs(starts - frequency) * span > 1]):
            found += _finalists(view, starts, frequency, 1)
        if not (rivals := best(found)):
            return None
        return rivals[0], min(
            one.log_false_alarms for one in found
        ) - own.log_false_alarms

    def gain(self, solver: "Solver", without: "Solution", near: Array) -> float:
        """Only what the filters share counts, since the noise has no term for colours.

        Their scales may differ, unless a slow change of colour could pass for that. Nor
        may they in filters that are observed together: there a curve through the shared
        noise would gain by mending the scales that the noise was given.
        """
        series, signal, noise = solver.series, self, replace(without, x=near)
        fast = self.frequency * series.scales.span > _FEW_CYCLES
        own_scales = fast and solver.visits is None
        freedom = len(series) - solver.design(without).shape[1]
        same = self.differences * [own_scales, 0]
        if np.any(self.differences != same):
            signal = self._weighed(solver.regression(noise), series, freedom, same)[1]
        noise = solver.refit(noise.plus(signal))[0].less(-1)
        regression = solver.regression(noise)
        gain = signal._weighed(regression, series, freedom, same, floor=True)[0]
        return gain + solver.nll(without) - solver.nll(noise)

    def confirmed_gain(
        self, solver: "Solver", verdict: "Verdict", fitted: "Solution", needed: float
    ) -> float:
        gain = verdict.gain
        if self.frequency * solver.series.scales.span <= _FEW_CYCLES and self.smooth:
            gain = gain_beside_more_noise(solver, verdict, fitted.x, needed)
        if self.harmonics == 1:
            return gain
        series, alike = solver.series, np.zeros(2)
        noise = replace(verdict.without, x=fitted.x, extra=fitted.extra)
        freedom = len(series) - solver.design(noise).shape[1]

        def weigh(noise: "Solution") -> float:
            regression = solver.regression(noise)
            return self._weighed(regression, series, freedom, alike, floor=True)[0]

        height, sigma = self.height(series), solver.factor(fitted).diagonal
        events = features(series.t, self.frequency, height, sigma)
        visits = visit_count(series.t, self.frequency)
        return gain_over_events(gain, weigh, noise, events, height, visits)

    def log_false_alarms(self, trials: Trials, gain: float) -> float:
        """A Bayes factor B is reached by noise 1/B times as often as by signals.

        Signals reach each ln B about equally often, over the range of their prior.
        """
        size, count = max(gain, 0) + 5, 1.0
        if not self.held:  # higher harmonics make the peak narrower
            profile = self.profiles[-1]
            order = np.linalg.norm(rate_of(profile)) / (
                np.linalg.norm(profile) + 1e-300
            )
            width = max(order, 1) * np.sqrt(size)
            count = (
                width
                if self.known
                else 1 + width * float(trials.at(self.frequency)) / self.share
            )
        return float(np.log(count / (LOG_RANGE * size)) - gain)

    def elements(self, rest: Regression, series: Series) -> dict[str, float]:
        phase = np.arange(64 * self.harmonics + 256) / (64 * self.harmonics + 256) - 0.5
        curve = self.curve(Sampling(phase / self.frequency))
        # The range is a difference of two points of the curve, and so is linear.
        ends = phase[[curve.argmax(), curve.argmin()]]
        half = [0.5, -0.5] @ harmonic_columns(ends, np.ones(1), self.harmonics)[0]
        white, matrix = rest.residuals(self._waves(series.t)), self._prior.matrix()
        matrix *= np.linalg.norm(self.profiles[-1]) / np.linalg.norm(matrix)
        white, half = white @ matrix, half @ matrix
        precision = white.T @ white + np.eye(len(matrix))
        spread = (
            np.nan if self.held else covariance_of(rest, self.tangent(series))[2, 2]
        )
        return {
            "amplitude": float(np.ptp(curve) / 2),
            "amplitude_error": float(half @ np.linalg.solve(precision, half)) ** 0.5,
            "period_error": spread**0.5 / self.frequency**2,
        }

    def notes(self, series: Series) -> list[Note]:
        note = Note("a sharp feature, fitted with {count} harmonics")
        return [note(count=self.harmonics)] * (self.harmonics > _SMOOTH)


def _differences(series: Series) -> list[Array]:
    """Return the prior widths to try for how filters differ, in scale and in shape."""
    count = len(series.nuisance.labels)
    tried = 1 if count == 1 else 2 if count > _MANY_FILTERS else 3
    return [np.array(widths, float) for widths in _DIFFERENCES[:tried]]


def _comb_peaks(view: View, count: int) -> Array:
    """Return the peaks of the power summed over three harmonics, as for a binary."""
    grid, power = view.band.grid, view.rough_gains
    offset = round(grid[0] / view.band.wide.band.step)
    padded = np.r_[np.zeros(offset, power.dtype), power]
    # Indexed by the second harmonic, so that the third is sampled finely enough.
    total = padded.copy()
    for odd in (0, 1):
        part, third = total[odd::2], padded[2 * odd :: 3]
        part += padded[: len(part)]
        part[: len(third)] += third
    found = (
        grid[0] + (highest(total, 3 * count) - offset) * view.band.wide.band.step
    ) / 2
    free = (found > grid[0]) & view.is_free(found) & view.is_free(2 * found)
    return found[free][:count]


def _finalists(
    view: View, starts: Array, avoid: float = -np.inf, most: int = _FINALISTS
) -> list[Candidate]:
    """Rank frequencies under one prior, and give the best few their own shapes."""
    span = view.series.scales.span
    found: list[Candidate] = []
    frequency, score = ranked(view, starts)
    score = np.where(np.abs(frequency - avoid) * span > 1, score, -np.inf)
    close = max(score.max() - _CLOSE, -1e300)
    while len(found) < (most if close > -_CLOSE else 1) and score.max() >= close:
        top = frequency[score.argmax()]
        found.append(PeriodicCurve(top, harmonics=Prior().harmonics).refitted(view))
        score[np.abs(frequency - top) * span < 0.5] = -np.inf
    return found
