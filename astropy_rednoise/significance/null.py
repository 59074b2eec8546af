"""What noise alone does to the ordinary periodogram."""

from functools import partial
from typing import TypeVar

import numpy as np

from .._blocks import Runner, Stream, stack, total
from .._cache import digest
from .._typing import Array
from ..fitting.likelihood import Fit
from ..fitting.refit import Refit
from ..spectral.band import Band
from ..spectral.multiterm import Terms
from ..spectral.periodogram import weighted_periodogram
from .draws import NoiseSimulator
from .histogram import PointwiseDistribution
from .ratios import PowerRatios, periodogram_of
from .subset import HighestDraws, can_climb, climb
from .tail import (
    KnownTail,
    MaximumDistribution,
    Rarer,
    SimulatedLaw,
    SmallerOfTwo,
    log_ratio,
)

_REMEMBERED = 8
_PEAK_HALF_WIDTH = 0.5  # cycles per span
_Value = TypeVar("_Value")
#: The laws of the highest power, and of the highest P/E.
_Maxima = tuple[SimulatedLaw, MaximumDistribution | KnownTail]


class NullDistribution:
    """Levels and probabilities, in 'standard' power, from one set of draws.

    Every question is answered from the same seeded draws, simulated when first
    needed. Flat answers have no frequency; the others have it on the last axis.

    A strong slow signal is fitted as red noise, and P/E then cannot get large. The
    flat statistic sees it, so where that can happen ``both`` are asked by frequency.
    """

    _terms: Terms | None = None
    #: The frequencies of certain signals, and the noise's state without them.
    _certain: tuple[Array, Array] | None = None

    def __init__(
        self,
        best: Fit,
        band: Band,
        draws: NoiseSimulator,
        refit: Refit | None,
        both: bool,
    ) -> None:
        self._best, self._band, self._series = best, band, best.noise.series
        self._draws, self._refit, self.both = draws, refit, both
        self._maxima: _Maxima | None = None
        self._starts: dict[
            bool, HighestDraws
        ] = {}  # of the flat statistic's tail, and the other's
        self._refitted: Array | None = None
        self._expected: dict[str, Array] = {}
        self._pointwise: dict[str, PointwiseDistribution] = {}

    def _alive(self, frequency: Array) -> Array:
        """Step aside from frequencies, such as 0, at which no sinusoid is left."""
        alive = weighted_periodogram(self._series, frequency).alive
        return np.where(alive, frequency, frequency + 0.1 / self._series.scales.span)

    def _mean_power(self, frequency: Array) -> Array:
        return self._best.noise.expected(self._best.state, frequency)

    def _expect(self, frequency: Array) -> Array:
        if (key := digest(frequency)) not in self._expected:
            remember(
                self._expected, key, np.maximum(self._mean_power(frequency), 1e-30)
            )
        return self._expected[key]

    def _table(self, refit: Refit, frequency: Array) -> Array:
        return refit.table(frequency)

    def _ratios(self, frequency: Array) -> PowerRatios:
        if self._refit is None:
            table = self._expect(frequency)[None].astype(np.float32)
        else:
            table = self._table(self._refit, frequency)
        which = self._terms, self._band
        table[:, ~periodogram_of(self._series, frequency, *which).alive] = 1e-20
        return PowerRatios(
            self._draws, self._series, frequency, table, self._refit, *which
        )

    def _highest(self, runner: Runner) -> _Maxima:
        if self._maxima is None:
            ratios = self._ratios(self._band.grid())
            found = runner.run(
                ratios.maxima, stack, Stream.SIMULATE, self._draws.block_size
            )
            flat = SimulatedLaw(found[:, 0])
            if self._refit is not None:
                # Against the top of E, an error in the fit cancels as it does in P/E.
                own = self._refit.coefficients(self._refit.result_for(self._best))
                top = 2 * (own @ ratios.table).max() / self._series.chi2
                flat = SimulatedLaw(found[:, 0], found[:, 1], float(top))
            if can_climb(self._draws, len(self._series), runner.n_draws):
                for kind in (True, False):
                    self._starts[kind] = HighestDraws.among(
                        self._statistic(found, kind)
                    )
            refitted = self._refit is not None
            self._maxima = flat, MaximumDistribution(found[:, 2], refitted)
            self._either = SmallerOfTwo(self._statistic(found, True), found[:, 2])
            self._refitted, self._highest_ratios = found[:, 3:], found[:, 2]
        return self._maxima

    def take_known_tail(self, runner: Runner) -> bool:
        """Give the highest P/E its known form, unless the draws contradict that."""
        flat, tail = self._highest(runner)[0], KnownTail(self._highest_ratios)
        if tail.holds:
            self._maxima = flat, tail
        return tail.holds

    def _at_each(self, frequency: Array, runner: Runner) -> PointwiseDistribution:
        key = digest(frequency)
        if key not in self._pointwise:
            work = partial(self._ratios(frequency).counts, self._refitted)
            size = self._draws.block_size * max(1, 1000 // self._draws.block_size)
            counts = runner.run(work, total, Stream.SIMULATE, size)
            remember(self._pointwise, key, PointwiseDistribution(counts))
        return self._pointwise[key]

    def _statistic(self, found: Array, flat: bool) -> Array:
        """Return a statistic's draws, given rows of `PowerRatios.measure`."""
        if not flat:
            return found[:, 2]
        return log_ratio(found[:, 0], found[:, 1] if self._refit else 1)

    def _rarer(self, flat: bool, runner: Runner) -> Rarer | None:
        if flat not in self._starts:
            return None

        def simulate() -> tuple[Array, Array]:
            ratios = self._ratios(self._band.grid())

            def measure(y: Array) -> Array:
                return self._statistic(ratios.measure(y), flat)

            return climb(self._starts[flat], self._draws, measure, runner)

        return simulate

    def _standard(self, frequency: Array) -> Array:
        """Return E as standard power."""
        return 2 * self._expect(frequency) / self._series.chi2

    def _share_left(self, frequency: Array) -> Array:
        """Return the share of E that is left without certain signals, in their peaks.

        It is 1 at all other frequencies.
        """
        share = np.ones(len(frequency))
        if self._certain is None:
            return share
        peaks, state = self._certain
        distance = np.abs(frequency[:, None] - peaks).min(axis=1)
        is_inside = distance * self._series.scales.span < _PEAK_HALF_WIDTH
        if is_inside.any():
            harmonics = self._terms.harmonics if self._terms else 1
            grid = np.outer(np.arange(1, harmonics + 1), frequency[is_inside]).ravel()
            left, whole = (
                self._best.noise.expected(own, grid).reshape(harmonics, -1).sum(axis=0)
                for own in (state, self._best.state)
            )
            share[is_inside] = np.clip(left / np.maximum(whole, 1e-30), 1e-30, 1)
        return share

    def _ratio_of(self, power: Array, frequency: Array) -> Array:
        """Return P/E. In a certain peak it is the Δ ln L against the rest, if higher.

        That is (n/2) ln(1 + 2z/n) for a ratio z and n degrees of freedom.
        """
        ratio = power / self._standard(frequency)
        if self._certain is None:
            return ratio
        half = self._series.degrees_of_freedom / 2
        gain = half * np.log1p(ratio / self._share_left(frequency) / half)
        return np.maximum(ratio, gain)

    def _power_of(self, ratio: Array, frequency: Array) -> Array:
        """Return the inverse of `_ratio_of`."""
        if self._certain is not None:
            half = self._series.degrees_of_freedom / 2
            growth = np.expm1(np.minimum(ratio / half, 500))
            ratio = np.minimum(ratio, half * growth * self._share_left(frequency))
        return ratio * self._standard(frequency)

    def highest_peak(self) -> tuple[float, float]:
        """Return the frequency and the standard power of the data's highest peak."""
        grid = self._band.grid()
        periodogram = periodogram_of(self._series, grid, self._terms, self._band)
        power = periodogram(self._series.y[:, None])[0]
        return float(grid[power.argmax()]), float(2 * power.max() / self._series.chi2)

    def without_certain_signals(self, peaks: Array, residuals: Array) -> None:
        """Judge some peaks, and no others, by the noise that is left without them.

        A strong signal is partly fitted as red noise, which raises the level under its
        own peak. Elsewhere that level must stay, or the signal's leakage would pass.
        """
        likelihood = self._best.likelihood
        data = likelihood.observe(residuals[:, None]).astype(float)
        self._certain = peaks, self._best.noise.states(likelihood.fit(data)[0])[0]

    def _flat_level(self, probability: Array, runner: Runner) -> Array:
        return self._highest(runner)[0].level(probability, self._rarer(True, runner))

    def _flat_probability(self, power: Array, runner: Runner) -> Array:
        return self._highest(runner)[0].probability(power, self._rarer(True, runner))

    def level(
        self, probability: Array, frequency: Array | None, scope: str, runner: Runner
    ) -> Array:
        if frequency is None:
            return self._flat_level(probability, runner)
        frequency, each, cap = self._alive(frequency), probability, np.array(np.inf)
        if self.both:
            self._highest(runner)
            each = self._either.each(probability)
            cap = self._flat_level(each, runner)
        if scope == "pointwise":
            ratio = self._at_each(frequency, runner).level(probability)
        else:
            ratio = self._highest(runner)[1].level(each, self._rarer(False, runner))
        return np.minimum(self._power_of(ratio, frequency), cap)

    def probability(
        self, power: Array, frequency: Array | None, scope: str, runner: Runner
    ) -> Array:
        if frequency is None:
            return self._flat_probability(power, runner)
        frequency = self._alive(frequency)
        ratio = self._ratio_of(power, frequency)
        flat = self._flat_probability(power, runner) if self.both else None
        if scope == "pointwise":
            # A peak is never less significant at one frequency than in the band.
            found = self._at_each(frequency, runner).probability(ratio)
            if flat is None:
                return found
            return np.minimum(found, self._either.probability(flat))
        found = self._highest(runner)[1].probability(ratio, self._rarer(False, runner))
        if flat is None:
            return found
        return self._either.probability(np.minimum(found, flat))


def remember(store: dict[str, _Value], key: str, value: _Value) -> None:
    store[key] = value
    if len(store) > _REMEMBERED:
        del store[next(iter(store))]
