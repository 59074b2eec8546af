"""The level under a signal that the noise fit has taken for red noise."""

import numpy as np

from ..._blocks import Runner
from ...significance.certain import residuals_if_certain
from ...significance.null import NullDistribution
from ...spectral.band import Band
from ..arguments.observations import Observations

#: A peak can hide in the noise fit only if it has this share of the variance and so
#: many cycles. None is looked for if the highest passes this level as it is.
_LARGE, _CYCLES, _PASSES = 0.2, 2, 0.01


def allow_for_certain_signals(
    data: Observations, null: NullDistribution, band: Band, runner: Runner
) -> None:
    """Lower the level within the highest peak, if that fails it and yet is certain."""
    series, (frequency, power) = data.series, null.highest_peak()
    is_slow = frequency * series.scales.span < _CYCLES
    if power < _LARGE or is_slow or data.mean != "fitted":
        return
    peak = np.array([frequency])
    if power > null.level(np.array(_PASSES / 2), peak, "global", runner)[0]:
        return
    spec = null._best.noise.space.spec
    if (left := residuals_if_certain(spec, series, band, frequency)) is not None:
        null.without_certain_signals(peak, left)
