"""Detection limits."""

from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from .._typing import Record, Scalar, Values
from ..core.search.masses import minimum_mass
from . import style

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes


def plot_detection_limit(
    period: Values,
    amplitude: Values,
    ax: "Axes | None" = None,
    *,
    xaxis: str = "period",
    label: str | None = None,
    stellar_mass: Scalar | None = None,
    peaks: "QTable | None" = None,
) -> "Axes":
    """Draw the result of `~astropy_rednoise.SearchResult.detection_limit`.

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
    stellar_mass : float or `~astropy.units.Quantity`, optional
        With it, the figure shows `~astropy_rednoise.minimum_mass`.
    peaks : table, optional
        The rows of a search, which are drawn as points.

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
    ax, order, name = style.axes(ax), np.argsort(period), "Amplitude recovered"
    found = None if peaks is None else peaks["amplitude"]
    if meaning := isinstance(amplitude, u.Quantity) and amplitude.info.meta:
        words = (
            f"Found at {meaning['recovery']:.0%} of the phases, with a false alarm "
            f"probability under {100 * meaning['threshold']:g}%"
        )
        height = 0.97 - 0.06 * len(ax.texts)
        ax.text(0.02, height, words, transform=ax.transAxes, va="top", fontsize=8)
    if stellar_mass is not None:
        amplitude, name = minimum_mass(period, amplitude, stellar_mass), "M sin i"
        if peaks is not None:
            e = np.nan_to_num(peaks["eccentricity"])
            found = minimum_mass(peaks["period"], found, stellar_mass, e)
    x = style.abscissa(ax, 1 / np.asanyarray(period), xaxis)[order]
    if peaks is not None:
        label = label or "Detection limit"
    look: Record = style.line(len(ax.lines)) | {"label": label and style.plain(label)}
    ax.plot(x, np.asarray(amplitude)[order], marker="." if len(x) < 30 else "", **look)
    unit = getattr(amplitude, "unit", u.one)
    if peaks is not None:
        at = u.Quantity(peaks["period"]).to_value(u.Quantity(period).unit)
        height = u.Quantity(found).to_value(unit)
        ax.plot(at if xaxis == "period" else 1 / at, height, "ko", label="Found")
        ax.margins(x=0.03)
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    drawn = drawn[np.isfinite(drawn)]
    if len(drawn) and not style.is_in_a_grid(ax):
        ax.set_yscale("log" if drawn.max() > 10 * drawn.min() else "linear")
    ax.set_ylabel(style.label(name, "Earth masses" if unit == u.M_earth else unit))
    if label:
        style.legend(ax)
    return ax
