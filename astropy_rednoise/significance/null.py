"""What noise alone does to the ordinary periodogram."""

from functools import partial
from operator import add
from typing import TypeVar

import numpy as np

from .._blocks import Block, Runner, Stream, stack
from .._cache import digest
from .._typing import Array
from ..fitting.noise import Noise
from ..fitting.recipes import Ranking
from ..fitting.refit import PublishedRefit, refit_for
from ..spectral.band import Band
from ..spectral.periodogram import Periodogram, batch_periodogram, weighted_periodogram
from .draws import Draws, draws_for
from .histogram import PointwiseDistribution
from .ratios import Ratios
from .subset import Start, can_climb, climb
from .tail import MaximumDistribution, Rarer, SimulatedLaw, SmallerOfTwo, log_ratio

_PILOT_DRAWS = 1000
_REMEMBERED = 8
_Value = TypeVar("_Value")


def _total_power(draws: Draws, periodogram: Periodogram, block: Block) -> Array:
    total = np.zeros(len(periodogram.frequency))
    for _, columns, power in periodogram.tiles(draws(block)):
        total[columns] += power.sum(axis=0)
    return total


class Null:
    """Levels and probabilities, in 'standard' power, from one set of draws.

    Every question is answered from the same seeded draws, simulated when first
    needed. Flat answers have no frequency; the others have it on the last axis.

    A strong slow signal is fitted as red noise, and P/E then cannot get large. The
    flat statistic sees it, so by frequency both are asked, unless the noise is
    ``known`` and cannot have absorbed anything.
    """

    def __init__(
        self,
        ranking: Ranking,
        band: Band,
        uncertainty: str,
        runner: Runner,
        known: bool,
    ) -> None:
        self._best, self._band, self._seed = ranking.best, band, runner.seed
        self._series = self._best.family.series
        self._draws = draws_for(ranking, uncertainty, runner)
        self._refit = None
        calibrated, space = (
            isinstance(self._best.family, Noise),
            self._best.family.space,
        )
        self.both = calibrated and not known and bool(space.axes or not space.terms)
        if uncertainty == "refit" or (uncertainty == "posterior" and calibrated):
            self._refit = refit_for(ranking.fits, self._best, runner.seed)
        self._maxima: tuple[SimulatedLaw, MaximumDistribution] | None = None
        self._starts: dict[bool, Start] = {}  # of the flat law's tail, and the other's
        self._refitted: Array | None = None
        self._expected: dict[str, Array] = {}
        self._pointwise: dict[str, PointwiseDistribution] = {}

    def _alive(self, frequency: Array) -> Array:
        """Step aside from frequencies, such as 0, at which no sinusoid is left."""
        alive = weighted_periodogram(self._series, frequency).alive
        return np.where(alive, frequency, frequency + 0.1 / self._series.scales.span)

    def _expect(self, frequency: Array) -> Array:
        key, family = digest(frequency), self._best.family
        if key not in self._expected:
            if isinstance(family, Noise):
                expected = family.expected(self._best.state, frequency)
            else:  # the published simulations have no covariance in closed form
                periodogram = batch_periodogram(self._series, frequency)
                work = partial(_total_power, Draws(self._best), periodogram)
                pilot = Runner(_PILOT_DRAWS, self._seed)
                total = pilot.run(work, add, Stream.PILOT, self._draws.block_size)
                expected = total / _PILOT_DRAWS
            _remember(self._expected, key, np.maximum(expected, 1e-30))
        return self._expected[key]

    def _ratios(self, frequency: Array) -> Ratios:
        periodogram = batch_periodogram(self._series, frequency)
        if self._refit is None:
            table = self._expect(frequency)[None].astype(np.float32)
        else:
            table = self._refit.table(frequency)
            if isinstance(self._refit, PublishedRefit):
                table *= self._expect(frequency)
        table[:, ~periodogram.alive] = 1e-20
        return Ratios(self._draws, self._series, frequency, table, self._refit)

    def _highest(self, runner: Runner) -> tuple[SimulatedLaw, MaximumDistribution]:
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
                    self._starts[kind] = Start.among(self._statistic(found, kind))
            refitted = self._refit is not None
            self._maxima = flat, MaximumDistribution(found[:, 2], refitted)
            self._either = SmallerOfTwo(self._statistic(found, True), found[:, 2])
            self._refitted = found[:, 3:]
        return self._maxima

    def _at_each(self, frequency: Array, runner: Runner) -> PointwiseDistribution:
        key = digest(frequency)
        if key not in self._pointwise:
            work = partial(self._ratios(frequency).counts, self._refitted)
            size = self._draws.block_size * max(1, 1000 // self._draws.block_size)
            counts = runner.run(work, add, Stream.SIMULATE, size)
            _remember(self._pointwise, key, PointwiseDistribution(counts))
        return self._pointwise[key]

    def _statistic(self, found: Array, flat: bool) -> Array:
        """Return what a law is made from, given rows of `Ratios.measure`."""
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
        return np.minimum(ratio * self._standard(frequency), cap)

    def probability(
        self, power: Array, frequency: Array | None, scope: str, runner: Runner
    ) -> Array:
        if frequency is None:
            return self._flat_probability(power, runner)
        frequency = self._alive(frequency)
        ratio = power / self._standard(frequency)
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


def _remember(store: dict[str, _Value], key: str, value: _Value) -> None:
    store[key] = value
    if len(store) > _REMEMBERED:
        del store[next(iter(store))]
