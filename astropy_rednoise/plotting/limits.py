"""Detection limits."""

from typing import TYPE_CHECKING

import numpy as np

from .._typing import Record, Values
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_detection_limit(
    period: Values,
    amplitude: Values,
    ax: "Axes | None" = None,
    *,
    xaxis: str = "period",
    label: str | None = None,
) -> "Axes":
    """Draw the result of `~astropy_rednoise.RedNoiseLombScargle.detection_limit`.

    Parameters
    ----------
    period, amplitude : array-like or `~astropy.units.Quantity`
        Its argument and its result.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw; a new figure by default.
    xaxis : {'period', 'frequency'}
        What the horizontal axis shows.
    label : str, optional
        For the legend, if you draw several.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy import units as u
    >>> from astropy_rednoise import plotting
    >>> ax = plotting.plot_detection_limit([3, 30] * u.day, [0.4, 0.9] * u.m / u.s)
    >>> ax.get_ylabel()
    'Amplitude recovered [m / s]'
    """
    if np.shape(period) != np.shape(amplitude) or np.ndim(period) != 1:
        raise ValueError("period and amplitude must be 1-dimensional and equally long.")
    ax, order = style.axes(ax), np.argsort(period)
    x = style.abscissa(ax, 1 / np.asanyarray(period), xaxis)[order]
    look: Record = style.line(len(ax.lines)) | {"label": label and style.plain(label)}
    ax.plot(x, np.asarray(amplitude)[order], marker=".", **look)
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    ax.set_yscale("log" if drawn.max() > 10 * drawn.min() else "linear")
    ax.set_ylabel(style.label("Amplitude recovered", getattr(amplitude, "unit", None)))
    if label:
        style.legend(ax)
    return ax
