"""The bins in which a dense light curve can be searched.

They are as wide as the fastest power that stands out of the noise allows.
"""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import gammaincc

from .._typing import Array
from ..series import Series
from ..spectral.fourier import FourierSum
from .visits import visit_numbers

_FEWEST_BINS, _MOST_CADENCES = 400, 16
#: Noise alone has this many features that narrow the bins.
_FALSE_FEATURES = 0.1


def _spectrum(series: Series) -> tuple[Array, Array]:
    """Return frequencies 1/(2 span) apart, up to Nyquist's, and the power at them.

    It is taken from the steps between neighbours, into which slow waves do not leak.
    """
    span, spacing = series.scales.span, series.scales.spacing
    frequency = np.arange(2, span / spacing) / span / 2
    is_step = (np.diff(series.t) < 1.5 * spacing) & (np.diff(series.groups) == 0)
    steps = np.diff(series.y) * is_step
    sums = FourierSum(series.t[1:], frequency, 1e-6)(steps[None])[0]
    return frequency, np.abs(sums / np.sin(np.pi * frequency * spacing)) ** 2


def fastest_feature(series: Series) -> float:
    """Return the top of the fastest line or hump above a noise that only falls."""
    frequency, power = _spectrum(series)
    blocks = np.array_split(power, max(len(power) // 64, 1))
    medians = np.log([np.median(block) + 1e-300 for block in blocks])
    falling = isotonic_regression(medians, increasing=False).x
    # Each block gets the level of the one before it, so that a slope is no feature.
    levels = np.exp(np.r_[falling[0], falling[:-1]]) / np.log(2)
    ratio = power / np.repeat(levels, [len(block) for block in blocks])

    fastest, sums = 0.0, np.r_[0, np.cumsum(ratio)]
    for width in (1, 4, 16, 128):
        means = (sums[width:] - sums[:-width]) / width
        # The level is known to a tenth, and gaps make the powers share their noise.
        independent = max(width / 3, 1)
        chance = gammaincc(independent, independent * means / 1.1)
        is_feature = chance * len(means) / independent < _FALSE_FEATURES
        fastest = max(fastest, frequency[width - 1 :][is_feature].max(initial=0))
    return fastest


def bin_numbers(series: Series, needed: float) -> Array | None:
    """Number the bins of a steady cadence, or return None if there can be none.

    They keep the frequency that is ``needed``, whatever the data show.
    """
    most = min(len(series) // _FEWEST_BINS, _MOST_CADENCES)
    if most < 2:
        return None
    spacing, fastest = series.scales.spacing, max(fastest_feature(series), needed)
    count = min(most, int(0.45 / (fastest * spacing)))  # under their Nyquist frequency
    return visit_numbers(series, (count - 0.5) * spacing) if count > 1 else None
