"""A search's periodograms, one above the other, as papers on planets print them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._text import amount
from .._threads import single_blas
from .._typing import Array, Record
from .._warnings import collected
from ..core.search.report import has_evidence, shown_units
from ..core.search.residuals import holding, search_band
from ..fitting.exact import whitening
from ..search.indicators import Indicator
from ..search.signals.kinds import KINDS
from ..search.trials import Trials
from ..search.view import sinusoid_gains
from ..series import build_series
from ..spectral.fourier import FourierSum
from ..spectral.periodogram import precise_periodogram
from . import style
from .thinning import envelope

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..core.search.result import SearchResult

_WIDTH, _ROW = 7.1, 1.05  # inches
_SLOW_STEPS = 150  # of the band's grid, below which a finer one is drawn


class _Panel(NamedTuple):
    name: str
    power: Array
    #: The times, from which the level follows; None for a panel with no level.
    t: Array | None = None
    #: The period that is marked in it.
    period: float | None = None


def _data_panels(result: "SearchResult", grids: list[Array]) -> list[_Panel]:
    """Return the data, then what is left after each row, under the final noise."""
    (data, fit), record = result._whole, result._record
    peaks, time, panels = record["peaks"], shown_units(record)[0], []
    for k in range(len(peaks) + 1):
        noise = holding(data, fit, range(k, len(peaks)), whole=True)._fit
        regression, y = whitening(noise), noise.likelihood.series.y[:, None]
        power = [precise_periodogram(regression, grid, 0.1)(y)[0] for grid in grids]
        name = "Velocities" if record["signal"] == "keplerian" else "Data"
        if k:
            name = f"Less {amount(peaks[k - 1]['period'], time, '.5g')}"
        period = peaks[k]["period"] if k < len(peaks) else None
        panels.append(_Panel(name, np.concatenate(power), regression.t, period))
    return panels


def _indicator_panels(result: "SearchResult", grids: list[Array]) -> list[_Panel]:
    (data, fit), panels = result._whole, []
    counts = np.bincount(fit.visits)
    first = np.unique(fit.visits, return_index=True)[1]
    t = np.bincount(fit.visits, data.t) / counts
    labels = None if data.instrument is None else data.instrument[first]
    visits = build_series(
        t, np.bincount(fit.visits, data.y) / counts, instrument=labels
    )
    band = search_band(visits, data, fit, result._record["signal"])
    for name, values in fit.indicators.items():
        is_given = np.isfinite(values)
        total = np.bincount(fit.visits, np.where(is_given, values, 0))
        with np.errstate(invalid="ignore"):
            means = total / np.bincount(fit.visits, is_given)
        if indicator := Indicator.of(name, means[visits.order], band):
            view = indicator.solver.view(indicator.solution)
            gains = [sinusoid_gains(view.regression, view.series.y, g) for g in grids]
            panels.append(_Panel(name, np.concatenate(gains), view.series.t))
    return panels


def _window_panel(result: "SearchResult", grids: list[Array]) -> _Panel:
    data, fit = result._whole
    # Each visit counts once.
    weights = 1 / np.bincount(fit.visits)[fit.visits] / (fit.visits.max() + 1)
    sums = [
        FourierSum(data.t - fit.epoch, grid, 1e-6)(weights[None])[0] for grid in grids
    ]
    return _Panel("Window", np.abs(np.concatenate(sums)) ** 2)


def _guides(ax: "Axes", record: Record) -> None:
    """Draw a line at each row's period, and at those of the star."""
    for k, peak in enumerate(record["peaks"]):
        label = None if k else "Signals"
        ax.axvline(
            peak["period"], color=style.COLOURS[5], linewidth=1, zorder=0, label=label
        )
    for key, dashes in (("rotation", "--"), ("cycle", "-.")):
        if has_evidence(found := record[key]):
            is_sure = (found.get("fap") or 0) <= record["false_alarm_probability"]
            label = key.capitalize() if is_sure else f"Possible {key}"
            look: Record = {
                "color": style.COLOURS[2],
                "linestyle": dashes,
                "linewidth": 1,
            }
            ax.axvline(found["period"], zorder=0, label=label, **look)


@single_blas()
def plot_stack(result: "SearchResult", figure: "Figure | None") -> "Figure":
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    fit, record = result._fit, result._record
    frequencies = [peak["frequency"] for peak in record["peaks"]]
    low = min([fit.band.minimum, *(0.7 * f for f in frequencies)])
    high = max([fit.band.maximum, *(1.05 * f for f in frequencies)])
    slow = np.geomspace(low, min(high, low + _SLOW_STEPS * fit.band.step), 300)
    fast = np.arange(slow[-1] + fit.band.step, high, fit.band.step)
    grids = [slow, fast] if len(fast) else [slow]
    with collected():
        panels = _data_panels(result, grids) + _indicator_panels(result, grids)
    panels.append(_window_panel(result, grids))

    figure = style.figure(figure, (_WIDTH, 0.8 + _ROW * len(panels)))
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    period, coarse = 1 / np.concatenate(grids), np.geomspace(low, high, 100)
    probability = KINDS[record["signal"]][0].share * fit.probability
    for ax, panel in zip(axes, panels, strict=True):
        ax.plot(*envelope(period, panel.power, True), color=style.DATA, linewidth=0.6)
        top = panel.power.max()
        if panel.t is not None:
            level = Trials.of(fit.band, panel.t).level(coarse, probability)
            label = f"{100 * fit.probability:g}% level"
            ax.plot(
                1 / coarse, level, color=style.COLOURS[1], linewidth=1.2, label=label
            )
            top = max(top, level.max())
        _guides(ax, record)
        if panel.period:
            ax.plot(panel.period, 1.12 * top, "v", color=style.COLOURS[0], markersize=5)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        name = style.plain(panel.name)
        ax.text(
            0.01, 0.94, name, transform=ax.transAxes, va="top", fontsize=8.5, bbox=box
        )
        ax.set_ylim(0, 1.35 * top)
        ax.set_ylabel("Power" if panel.t is None else "Δ ln L", fontsize=9)
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(which="both", direction="in", top=True, labelsize=8)
    label = style.label("Period", shown_units(record)[0])
    axes[-1].set(xscale="log", xlim=(1 / high, 1 / low), xlabel=label)
    axes[-1].xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=4,
        frameon=False,
        fontsize=8.5,
    )
    figure.align_ylabels()
    return figure
