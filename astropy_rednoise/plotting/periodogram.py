"""Periodograms with their levels and peaks."""

from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.table import Table

from .._typing import Array, Numbers, Record, Scalar, Values
from ..core.arguments.options import BAND, probabilities
from . import style
from .thinning import envelope, outline

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes

    from ..core.periodogram.lombscargle import RedNoiseLombScargle
    from ..core.periodogram.noise_methods import NoiseMethods
    from ..core.periodogram.whitened import WhitenedLombScargle


def _draw(
    ax: "Axes", frequency: Numbers, power: Numbers, xaxis: str, name: str
) -> Array:
    x = style.abscissa(ax, frequency, xaxis, log=False)
    ax.plot(
        *envelope(x, np.asarray(power), xaxis == "period"),
        color=style.DATA,
        linewidth=0.6,
    )
    ax.set_ylabel(style.label(name, getattr(power, "unit", None)))
    return x


def _spread(places: Array, gap: float) -> Array:
    """Move sorted places on the unit interval apart, until ``gap`` divides them."""
    steps = gap * np.arange(len(places))
    rising = np.maximum.accumulate(places - steps)
    falling = np.minimum.accumulate((places - steps)[::-1])[::-1]
    return np.clip((rising + falling) / 2, gap / 2, 1 - gap / 2 - steps[-1]) + steps


def _mark(
    ax: "Axes",
    frequency: Numbers,
    power: Numbers,
    peaks: "QTable | Values | None",
    xaxis: str,
) -> None:
    """Write periods along the top, each with a line down to its peak."""
    periods = u.Quantity(peaks["period"] if isinstance(peaks, Table) else peaks).ravel()
    grid = u.Quantity(frequency)
    if periods.unit != u.one:
        periods = periods.to(grid.unit**-1)
    unit = "" if periods.unit == u.one else f" {periods.unit}"
    x = np.sort(periods.value if xaxis == "period" else 1 / periods.value)
    if not len(x):
        return
    scale = np.log if xaxis == "period" else np.asarray
    places = np.interp(scale(x), scale(ax.get_xlim()), [0, 1])
    for at, place in zip(x, _spread(places, min(0.085, 1 / len(x))), strict=True):
        period = at if xaxis == "period" else 1 / at
        ax.annotate(
            style.plain(f"{period:{'.4g' if period < 1e4 else '.0f'}}{unit}"),
            (at, np.asarray(power)[np.abs(grid.value - 1 / period).argmin()]),
            xytext=(place, 0.97),
            textcoords="axes fraction",
            ha="center",
            va="top",
            fontsize="x-small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            arrowprops={"arrowstyle": "-", "color": style.FAINT, "linewidth": 0.7},
        )


def _finish(
    ax: "Axes",
    frequency: Numbers,
    power: Numbers,
    levels: Array,
    peaks: "QTable | Values | None",
    xaxis: str,
) -> "Axes":
    # Levels can soar where noise is very red; the periodogram must stay in view.
    highest = np.asarray(power).max()
    top = max(highest, 1.1 * levels.min(axis=1).max(), min(levels.max(), 1.5 * highest))
    top *= 1.05 if peaks is None else 1.2
    if style.is_in_a_grid(ax):
        top *= 1.25  # for the legend
        if any(a.lines for a in ax.get_shared_y_axes().get_siblings(ax) if a is not ax):
            top = max(top, ax.get_ylim()[1])
    ax.set_ylim(0 if ax.get_yscale() == "linear" else None, top)
    if peaks is not None:
        _mark(ax, frequency, power, peaks, xaxis)
    style.legend(ax)
    return ax


def plot_levels(
    ls: "NoiseMethods",
    false_alarm_probability: Values,
    method: str,
    ax: "Axes | None",
    xaxis: str,
    white: str | None,
    peaks: "QTable | Values | None",
    keywords: Record,
    power: "Numbers | None" = None,
) -> "Axes":
    """Draw levels over the object's own ``power``, or over a 'standard' one given."""
    wanted = probabilities("false_alarm_probability", false_alarm_probability).ravel()
    band = {name: keywords[name] for name in BAND if name in keywords}
    frequency = keywords.pop("frequency", None)
    frequency = ls.autofrequency(**band) if frequency is None else np.ravel(frequency)
    where: Record = (
        {"frequency": frequency} if str(method).startswith("whittle") else {}
    )
    levels = np.asarray(ls.false_alarm_level(wanted, method, **where, **keywords))
    levels = np.broadcast_to(
        levels.reshape(len(wanted), -1), (len(wanted), len(frequency))
    )
    name = f"Power ({ls.normalization if power is None else 'standard'})"
    ax, power = style.axes(ax), ls.power(frequency) if power is None else power
    x = _draw(ax, frequency, power, xaxis, name)
    scope = keywords.get("scope") or "global"
    drawn = outline(x, levels, xaxis == "period")
    for index, (probability, level) in enumerate(zip(wanted, levels, strict=True)):
        look: Record = style.line(index) | {"zorder": 2.5, "linewidth": 0.9}
        ax.plot(
            x[drawn], level[drawn], label=f"{100 * probability:.3g}% {scope}", **look
        )
    if white is not None:
        if white == "bootstrap":
            band |= _bootstrap_options(keywords)
        if white.startswith("whittle"):
            band |= {
                k: keywords[k]
                for k in ("n_draws", "rng", "power_method")
                if k in keywords
            }
        flat = np.asarray(ls.false_alarm_level(0.01, white, **band))
        ax.axhline(float(flat), color="k", linestyle=":", label="1% for white noise")
    _finish(ax, frequency, power, levels, peaks, xaxis)
    # On a linear axis, very red noise would flatten everything but its longest periods.
    lowest = np.quantile(levels.min(axis=0), 0.05)
    if np.max(np.asarray(power)) > 30 * lowest > 0 and not style.is_in_a_grid(ax):
        top = np.max(np.asarray(power)) * (3 if peaks is None else 20)
        ax.set_ylim(lowest / 30, top)
        ax.set_yscale("log")
    return ax


def _bootstrap_options(keywords: Record) -> Record:
    """Seed astropy's bootstrap, which takes only a 32-bit whole number."""
    rng = keywords.get("rng")
    return (
        {} if rng is None else {"rng": int(np.random.default_rng(rng).integers(2**32))}
    )


def plot_whitened(
    whitened: "WhitenedLombScargle",
    false_alarm_probability: Values,
    method: str,
    ax: "Axes | None",
    xaxis: str,
    peaks: "QTable | Values | None",
    keywords: Record,
) -> "Axes":
    wanted = probabilities("false_alarm_probability", false_alarm_probability).ravel()
    levels = whitened.false_alarm_level(wanted, method, **keywords)
    frequency, power = whitened.autopower(
        **{k: keywords[k] for k in BAND if k in keywords}
    )
    ax = style.axes(ax)
    _draw(ax, frequency, power, xaxis, f"Whitened power ({whitened.normalization})")
    for index, (probability, level) in enumerate(zip(wanted, levels, strict=True)):
        ax.axhline(level, label=f"{100 * probability:.3g}% global", **style.line(index))
    return _finish(ax, frequency, power, levels[:, None], peaks, xaxis)


def plot_pseudowindow(
    ls: "RedNoiseLombScargle",
    f0: Scalar,
    frequency: Values | None = None,
    ax: "Axes | None" = None,
    *,
    xaxis: str = "frequency",
) -> "Axes":
    """Draw `~astropy_rednoise.RedNoiseLombScargle.pseudowindow`.

    Parameters
    ----------
    ls : `~astropy_rednoise.RedNoiseLombScargle`
        The times and weights.
    f0 : float or `~astropy.units.Quantity`
        Frequency of the cosine.
    frequency : array-like or `~astropy.units.Quantity`, optional
        Where to draw it; astropy's grid by default.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw; a new figure by default.
    xaxis : {'frequency', 'period'}
        What the horizontal axis shows.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy import units as u
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> ax = plotting.plot_pseudowindow(ls, 1 / (132 * u.day))
    """
    frequency = ls.autofrequency() if frequency is None else np.ravel(frequency)
    power, ax = ls.pseudowindow(f0, frequency), style.axes(ax)
    _draw(ax, frequency, power, xaxis, f"Power ({ls.normalization})")
    at = u.Quantity(f0).to_value(getattr(frequency, "unit", u.one))
    ax.axvline(
        1 / at if xaxis == "period" else at,
        label="The cosine",
        zorder=1,
        **style.line(1),
    )
    style.legend(ax)
    return ax
