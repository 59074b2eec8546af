"""A spectrogram with its global levels."""

from typing import TYPE_CHECKING

import numpy as np

from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..core.spectrogram import Spectrogram

_ROWS = 400


def plot_spectrogram(
    spectrogram: "Spectrogram", levels: dict[float, float], ax: "Axes | None"
) -> "Axes":
    """Draw the map, given the level of each probability."""
    ax, unit, t = style.axes(ax), spectrogram._units.time, spectrogram._times
    frequency = np.asarray(spectrogram.frequency)
    # Each row of pixels shows the highest power in it, so that no peak is lost.
    edges = np.geomspace(frequency[0], frequency[-1], _ROWS)
    firsts = np.unique(frequency.searchsorted(edges[:-1]))
    power = np.maximum.reduceat(spectrogram.power, firsts, axis=1).T
    period = np.diff(firsts, append=len(frequency)) / np.add.reduceat(frequency, firsts)
    zero, label = 0.0, style.label("Time", unit)
    if len(t) > 1:
        zero, label = style.round_epoch(t, unit)
    top = max(np.nanmax(power), 1.1 * max(levels.values()))
    image = ax.pcolormesh(t - zero, period, power, vmin=0, vmax=top, rasterized=True)
    bar = ax.figure.colorbar(image, ax=ax, label="Δ ln L", pad=0.07)
    for k, (probability, level) in enumerate(sorted(levels.items())):
        dashes = ("solid", "dashed", "dotted")[k % 3]
        bar.ax.axhline(level, color="r", linestyle=dashes, linewidth=1)
        text = f"{100 * probability:.3g}% "
        # The levels lie close, so the outer labels lean outwards.
        side = {0: "bottom", len(levels) - 1: "top"}.get(k, "center")
        bar.ax.text(0, level, text, ha="right", va=side, fontsize="x-small")
        if len(t) > 1 and np.nanmax(power) > level:
            look = {"colors": "r", "linestyles": dashes, "linewidths": 1}
            ax.contour(t - zero, period, power, [level], **look)
    ax.set(yscale="log", xlabel=label, ylabel=style.label("Period", unit))
    style.plain_ticks(ax.yaxis)
    return ax
