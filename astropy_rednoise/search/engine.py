"""The search for significant peaks: forward, then pruning."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from ..fitting.exact import ExactLikelihood, whitening
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..fitting.selection import Ranking, rank
from ..significance.analytic import AnalyticLaw, analytic_law
from ..spectral.band import Band
from ..spectral.regression import Regression, sinusoids
from .frequencies import highest_peak, polish

_PATIENCE = 3
# Candidates go on to the slow models if they come within this factor of passing.
_LENIENCE = 20
# The likelihood ratio is a second test, allowed this small a share of the risk.
_SECOND_TEST = 0.01


@dataclass(frozen=True)
class Peak:
    """A peak given the others: 'standard' power, and the chi-square it divides."""

    frequency: float
    power: float
    chi2: float
    probability: float
    amplitude: float


@dataclass(frozen=True, eq=False)
class Findings:
    """The peaks that pass, the best that does not, and the noise that is left."""

    peaks: list[Peak]
    rejected: Peak | None
    noise: Fit
    full: bool  # whether the search ran out of room


class Search:
    """Tests peaks given others, refitting the noise each time unless it is known."""

    def __init__(
        self,
        ranking: Ranking,
        band: Band,
        refit: bool,
        advance: Callable[[int], object],
    ) -> None:
        self._advance = advance
        self._first, self._band, self._refit = ranking, band, refit
        self._series = ranking.best.likelihood.series
        self._seen = [fit.x for fit in ranking.fits]

    def _noise(self, frequency: Array) -> Ranking:
        if not len(frequency):
            return self._first
        series = self._series.with_columns(sinusoids(self._series.t, frequency))
        fits = []
        for index, first in enumerate(self._first.fits):
            likelihood = ExactLikelihood(
                first.noise, first.likelihood.frequency, series
            )
            if not self._refit:
                return Ranking([replace(first, likelihood=likelihood)], np.zeros(1))
            likelihood.care = 3e-3, 1
            fits.append(likelihood.best(self._seen[index][-8:]))
            self._seen[index] = np.vstack([self._seen[index], fits[-1].x])
        return rank(fits)

    def _without(self, fit: Fit, others: Array) -> Regression:
        """Return the regression on ``others``, under the covariance of ``fit``."""
        series = self._series
        design = np.hstack([series.design, sinusoids(series.t, others)])
        return Regression(series.t, whitening(fit).factor, design)

    def _settle(
        self, frequency: Array, noise: Ranking | None = None
    ) -> tuple[Array, Ranking]:
        """Fit the noise and the frequencies in turn, until the frequencies rest."""
        noise = noise or self._noise(frequency)
        for _ in range(3 * bool(len(frequency))):
            regression = self._without(noise.best, frequency[:0])
            before = self._without(noise.best, frequency).chi2(self._series.y[:, None])
            frequency = polish(regression, self._series.y, frequency, self._band)
            after = self._without(noise.best, frequency).chi2(self._series.y[:, None])
            if before - after < 0.5 * after / len(self._series):
                break
            noise = self._noise(frequency)
        return frequency, noise

    def _signal(self, regression: Regression, frequency: float) -> tuple[Array, float]:
        """Return the fitted sinusoid and its amplitude."""
        waves = sinusoids(self._series.t, np.array([frequency]))
        fit = regression.fit(self._series.y, waves)[-2:]
        return waves @ fit, float(np.hypot(*fit))

    def _test(self, others: Array, noise: Ranking) -> tuple[Peak, AnalyticLaw]:
        regression, y = self._without(noise.best, others), self._series.y
        frequency, power = highest_peak(regression, y, self._band, others)
        law = analytic_law(regression, self._band)
        self._advance(1)
        chi2, amplitude = (
            regression.chi2(y[:, None])[0],
            self._signal(regression, frequency)[1],
        )
        probability = float(law.probability(np.array(power)))
        return Peak(frequency, power, chi2, probability, amplitude), law

    def _retest(self, frequency: Array, index: int, together: Fit) -> Peak:
        """Take one peak out, and search the whole band again without it."""
        others = np.delete(frequency, index)
        noise = self._noise(others)
        peak, law = self._test(others, noise)
        # A neighbour pulls a peak aside, and must get no credit for the misfit.
        moved, relaxed = self._settle(others, noise)
        if relaxed is not noise:
            fair = self._test(moved, relaxed)[0].probability
            peak = replace(peak, probability=max(peak.probability, fair))
        if not self._refit:
            return peak
        # A strong slow signal inflates the noise that is fitted without it. The
        # likelihood ratio, which fits the noise both ways, sees through that.
        regression, y = self._without(together, others), self._series.y
        signal, amplitude = self._signal(regression, frequency[index])
        series = noise.best.likelihood.series
        likelihood = ExactLikelihood(together.noise, frequency, series)
        gain = min(fit.nll for fit in (*noise.fits, *relaxed.fits))
        gain -= likelihood.nll(together.x, (y - signal)[None])[0]
        power = -np.expm1(-2 * max(gain, 0) / series.degrees_of_freedom)
        probability = float(law.probability(power)) / _SECOND_TEST
        if probability >= peak.probability:
            return peak
        return Peak(frequency[index], float(power), peak.chi2, probability, amplitude)

    def _forward(self, threshold: float, max_peaks: int) -> tuple[Array, Ranking]:
        """Add peaks until several in a row have failed."""
        free = max(len(fit.noise.lower) for fit in self._first.fits) * self._refit
        room = max(1, (self._series.degrees_of_freedom - free - 2) // 5)
        room = min(room, max_peaks + _PATIENCE)
        frequency, noise, failures = np.zeros(0), self._first, 0
        while failures < _PATIENCE and len(frequency) < room:
            peak = self._test(frequency, noise)[0]
            failures = 0 if peak.probability <= threshold else failures + 1
            frequency, noise = self._settle(np.r_[frequency, peak.frequency])
        return frequency, noise

    def _prune(
        self, frequency: Array, noise: Ranking, threshold: float, max_peaks: int
    ) -> tuple[Array, list[Peak], Ranking]:
        """Drop the weakest peak until all pass, each given the others."""
        peaks: list[Peak] = []
        while len(frequency):
            peaks, before = [], frequency.copy()
            for index in range(len(frequency)):
                peaks.append(self._retest(frequency, index, noise.best))
                # Keep the jointly fitted frequency unless another peak has won.
                if abs(peaks[-1].frequency - frequency[index]) > 2 * self._band.step:
                    frequency[index] = peaks[-1].frequency
            weakest = max(range(len(peaks)), key=lambda k: peaks[k].probability)
            done = peaks[weakest].probability <= threshold and len(peaks) <= max_peaks
            if not done:
                frequency, peaks = np.delete(frequency, weakest), []
            if not np.array_equal(frequency, before):
                frequency, noise = self._settle(frequency)
            if done:
                break
        return frequency, peaks, noise

    def _quick(self) -> "Search | None":
        """Return the search without the slow models, if a quick one is red."""
        fits = [
            fit
            for fit in self._first.fits
            if isinstance(fit.noise, GaussianNoise)
            and fit.noise.covariance(fit.state).closed
        ]
        if len(fits) == len(self._first.fits) or not any(
            f.noise.space.components for f in fits
        ):
            return None
        return Search(rank(fits), self._band, self._refit, self._advance)

    def run(self, threshold: float, max_peaks: int) -> Findings:
        if quick := self._quick():
            lenient = max(threshold, min(_LENIENCE * threshold, 0.5))
            proposed = quick._forward(threshold, max_peaks)
            frequency = quick._prune(*proposed, lenient, max_peaks + _PATIENCE)[0]
            frequency, noise = self._settle(frequency)
            # A peak that only a slow model can see must get its chance too.
            peak = self._test(frequency, noise)[0]
            if peak.probability <= threshold:
                frequency, noise = self._settle(np.r_[frequency, peak.frequency])
        else:
            frequency, noise = self._forward(threshold, max_peaks)
        return self._findings(
            *self._prune(frequency, noise, threshold, max_peaks), threshold
        )

    def _findings(
        self, frequency: Array, peaks: list[Peak], noise: Ranking, threshold: float
    ) -> Findings:
        for index, peak in enumerate(peaks):
            regression = self._without(noise.best, np.delete(frequency, index))
            amplitude = self._signal(regression, frequency[index])[1]
            peaks[index] = replace(
                peak, frequency=frequency[index], amplitude=amplitude
            )
        if self._series.degrees_of_freedom - 2 * len(peaks) < 4:
            return Findings(peaks, None, noise.best, False)
        rejected = self._test(frequency, noise)[0]
        return Findings(peaks, rejected, noise.best, rejected.probability <= threshold)
