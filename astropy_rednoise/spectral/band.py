"""The band that is searched, and the grids on it."""

from dataclasses import dataclass

import numpy as np

from .. import _limits
from .._typing import Array
from ..series import Series


@dataclass(frozen=True)
class Band:
    """Frequencies from ``minimum`` to ``maximum``, searched every ``step``."""

    minimum: float
    maximum: float
    step: float

    def __post_init__(self) -> None:
        # The noise fit starts at 1/span wherever the search starts.
        size = max(
            (self.maximum - self.minimum) / self.step, self.maximum / self.step / 5
        )
        _limits.check_size(
            size, _limits.MAX_FREQUENCIES, "frequencies", _limits.FREQUENCY_ADVICE
        )

    def grid(self) -> Array:
        """Return the grid of astropy's ``autofrequency``."""
        # astropy's default band ends on a tie; rounding error must not settle it.
        steps = int((self.maximum - self.minimum) / self.step + 0.5 + 1e-5)
        return np.arange(steps + 1.0) * self.step + self.minimum


def fit_grid(series: Series, band: Band) -> Array:
    """Return k/span up to the top of the band, and enough of them for a fit.

    Where the times fill the span, k/span are the nulls of the window. A fit there
    is blind to what leaks in between, so the steps are shortened.
    """
    span, spacing = series.scales.span, series.scales.spacing
    step = 0.8 if len(series) * spacing > 0.8 * span else 1.0
    top = max(band.maximum * span + 1e-5, min(len(series) // 2, 64))
    _limits.check_size(
        top / step, _limits.MAX_FREQUENCIES, "frequencies", _limits.FREQUENCY_ADVICE
    )
    return (1 + step * np.arange(int((top - 1) / step) + 1)) / span
