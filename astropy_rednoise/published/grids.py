"""Steps 2 and 6: the frequencies of the fit and of the simulations."""

import numpy as np

from .._typing import Array
from ..series import Series
from ..spectral.band import Band


def published_grid(start: float, low: float, top: float, size: float) -> Array:
    """Return an even grid from ``start``, less what precedes the point at ``low``."""
    grid = np.linspace(start, top, int(size + 1e-9))
    return grid[np.argmin(np.abs(grid - low)) :] if len(grid) else grid


def published_fit_grid(series: Series, band: Band) -> Array:
    """Return the grid on which Ejaz et al. fit."""
    span = series.scales.span
    grid = published_grid(1 / span, band.minimum, band.maximum, band.maximum * span)
    if len(grid) < 4:
        raise ValueError(
            f"The band holds {len(grid)} independent frequencies, and the published "
            "recipe fits only inside it. Widen it, or use recipe='calibrated'."
        )
    return grid
