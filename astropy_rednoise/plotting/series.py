"""The data against time."""

from typing import TYPE_CHECKING

import numpy as np

from .._blocks import Stream, generator
from .._typing import Array, Record, Seed
from ..core.arguments.inputs import whole_number
from ..core.arguments.observations import Observations
from ..core.arguments.seeds import seed_from
from ..fitting.resampling import error_factor
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..core.periodogram.lombscargle import RedNoiseLombScargle

_MANY = 1500  # points, above which error bars would only blot the figure


def time_axis(ax: "Axes", data: Observations, unit: str = "") -> Array:
    """Label the axes, and return the times less a round epoch if they are large."""
    epoch, label = style.round_epoch(data.t, unit or data.units.time)
    ax.set_xlabel(label)
    ax.set_ylabel(style.label("Value", data.units.value))
    return data.t - epoch


def draw_points(
    ax: "Axes", data: Observations, x: Array, y: Array, alpha: float = 1
) -> None:
    """Draw a value for each point, with its error bar and its instrument's marker."""
    series, many = data.series, len(x) > _MANY
    groups = series.unsort(series.groups)
    for index, name in enumerate(series.nuisance.labels):
        rows = groups == index
        ax.errorbar(
            x[rows],
            y[rows],
            None if data.dy is None or many else data.dy[rows],
            fmt=style.MARKERS[index % len(style.MARKERS)],
            color=style.COLOURS[index % len(style.COLOURS)],
            markersize=0.7 if many else 3,
            markerfacecolor="none" if index % 2 else None,
            markeredgewidth=0.6,
            elinewidth=0.5,
            alpha=alpha,
            label=style.plain(name),
            rasterized=many,
        )


def plot_data(ls: "RedNoiseLombScargle", ax: "Axes | None" = None) -> "Axes":
    """Draw the data, with a marker for each instrument.

    Where there are several instruments, each is shown less its weighted mean.

    Parameters
    ----------
    ls : `~astropy_rednoise.RedNoiseLombScargle`
        The data.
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
    >>> plotting.plot_data(ls).get_xlabel()
    'Time [d]'
    """
    data, ax = ls._fit_cache().data, style.axes(ax)
    series, t = data.series, time_axis(ax, data)
    labels, groups = series.nuisance.labels, series.unsort(series.groups)
    weights = series.unsort(series.weights) ** 2
    means = np.bincount(groups, weights * data.y) / np.bincount(groups, weights)
    draw_points(ax, data, t, data.y - means[groups] * (len(labels) > 1))
    if len(labels) > 1:
        ax.set_ylabel(style.label("Value - mean", data.units.value))
    if 1 < len(labels) <= 18:
        style.legend(ax, 6)
    return ax


def plot_resampled(
    ls: "RedNoiseLombScargle", n: int = 20, rng: Seed = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the data over copies of them with noise added from the error bars.

    Parameters
    ----------
    ls : `~astropy_rednoise.RedNoiseLombScargle`
        The data, with ``dy``.
    n : int
        Number of copies.
    rng : int or `numpy.random.Generator`, optional
        Seed.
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
    >>> ax = plotting.plot_resampled(ls, rng=1)
    """
    data, n = ls._fit_cache().data, whole_number("n", n, 1, 1000)
    series, rng = data.series, generator(seed_from(rng), Stream.RESAMPLE)
    noise = series.scale * series.unsort(error_factor(series).simulate(n, rng).T)
    ax = style.axes(ax)
    t, copies = time_axis(ax, data), (data.y + noise).ravel()
    faint: Record = {"color": style.COLOURS[-1], "markersize": 2, "rasterized": True}
    ax.plot(np.tile(t, n), copies, ".", label=f"{n} resampled series", **faint)
    ax.plot(t, data.y, "k.", markersize=3, label="Observations")
    style.legend(ax)
    return ax
