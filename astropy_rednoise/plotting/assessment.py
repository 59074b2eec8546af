"""The four panels of an assessment."""

from typing import TYPE_CHECKING

import numpy as np

from .._text import amount
from .._typing import Array, Record
from ..core.search.report import chance, shown_units
from ..search.assessment.run import Curves
from . import style
from .fold import draw_binned
from .thinning import envelope

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 25
_CYCLES = 12  # that are shown of a signal which loses its phase
_MANY = 1500  # points, above which error bars would only blot the figure


def _points(ax: "Axes", x: Array, curves: Curves, rows: Array | slice) -> None:
    errors = None if curves.dy is None or len(x) > _MANY else curves.dy[rows]
    look: Record = {"color": style.FAINT, "markersize": 2, "elinewidth": 0.4}
    ax.errorbar(x[rows], curves.y[rows], errors, fmt="o", rasterized=True, **look)


def _fold(ax: "Axes", record: Record, curves: Curves, t: Array, label: str) -> None:
    if curves.cycle is None:  # a fold would average it away
        length = _CYCLES * record["period"]
        stops = np.searchsorted(t, t + length)
        first = np.argmax(stops - np.arange(len(t)))
        rows = slice(first, stops[first])
        _points(ax, t, curves, rows)
        ax.plot(t[rows], curves.signal[rows], color=style.COLOURS[0], zorder=4)
        ax.set(xlabel=label, title="The best observed cycles")
        return
    phase = (curves.t - record["epoch"]) / record["period"] % 1
    weights = np.ones(len(phase)) if curves.dy is None else curves.dy**-2.0
    _points(ax, phase, curves, slice(None))
    draw_binned(ax, phase, curves.y, weights, 1)
    turn = np.linspace(0, 1, len(curves.cycle))
    ax.plot(turn, curves.cycle, color=style.COLOURS[0], zorder=4)
    low, high = np.quantile(np.r_[curves.y, curves.cycle], [0.002, 0.998])
    low, high = min(low, curves.cycle.min()), max(high, curves.cycle.max())
    ax.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))
    ax.set(xlim=(0, 1), xlabel="Phase", title="Folded")


def _spectra(ax: "Axes", record: Record, curves: Curves) -> None:
    period, grid = 1 / curves.frequency, 1 / curves.grid
    ax.plot(*envelope(period, curves.power, True), color="0.8", linewidth=0.6)
    bins = np.digitize(
        period, np.geomspace(period.min(), period.max(), _BINS + 1)[1:-1]
    )
    count = np.bincount(bins)
    x, y = (
        np.bincount(bins, v)[count > 0] / count[count > 0]
        for v in (period, curves.power)
    )
    ax.plot(x, y, "ko", markersize=3, zorder=4)
    ax.plot(1 / curves.peak_frequency, curves.peak, "kv", markersize=6, zorder=5)
    highest = curves.power.max()
    for k, model in enumerate(record["models"]):
        look: Record = {"color": style.COLOURS[k % len(style.COLOURS)], "linewidth": 1}
        name, mean, level = (
            style.plain(model["noise"]),
            curves.expected[k],
            curves.levels[k],
        )
        if model["acceptable"]:
            ax.plot(grid, mean, label=name, **look)
            ax.plot(grid, level, "--", **look)
            highest = max(highest, np.interp(curves.peak_frequency, curves.grid, level))
        else:
            ax.plot(grid, mean, ":", label=f"{name} (rejected)", **look)
    ax.set(xscale="log", yscale="log", ylim=(y.min() / 5, 20 * highest))
    style.plain_ticks(ax.xaxis)
    ax.margins(x=0)
    percent = 100 * record["false_alarm_probability"]
    ax.set_title(f"Each noise as fitted with no signal; dashed, its {percent:g}% level")
    ax.legend(fontsize="x-small", loc="upper left", ncols=3, framealpha=0.85)


def _segments(top: "Axes", bottom: "Axes", record: Record, zero: float) -> None:
    own = {
        k: np.array([s[k] for s in record["segments"]]) for k in record["segments"][0]
    }
    middle, half = (
        (own["start"] + own["stop"]) / 2 - zero,
        (own["stop"] - own["start"]) / 2,
    )
    mean = np.sum(np.exp(2j * np.pi * own["phase"]) / own["phase_error"] ** 2)
    shift = (own["phase"] - np.angle(mean) / (2 * np.pi) + 0.5) % 1 - 0.5
    look: Record = {
        "fmt": "o",
        "color": style.COLOURS[0],
        "markersize": 4,
        "elinewidth": 0.8,
    }
    top.errorbar(middle, own["amplitude"], own["amplitude_error"], half, **look)
    bottom.errorbar(middle, shift, own["phase_error"], half, **look)
    bottom.axhline(0, color=style.FAINT, linewidth=0.8, zorder=1)
    bottom.set_ylabel("Phase [turns]")
    bottom.sharex(top)
    top.tick_params(labelbottom=False)
    top.set_ylim(bottom=0)
    p = amount(record["stability"], "", ".2g")
    top.set_title(f"Segments: one amplitude and phase has p = {p}")


def plot_assessment(
    record: Record, curves: Curves, figure: "Figure | None"
) -> "Figure":
    figure = style.figure(figure, (11, 7.5))
    axes = figure.subplot_mosaic("ab;ab;cd;ed")
    time, value = shown_units(record)
    zero, label = style.round_epoch(curves.t, time)
    _fold(axes["a"], record, curves, curves.t - zero, label)
    axes["a"].set_ylabel(style.label("Value", value))
    if value == "mag":
        axes["a"].invert_yaxis()
    _spectra(axes["b"], record, curves)
    axes["b"].set_xlabel(style.label("Period", time))
    squared = f"({value})²" if " " in value else value and f"{value}²"
    axes["b"].set_ylabel(style.label("Amplitude²", squared))
    _segments(axes["c"], axes["e"], record, zero)
    axes["c"].set_ylabel(style.label("Amplitude", value))
    axes["e"].set_xlabel(label)
    axes["d"].plot(
        curves.growth[:, 0] - zero, curves.growth[:, 1], ".-", color=style.DATA
    )
    axes["d"].set(xlabel=label, ylabel="Δ ln L of a steady sinusoid", ylim=(0, None))
    axes["d"].set_title("Evidence in the data up to each time, if the signal is real")
    for ax in axes.values():
        ax.title.set_fontsize("medium")
    is_real = record["fap"] < record["false_alarm_probability"]
    figure.suptitle(
        style.plain(
            f"{amount(record['period'], time, '.5g')} is {'' if is_real else 'not '}"
            f"established: false alarm probability {chance(record['fap'])}"
        )
    )
    return figure
