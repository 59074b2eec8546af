"""Signals so strong that the noise fit has taken them for red noise."""

import numpy as np
from scipy.special import chdtrc

from ..._blocks import Runner
from ..._warnings import collected
from ...fitting.components import leaves
from ...fitting.gaussian import GaussianNoise
from ...models import AR1, PowerLaw
from ...models.base import FREQUENCY
from ...search.band import SearchBand
from ...search.model.noise import NoiseModels
from ...search.model.solver import Solver
from ...search.request import Request
from ...search.run import solve
from ...search.signals.base import strongest_order
from ...search.signals.harmonics import harmonic_columns
from ...series import Series
from ...significance.null import NullDistribution
from ...spectral.band import Band
from ...spectral.regression import Regression
from ..arguments.options import Options
from ..noise.cache import FitCache
from ..search.request import request_for

#: A signal is certain below this false alarm probability in the likelihood-ratio test
#: of the search. Noise gets there too rarely to change the rate of any usual level.
_CERTAIN = 1e-4
#: A peak can hide in the noise fit only if it has this share of the variance and so
#: many cycles. None is looked for if the highest passes this level as it is.
_LARGE, _CYCLES, _PASSES = 0.2, 2, 0.01
_MOST_SIGNALS, _MOST_HARMONICS = 4, 8
#: A search is made only if the peak has this probability at its own frequency.
_PROMISING = 1e-3


def _pointwise_probability(series: Series, request: Request, frequency: float) -> float:
    """Test a sinusoid, and a curve of three harmonics, in refitted AR(1) noise."""
    noise = GaussianNoise(request.specify(AR1()), series, per_instrument=True)
    solver = Solver(NoiseModels.only(noise), SearchBand.of(series, request))
    alone, probabilities = solver.noise_alone(), []
    for harmonics in (1, 3):
        (columns,) = harmonic_columns(series.t, np.array([frequency]), harmonics)
        gain = solver.column_gain(alone, columns)
        probabilities.append(float(chdtrc(2 * harmonics, 2 * max(gain, 0))))
    return min(probabilities)


def allow_for_certain_signals(
    cache: FitCache, null: NullDistribution, band: Band, runner: Runner
) -> None:
    """Lower the level within each certain peak, if the highest one fails it."""
    data, model = cache.data, null._best.noise.space.spec.model
    series, (frequency, power) = data.series, null.highest_peak()
    is_slow = frequency * series.scales.span < _CYCLES
    if power < _LARGE or is_slow or data.mean != "fitted":
        return
    level = null.level(np.array(_PASSES / 2), np.array([frequency]), "global", runner)
    if power > level[0]:
        return
    # The search's own noise is the safer, unless the user's has more to say.
    is_plain = [type(part) for part in leaves(model)] in ([AR1], [PowerLaw])
    limits = band.minimum or band.step / 2, band.maximum
    options = Options(
        noise="auto" if is_plain else model,
        minimum_frequency=data.units.attach(limits[0], FREQUENCY),
        maximum_frequency=data.units.attach(limits[1], FREQUENCY),
    )
    try:
        with collected():
            request = request_for(
                cache, options, _CERTAIN, _MOST_SIGNALS, signal="periodic"
            )
            if _pointwise_probability(series, request, frequency) > _PROMISING:
                return
            signals = solve(series, request)[2].solution.modes
    except ValueError:  # the data are too few for a search, and so for certainty
        return
    if not signals:
        return
    waves = [
        harmonic_columns(
            series.t, np.array([s.frequency]), min(s.harmonics, _MOST_HARMONICS)
        )[0]
        for s in signals
    ]
    columns, regression = np.hstack(waves), Regression.weighted(series)
    coefficients = regression.fit(series.y, columns)[series.design.shape[1] :]
    peaks = np.array([signal.frequency * strongest_order(signal) for signal in signals])
    null.without_certain_signals(peaks, series.y - columns @ coefficients)
