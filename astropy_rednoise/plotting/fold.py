"""One signal through the data: folded if it is steady, and in time if it is not."""

from typing import TYPE_CHECKING

import numpy as np

from .._typing import Array
from ..core.arguments.observations import Observations
from ..search.fit import SearchFit
from ..search.signals.base import Signal
from . import style
from .series import draw_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_PER_HARMONIC = 100  # below which means in bins would blur the curve
_CYCLES = 6  # that are shown of a signal which loses its phase


def draw_binned(
    ax: "Axes", phase: Array, y: Array, weights: Array, cycles: int
) -> None:
    count = int(np.clip(np.sqrt(len(y)) / 2, 6, 80))
    bins = (phase * count).astype(int)
    total = np.bincount(bins, weights)
    x, y = (
        np.bincount(bins, weights * v)[total > 0] / total[total > 0] for v in (phase, y)
    )
    size = 4 if count * cycles < 30 else 2
    for cycle in range(cycles):
        ax.plot(
            x + cycle, y, "o", color="w", markeredgecolor="k", markersize=size, zorder=5
        )


def draw_fold(
    ax: "Axes",
    data: Observations,
    fit: SearchFit,
    signal: Signal,
    y: Array,
    epoch: float | None,
) -> None:
    """Fold values that hold a signal: once, or twice from a given ``epoch``."""
    series, period, cycles = (
        data.series,
        1 / signal.frequency,
        1 if epoch is None else 2,
    )
    turn = period * np.linspace(0, 1, 300 + 20 * signal.harmonics)
    if epoch is None:
        lowest = turn[fit.curve([signal], fit.epoch + turn).argmin()]
        epoch = fit.epoch + lowest - period * (0.5 if signal.harmonics > 1 else 0.75)
    phase, kept = (data.t - epoch) / period % 1, ~fit.outliers
    count = len(series.nuisance.labels)
    filters = cycles > 1 and 1 < count <= len(style.COLOURS)
    for cycle in range(cycles):
        draw_points(ax, data, phase + cycle, y, 0.5 if filters else 0.35)
        for group in range(count) if filters else [None]:
            groups = None if group is None else np.full(len(turn), group)
            colour = "k" if group is None else style.COLOURS[group]
            curve = fit.curve([signal], epoch + turn, groups)
            ax.plot(cycle + turn / period, curve, color=colour, linewidth=1, zorder=4)
    if not filters and len(y) > _POINTS_PER_HARMONIC * (signal.harmonics - 1):
        draw_binned(
            ax, phase[kept], y[kept], series.unsort(series.weights)[kept] ** 2, cycles
        )
    ax.set(xlim=(0, cycles), xlabel="Phase")


def draw_stretch(
    ax: "Axes", data: Observations, fit: SearchFit, signal: Signal, y: Array, t: Array
) -> None:
    """Draw the best observed few cycles, at times ``t`` on the axis."""
    length, times = _CYCLES / signal.frequency, np.sort(t)
    start = times[np.argmax(np.searchsorted(times, times + length) - np.arange(len(t)))]
    dense = np.linspace(start, min(start + length, times[-1]), 600)
    shown = (t >= dense[0]) & (t <= dense[-1])
    draw_points(ax, data, t, np.where(shown, y, np.nan), 0.5)
    ax.plot(
        dense,
        fit.curve([signal], dense + data.t[0] - t[0]),
        "k",
        linewidth=0.8,
        zorder=4,
    )
    ax.set_xlim(dense[0], dense[-1])
