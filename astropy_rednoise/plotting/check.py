"""The ratio of the periodogram to the fit, against its expected distribution."""

from typing import TYPE_CHECKING

import numpy as np

from .._typing import Record
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..core.noise.fit import NoiseFit


def plot_fit_check(fit: "NoiseFit", ax: "Axes | None" = None) -> "Axes":
    """Draw the quantiles of log(2 P/E) against those of chi-square with 2 degrees.

    A good fit follows the line. A signal lifts the highest points above it. For
    a p-value, use `~astropy_rednoise.NoiseFit.goodness_of_fit`.

    Parameters
    ----------
    fit : `~astropy_rednoise.NoiseFit`
        The fit.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw; a new figure by default.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> ax = plotting.plot_fit_check(ls.fit_noise("ar1"))
    """
    power, expected = np.asarray(fit.power), np.asarray(fit.expected(fit.frequency))
    alive = (power > 0) & (expected > 0)
    seen = np.log10(np.sort(2 * power[alive] / expected[alive]))
    ideal = np.log10(-2 * np.log1p(-(np.arange(len(seen)) + 0.5) / len(seen)))
    ax, name = style.axes(ax, (4.5, 4.5)), style.plain(fit._name)
    dots: Record = {
        "color": style.COLOURS[0],
        "markersize": 3,
        "rasterized": len(seen) > 5000,
    }
    ax.plot(ideal, seen, ".", label=name, **dots)
    ax.plot(ideal[[0, -1]], ideal[[0, -1]], "k--", linewidth=1, label="A perfect fit")
    ax.set_xlabel(r"$\log_{10}$ of the $\chi^2_2$ quantile")
    ax.set_ylabel(r"$\log_{10}$ (2 power / fit)")
    style.legend(ax)
    return ax
