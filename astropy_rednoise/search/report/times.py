"""Times that have moved the default band."""

import numpy as np

from ...series import Series
from ..band import LONGEST_SPAN_DAYS
from ..thresholds import FEW_OUTLIERS

#: A few points are stray if the span is this many times as long with them.
_STRETCH = 5


def stray_times(series: Series) -> list[float]:
    """Return the few times that lie far from all the others, on the user's clock."""
    t, few = series.t, min(FEW_OUTLIERS, len(series) // 10)
    for count in range(1, few + 1):
        for early in range(count + 1):
            rest = t[early : len(t) - count + early]
            if np.ptp(t) > _STRETCH * np.ptp(rest) > 0:
                return (np.setdiff1d(t, rest) + series.nuisance.epoch).tolist()
    return []


def is_too_long_for_days(series: Series) -> bool:
    """Tell whether most times span more than any series in days does."""
    return bool(np.ptp(np.quantile(series.t, [0.05, 0.95])) > LONGEST_SPAN_DAYS)
