"""What the figures share: colours, labels and the period or frequency axis."""

from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u
from astropy.units import UnitBase

from .._typing import Array, Numbers, Record
from ..core.arguments.options import check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe & Ito's colours. In grey print the dashes and markers tell them apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = "os^Dv<>"
DATA = "0.25"
FAINT = "0.65"


def axes(ax: "Axes | None", size: tuple[float, float] = (7, 4)) -> "Axes":
    """Return ``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def figure(given: "Figure | None", size: tuple[float, float]) -> "Figure":
    """Return an empty figure of a size: the given one, or a new one."""
    if given is None:
        from matplotlib import pyplot

        given = pyplot.figure()
    given.set_size_inches(size)
    given.set_layout_engine("constrained")
    return given


def round_epoch(t: Array, unit: UnitBase | str) -> tuple[float, str]:
    """Return a round number to take from times if they are large, and their label."""
    size = 10 ** np.floor(np.log10(np.ptp(t)))
    epoch = size * np.floor(t.min() / size) if t.min() > 20 * size else 0
    return epoch, label(f"Time - {epoch:.12g}" if epoch else "Time", unit)


def line(index: int) -> Record:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1.3,
    }


def plain(text: object) -> str:
    """Keep a user's text from being read as mathematics, or hidden from a legend."""
    text = "".join(c if c.isprintable() else "?" for c in str(text)).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label(name: str, unit: UnitBase | str) -> str:
    if unit is None or not str(unit):
        return plain(name)
    return plain(f"{name} [{unit}]")


def is_in_a_grid(ax: "Axes") -> bool:
    return len(ax.figure.axes) > 1


def legend(ax: "Axes", columns: int = 4) -> None:
    """Put the legend above the axes, where it hides nothing; in a grid, inside them."""
    look: Record = {"ncols": columns, "columnspacing": 1.2}
    if is_in_a_grid(ax):
        ax.legend(loc="best", fontsize="x-small", framealpha=0.8, **look)
        return
    look |= {"bbox_to_anchor": (0, 1), "borderaxespad": 0.1, "frameon": False}
    ax.legend(loc="lower left", fontsize="small", **look)


def plain_ticks(axis: "Axis") -> None:
    """Number a logarithmic axis of periods as 200 or 0.5, and never too densely."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    low, high = sorted(axis.get_data_interval())
    if high < 100 * low:
        steps = (1, 2, 5) if high > 6 * low else range(1, 10)
        axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def abscissa(ax: "Axes", frequency: Numbers, xaxis: str, log: bool = True) -> Array:
    """Set up the horizontal axis, and return where frequencies lie on it."""
    check_choice("xaxis", xaxis, ("period", "frequency"))
    unit, x = getattr(frequency, "unit", u.one), np.asarray(frequency, dtype=float)
    if xaxis == "period":
        unit, x = unit**-1, 1 / np.where(x > 0, x, np.nan)
    if log or xaxis == "period":
        ax.set_xscale("log")
    # Axes that share the one below them have no numbers, and need no label.
    if ax.xaxis.get_major_ticks()[0].label1.get_visible():
        ax.set_xlabel(label(xaxis.capitalize(), u.s if unit == u.Hz**-1 else unit))
    ax.margins(x=0)
    return x
