"""A search's amplitude spectrum: that of the data with its lines, and what is left."""

from typing import TYPE_CHECKING

import numpy as np

from .._text import compact
from .._threads import single_blas
from .._typing import Array
from ..core.search.report import shown_units
from ..search.signals.kinds import KINDS
from ..search.trials import Trials
from ..spectral.fourier import FourierSum
from ..spectral.regression import sinusoids
from . import style
from .thinning import envelope

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..core.search.result import SearchResult

#: Labels are given to lines of this S/N, if they lie these shares of the axes apart.
_LABELLED, _APART = 4, (0.015, 0.25)
_VISIBLE = 0.01  # of the highest line: the axis reaches the last one that is
_KNOTS = 60  # at which the level is computed


def _amplitudes(t: Array, y: Array, weights: Array, grid: Array) -> Array:
    """Return the weighted Fourier amplitude spectrum."""
    weights = weights / weights.sum()
    y = y - weights @ y
    return 2 * np.abs(FourierSum(t, grid, 1e-6)((weights * y)[None])[0])


def _level(result: "SearchResult", frequency: Array) -> Array:
    """Return the amplitude at which one more sinusoid would pass."""
    fit, whitened = result._fit, result._periodogram(None)
    factor, series = whitened._regression.factor, whitened._data.series
    trials = Trials.of(fit.band, series.t, factor.diagonal**-2.0)
    share = KINDS[result._record["signal"]][0].share
    gain = trials.level(frequency, share * fit.probability)
    waves = factor.whiten(sinusoids(series.t, frequency))
    norms = np.sum(waves**2, axis=0).reshape(-1, 2).mean(axis=1)
    return series.scale * np.sqrt(2 * gain / norms)


def _label_lines(ax: "Axes", result: "SearchResult", top: float) -> None:
    """Mark each clear line, and name the strongest wherever there is room."""
    taken: list[tuple[float, float]] = []
    height = ax.get_ylim()[1]
    for line in result._record.get("frequencies", ()):
        place = line["frequency"], line["amplitude"]
        if line["snr"] < _LABELLED or place[0] > top:
            continue
        ax.plot(*place, ".", color=style.COLOURS[0], markersize=4, gid="line")
        distances = np.abs(np.reshape(taken, (-1, 2)) - place) / [top, height]
        if np.all(np.any(distances > _APART, axis=1)):
            taken.append(place)
            ax.annotate(
                line["label"],
                place,
                xytext=(0, 4),
                textcoords="offset points",
                rotation=90,
                ha="center",
                va="bottom",
                fontsize=7,
            )


def draw_spectra(upper: "Axes", lower: "Axes", result: "SearchResult") -> None:
    """Draw the spectrum of the data on one of two axes, and of the residuals below."""
    (data, fit), record = result._whole, result._record
    groups, kept = data.groups, ~fit.outliers
    scale = np.broadcast_to(fit.scale_of(groups), data.t.shape)
    weights = (scale if data.dy is None else scale / data.dy) ** 2
    # As in the fit, a filter that scatters beyond its error bars counts for less.
    squares = kept * weights * (fit.residuals / scale) ** 2 + 1e-30
    # One typical point is added to each, since a filter's only point is fitted exactly.
    chi2 = np.bincount(groups, squares) + squares.mean()
    weights = weights * ((np.bincount(groups, kept) + 1) / chi2)[groups]
    model = fit.curve([*fit.signals, *fit.parts], data.t, groups)

    lines = record.get("frequencies", ())
    clear = [
        line
        for line in lines
        if line["snr"] >= _LABELLED
        and line["amplitude"] > _VISIBLE * lines[0]["amplitude"]
    ]
    highest = max(
        [s.frequency for s in fit.signals] + [one["frequency"] for one in clear],
        default=np.inf,
    )
    top = min(1.3 * highest, max(fit.band.maximum, 1.05 * highest))
    top = fit.band.maximum if top == np.inf else top
    grid = np.arange(fit.band.minimum, top, max(fit.band.step / 2, top / 2e6))
    time, value = shown_units(record)
    for ax, y, name in (
        (upper, fit.residuals + model, "Data"),
        (lower, fit.residuals, "Residuals"),
    ):
        t = data.t[kept] - fit.epoch
        spectrum = _amplitudes(t, (y / scale)[kept], weights[kept], grid)
        ax.plot(
            *envelope(grid, spectrum, False),
            color=style.DATA,
            linewidth=0.6,
            label=name,
            gid=name.lower(),
        )
        ax.set(xlim=(0, top), ylim=(0, 1.3 * spectrum.max()))
        # A common factor of the numbers would be written over the title.
        ax.ticklabel_format(axis="y", style="plain")
        ax.set_xlabel(style.label("Frequency", time and f"1/{compact(time)}"))
        ax.set_ylabel(style.label("Amplitude", value))
    _label_lines(upper, result, top)

    knots = np.unique(
        np.r_[np.geomspace(grid[0], top, _KNOTS), np.linspace(grid[0], top, _KNOTS)]
    )
    level = _level(result, knots)
    label = f"{100 * fit.probability:g}% level"
    lower.plot(knots, level, color=style.COLOURS[1], label=label, gid="level")
    lower.set_ylim(top=max(lower.get_ylim()[1], 1.5 * np.median(level)))


@single_blas()
def plot_spectrum(result: "SearchResult", figure: "Figure | None") -> "Figure":
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(8, 5), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    draw_spectra(upper, lower, result)
    upper.set_xlabel("")
    style.legend(lower)
    return figure
