"""The band that suits a sampling, and the limits within which a fit may move."""

import numpy as np

from ..series import Series
from .aliases import nyquist

_SHORTEST_DAYS = 0.5  # a shorter period is still reached from its daily alias
_LONGEST_SPAN_DAYS = 50_000  # beyond it, the times are not nights
#: A period may be fitted to this many spans.
LONGEST = 3


def nightly(series: Series, day: float | None) -> bool:
    """Tell whether the times are visits on separate nights, and no light curve."""
    span, spacing = series.scales.span, series.scales.spacing
    if not day or not 10 * day < span < _LONGEST_SPAN_DAYS * day or spacing > 200 * day:
        return False
    return not (spacing < 0.1 * day and len(series) * spacing > 0.1 * span)


def highest_frequency(series: Series, day: float | None) -> float:
    """Return the top of the default band."""
    if (limit := nyquist(series)) < np.inf:
        return limit
    if day and nightly(series, day):
        return 1 / (_SHORTEST_DAYS * day)
    span, spacing = series.scales.span, series.scales.spacing
    return 1 / max(
        min(2 * spacing, span / 10), span / max(_LONGEST_SPAN_DAYS, len(series))
    )
