"""Detection limits, in the user's units."""

import numpy as np

from ... import _limits
from ..._progress import progress_bar
from ..._threads import parallel_map, single_blas
from ..._typing import Numbers, Values
from ...fitting.exact import whitening
from ...models.base import TIME, VALUE
from ...significance.analytic import analytic_distribution
from ...significance.detection import Injection
from ..arguments.options import Options, probabilities
from ..noise.cache import FitCache
from ..noise.fit import NoiseLike


@single_blas()
def detection_limit(
    cache: FitCache,
    period: Values,
    false_alarm_probability: Values,
    recovery: Values,
    noise: NoiseLike,
    options: Options,
) -> Numbers:
    data = cache.data
    periods = data.units.strip("period", period, TIME)
    if not np.all((periods > 0) & (periods < np.inf)):
        raise ValueError("period must be positive and finite.")
    wanted = probabilities(
        "false_alarm_probability", false_alarm_probability, single=True
    )
    rate = float(probabilities("recovery", recovery, single=True))
    if options.uncertainty not in (None, "refit", "none"):
        raise ValueError("detection_limit takes uncertainty='refit' or 'none'.")
    band, runner = options.band(data, 1 / periods), cache.runner(options, 1000)
    _limits.check_size(
        runner.n_draws * len(data.t),
        _limits.MAX_INJECTED_VALUES,
        "points times n_draws",
        "Lower n_draws.",
    )
    selected = cache.whitening_noise(noise, options, band)
    refit = (
        options.uncertainty == "refit" if options.uncertainty else not selected.given
    )
    best = selected.ranking.best
    level = float(analytic_distribution(whitening(best), band).level(wanted))
    refitted = selected.ranking.fits if refit else []
    injection = Injection(best, refitted, level, rate, runner.n_draws, runner.seed)
    amplitudes = []
    with progress_bar(options.progress, "inject", "period", periods.size) as advance:
        for amplitude in parallel_map(injection, 1 / periods.ravel(), runner.executor):
            amplitudes.append(amplitude * data.series.scale)
            advance(1)
    return data.units.attach(np.reshape(amplitudes, periods.shape)[()], VALUE)
