"""The page of a search: why each verdict was reached."""

import io
import threading
from functools import cached_property
from textwrap import fill, shorten
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._text import amount, with_error
from .._threads import single_blas
from .._typing import Array, Record
from .._warnings import collected, quietly
from ..core.search.report import chance, has_evidence, noise_parts, shown_units
from ..core.search.residuals import predicted_noise
from ..search.signals.base import Signal, near_line
from ..search.signals.event import Event
from ..search.signals.kinds import KINDS
from ..search.trials import Trials
from ..series import build_series
from ..series.series import residuals
from ..significance.analytic import analytic_distribution
from ..spectral.fourier import FourierSum
from ..spectral.normalization import to_standard
from ..spectral.periodogram import precise_periodogram
from ..spectral.regression import Regression
from . import style
from .fold import draw_fold, draw_stretch
from .series import draw_points, time_axis
from .spectrum import draw_spectra
from .thinning import envelope

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..core.assessment.result import Assessment
    from ..core.search.result import SearchResult

_LOCK = threading.Lock()  # matplotlib's fonts are not safe to share between threads
_WIDTH, _ROW, _GAP = 8.3, 1.15, 0.8  # inches
_MOST_FOLDS = 3  # of a star with several modes
_MOST_WILD = 0.2  # the share of the points that may lie beyond a panel's range
_LEVEL: Record = {"color": style.COLOURS[1], "linewidth": 1.3, "zorder": 3}


class _Drawn(NamedTuple):
    """A panel's top, and the frequency of its highest peak."""

    top: float
    highest: float


def _power(regression: Regression, y: Array, grid: Array) -> Array:
    power = precise_periodogram(regression, grid, 0.1)(y[:, None])[0]
    return 2 * power / regression.chi2(y[:, None])


def _explain(ax: "Axes", top: float, words: str) -> None:
    """Raise a panel's limit to ``top``, and write below that."""
    ax.set_ylim(top=top)
    ax.text(0.01, 0.97, words, transform=ax.transAxes, va="top", fontsize=7)


class _Page:
    """Panels are placed by hand: a layout engine would take longer than the search."""

    def __init__(self, result: "SearchResult", figure: "Figure") -> None:
        self.result, self.figure, self.record = result, figure, result._record
        self.observed, self.fit = result._whole
        fit = self.fit
        self.time, self.value = shown_units(self.record)
        self.light_curve = self.record["signal"] == "periodic"
        self.groups = self.observed.groups
        self.is_red = self.record["noise"]["model"] != "White"
        #: Whether it has several modes, and so shows their spectrum.
        steady = [
            peak for peak in self.record["peaks"] if not peak.get("coherence_time")
        ]
        self.has_modes = (
            self.light_curve and len(steady) > 1 and "frequencies" in self.record
        )
        #: The number of rows that have a panel of their own.
        self.shown = len(self.record["peaks"])
        if self.has_modes and self.shown > _MOST_FOLDS:
            self.shown = 0
        count = self.shown + len(fit.possible) + 2 * self.has_modes
        self.rows = 3 + count + 0.6 * self.has_modes + 0.6 + 0.2 * len(fit.indicators)
        self.height = 0.55 + self.rows * _ROW + (count + 4) * _GAP + 0.4 * _ROW
        self.top = self.height - 0.7
        figure.set_size_inches(_WIDTH, self.height)
        frequencies = [peak["frequency"] for peak in self.record["peaks"]]
        low = min([fit.band.minimum, *(0.7 * f for f in frequencies)])
        high = max([fit.band.maximum, *(1.05 * f for f in frequencies)])
        # Even for a fast transform; the slow end is drawn from a finer grid.
        self.grid = np.arange(low, high, fit.band.step)
        self.slow = np.geomspace(low, min(high, low + 150 * fit.band.step), 200)

    def panels(self, *widths: float, height: float = _ROW) -> list["Axes"]:
        """Return the next row of panels, whose widths are shares of the page."""
        left, found, self.top = 0.8, [], self.top - height
        for share in widths:
            width = share * (_WIDTH - 1 - 0.75 * (len(widths) - 1))
            box = (
                left / _WIDTH,
                self.top / self.height,
                width / _WIDTH,
                height / self.height,
            )
            found.append(self.figure.add_axes(box))
            found[-1].tick_params(labelsize=8, pad=2)
            left += width + 0.75
        self.top -= _GAP
        return found

    def finish(self, ax: "Axes", title: str = "", legend: bool = False) -> None:
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_fontsize(8)
        ax.xaxis.labelpad = 1
        # To the left of the axes, clear of the title.
        ax.yaxis.get_offset_text().set(x=-0.02, ha="right", fontsize=8)
        ax.set_title(
            "\n".join(map(style.plain, title.split("\n"))),
            loc="left",
            fontsize=8.5,
            y=1,
            pad=4,
        )
        if legend:
            ax.legend(
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncols=8,
                fontsize=7.5,
                frameon=False,
                borderaxespad=0,
                borderpad=0.2,
                columnspacing=0.8,
                handletextpad=0.3,
            )

    def value_axis(self, ax: "Axes", name: str = "") -> None:
        """Label the vertical axis. Magnitudes run downwards."""
        ax.set_ylabel(style.label(name or "Value", self.value))
        if self.value.endswith("mag"):
            ax.invert_yaxis()

    def curve(
        self, ax: "Axes", regression: Regression, y: Array
    ) -> tuple[Array, Array]:
        """Set up a period axis, and return a periodogram as it is to be drawn."""
        fast = self.grid[self.grid > self.slow[-1]]
        grids = [self.slow, fast][: 1 + bool(len(fast))]
        power = np.concatenate([_power(regression, y, grid) for grid in grids])
        return envelope(self.axis(ax, np.concatenate(grids)), power, True)

    def axis(self, ax: "Axes", frequency: Array) -> Array:
        from matplotlib.ticker import NullLocator, StrMethodFormatter

        x = style.abscissa(ax, frequency * self.observed.units.time**-1, "period")
        ax.set(xlim=(x.min(), x.max()), xlabel=style.label("Period", self.time))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        if x.max() > 100 * x.min():
            ax.xaxis.set_minor_locator(NullLocator())
        return x

    def periodogram(self, ax: "Axes", index: int | None) -> _Drawn:
        """Draw a periodogram and its level."""
        whitened = self.result._periodogram(index)
        regression, series = whitened._regression, whitened._data.series
        x, power = self.curve(ax, regression, series.y)
        ax.plot(x, power, color=style.DATA, linewidth=0.6, gid="power")
        frequency = np.geomspace(self.grid[0], self.grid[-1], 100)
        trials = Trials.of(self.fit.band, series.t, regression.factor.diagonal**-2.0)
        share = KINDS[self.record["signal"]][0].share
        gain = trials.level(frequency, share * self.fit.probability)
        if index is not None and self.fit.signals[index].known:
            gain = 0 * gain - np.log(self.fit.probability)
        level = -np.expm1(-2 * gain / max(series.degrees_of_freedom - 3, 1))
        label = f"{100 * self.fit.probability:g}% level"
        ax.plot(1 / frequency, level, label=label, gid="level", **_LEVEL)
        ax.set_ylabel("Whitened power")
        highest = 1 / x[power.argmax()]
        return _Drawn(max(power.max(), level.max()), highest)

    @property
    def centred(self) -> Array:
        """The residuals less their median, which slow noise can move far from 0."""
        return self.fit.residuals - np.median(self.fit.residuals)

    @cached_property
    def _unpredicted(self) -> Array:
        predicted = predicted_noise(self.result.noise, self.observed.t)
        return self.centred - self.fit.scale_of(self.groups) * predicted

    def red_noise(self, t: Array) -> Array:
        """Return the noise as the residuals predict it, on the level of `centred`."""
        return predicted_noise(self.result.noise, t) + np.median(self._unpredicted)

    @property
    def white(self) -> Array:
        """The residuals less the predicted noise."""
        return self._unpredicted - np.median(self._unpredicted)

    def hold_range(self, ax: "Axes", y: Array, is_wild: Array) -> Array:
        """Keep a few wild points from setting the range; return ``y`` within it."""
        if is_wild.mean() > _MOST_WILD or np.ptp(y[~is_wild]) > np.ptp(y) / 2:
            return y
        low, high = y[~is_wild].min(), y[~is_wild].max()
        margin = 0.2 * (high - low)
        ax.set_ylim(low - margin, high + margin)
        return np.clip(y, low - 0.8 * margin, high + 0.8 * margin)

    def drift(self, t: Array, groups: Array | None) -> Array:
        fit = self.fit
        return np.polyval(fit.drift[::-1], t - fit.epoch) * fit.scale_of(groups)

    def data(self) -> None:
        (ax,), fit = self.panels(1, height=1.4 * _ROW), self.fit
        data, t = self.observed, time_axis(ax, self.observed, self.time)

        def model(times: Array, groups: Array | None = None) -> Array:
            curve = fit.curve([*fit.signals, *fit.parts], times, groups)
            return curve + self.drift(times, groups)

        y = self.centred + model(data.t, self.groups)
        draw_points(ax, data, t, y)
        cycles = np.ptp(t) * max(
            (s.frequency * s.harmonics for s in fit.signals), default=0
        )
        dense = np.union1d(
            np.linspace(t.min(), t.max(), int(np.clip(20 * cycles, 300, 200_000))), t
        )
        times = dense + data.t[0] - t[0]
        line = envelope(dense, model(times) + self.red_noise(times), False)
        main = np.ptp(t) * fit.signals[0].frequency if fit.signals else 0
        crowded = (
            main > min(100, len(t) / 10)
            if self.light_curve
            else cycles > 100 and len(t) < 1500
        )
        ax.plot(
            *line,
            color="0.8" if crowded else "k",
            linewidth=0.7,
            zorder=0 if crowded else 3,
            label="Model and predicted noise",
        )
        flares = [s for s in fit.parts if isinstance(s, Event) and s.outline != "step"]
        in_flare = np.abs(fit.curve(flares, data.t)) > 3 * np.std(
            self.white[~fit.outliers]
        )
        y = self.hold_range(ax, y, fit.outliers | in_flare)
        if fit.outliers.any():
            ax.plot(
                t[fit.outliers],
                y[fit.outliers],
                "kx",
                markersize=5,
                zorder=4,
                label="Outlier",
            )
        self.value_axis(
            ax, "Logarithm, scaled" if self.result.logarithmic else "Value less offsets"
        )
        self.finish(ax, "The data", len(data.series.nuisance.labels) <= 6)

    def _title(self, ax: "Axes", peak: Record, verdict: str) -> None:
        period = amount(peak["period"], self.time, ".6g")
        title = f"{period}: {verdict}, fap {chance(peak['fap'])}"
        title = "; ".join(filter(None, [title, peak["note"]]))
        self.finish(ax, fill(title, 68, max_lines=2, placeholder=" ..."))

    def _through_data(self, ax: "Axes", peak: Record, signal: Signal, y: Array) -> None:
        data, fit = self.observed, self.fit
        if coherence := peak.get("coherence_time"):
            draw_stretch(ax, data, fit, signal, y, time_axis(ax, data, self.time))
            shape = f",\ncoherent for {amount(coherence, self.time, '.3g')}"
        else:
            draw_fold(
                ax, data, fit, signal, y, peak["epoch"] if self.light_curve else None
            )
            shape = f", e = {e:.2f}" if (e := peak["eccentricity"]) else ""
            self.hold_range(ax, y, fit.outliers)
        self.value_axis(
            ax, "Less red noise" if self.is_red and signal in fit.signals else ""
        )
        size = with_error(peak["amplitude"], peak["amplitude_error"]).replace("+-", "±")
        comb = signal.harmonics > 1 and not self.light_curve
        self.finish(ax, "" if comb else f"Amplitude {size}{shape}")

    def signal(self, index: int) -> None:
        (left, right), fit = self.panels(0.62, 0.38), self.fit
        peak, signal = self.record["peaks"][index], fit.signals[index]
        (top, highest), period = self.periodogram(left, index), peak["period"]
        power = float(
            to_standard(np.array(peak["power"]), fit.normalization, fit.chi2[index])
        )
        marker: Record = {"color": style.COLOURS[0], "markersize": 6, "zorder": 4}
        left.plot(period, power, "v", gid="peak", clip_on=False, **marker)
        for alias in peak["aliases"]:
            left.axvline(
                alias, color=style.FAINT, linestyle=":", linewidth=0.8, zorder=0
            )
        if power > 5 * top:  # a transit's harmonics have their power only together
            left.set(yscale="log", ylim=(top / 100, 2 * power))
        else:
            left.set_ylim(0, 1.15 * max(top, power))
        own = near_line(signal, highest, np.ptp(self.observed.t))
        if top > power and not (own or signal.known):
            words = (
                "Higher peaks are aliases, which the shape or the prior on "
                "periods disfavours."
            )
            _explain(left, 1.35 * top, words)
        self._title(left, peak, peak["origin"])
        y = self.white + fit.curve([signal], self.observed.t, self.groups)
        self._through_data(right, peak, signal, y)

    def spectra(self) -> None:
        (upper,), (lower,) = self.panels(1, height=1.6 * _ROW), self.panels(1)
        draw_spectra(upper, lower, self.result)
        self.finish(upper, "The amplitude spectrum")
        self.finish(lower, "The same, less the model", True)

    def possible(self, index: int) -> None:
        """Draw a signal that was not detected, and so is still in the residuals."""
        (left, right), fit = self.panels(0.62, 0.38), self.fit
        peak, signal, data = (
            self.record["possible"][index],
            fit.possible[index],
            self.observed,
        )
        t, curve = (
            time_axis(left, data, self.time),
            fit.curve([signal], data.t, self.groups),
        )
        y = self.centred + self.drift(data.t, self.groups)
        series = data.series
        y = curve + series.unsort(
            residuals(series.design, (y - curve)[series.order], series.weights)[0]
        )
        draw_points(left, data, t, y)
        dense = np.linspace(t.min(), t.max(), 1000)
        left.plot(
            dense, fit.curve([signal], dense + data.t[0] - t[0]), "k--", linewidth=0.8
        )
        self.value_axis(left)
        self._title(left, peak, "possible")
        self._through_data(right, peak, signal, y)

    def residuals(self) -> None:
        """Draw what is left, as we see it and as astropy does."""
        left, right = self.panels(0.5, 0.5)
        top, _ = self.periodogram(left, None)
        left.set_ylim(0, 1.15 * top)
        self.finish(left, "Residuals, under our noise", True)
        series = self.result.noise._data.series
        regression = Regression.weighted(series)
        right.plot(
            *self.curve(right, regression, series.y), color=style.DATA, linewidth=0.6
        )
        level = analytic_distribution(regression, self.fit.band).level(
            np.array(self.fit.probability)
        )
        right.axhline(float(level), color="k", linestyle=":", label="astropy's level")
        right.set_ylabel("Power")
        right.set_ylim(bottom=0)
        self.finish(right, "Residuals, as if white", True)

    def indicators(self) -> None:
        """Draw each indicator's periodogram and the window, one above the other."""
        fit, names = self.fit, ["window"]
        (ax,) = self.panels(1, height=_ROW * (0.6 + 0.2 * len(fit.indicators)))
        weights = np.full((1, len(self.observed.t)), 1 / len(self.observed.t))
        window = (
            np.abs(FourierSum(self.observed.t - fit.epoch, self.grid, 1e-6)(weights)[0])
            ** 2
        )
        curves = [envelope(1 / self.grid, window, True)]
        for name, values in fit.indicators.items():
            rows = np.isfinite(values)
            series = build_series(self.observed.t[rows], values[rows])
            curves.append(self.curve(ax, Regression.weighted(series), series.y))
            names.append(style.plain(shorten(name, 12, placeholder="") or name[:12]))
        self.axis(ax, self.grid)
        for place, (x, y) in enumerate(curves):
            ax.plot(x, place + 0.9 * y / y.max(), color=style.DATA, linewidth=0.6)
        ax.set_yticks(np.arange(len(names)) + 0.3, names)
        ax.set_ylim(0, len(names))
        for k, peak in enumerate(self.record["peaks"]):
            ax.axvline(
                peak["period"],
                color=style.COLOURS[0],
                linewidth=0.8,
                zorder=0,
                label=None if k else "Signals",
            )
        for key, dashes in (("rotation", "--"), ("cycle", "-.")):
            if has_evidence(found := self.record[key]):
                ax.axvline(
                    found["period"],
                    color=style.COLOURS[1],
                    linestyle=dashes,
                    linewidth=1,
                    label=key.capitalize(),
                )
        title = "The indicators, and the window" if fit.indicators else "The window"
        self.finish(
            ax, f"{title} of the sampling", bool(ax.get_legend_handles_labels()[0])
        )

    def noise(self) -> None:
        from .check import plot_fit_check

        (left, right), noise = self.panels(0.7, 0.3), self.result.noise
        noise.plot(left, xaxis="period")
        left.set_xlabel(style.label("Period", self.time))
        left.minorticks_off()
        left.lines[-1].set_label("Expected")
        if any(peak.get("coherence_time") for peak in self.record["peaks"]):
            words = "The quasi-periodic curve takes the noise near its periods too."
            low, high = left.get_ylim()
            _explain(left, high * (high / low) ** 0.2, words)
        self.finish(
            left,
            shorten(
                "Noise: "
                + ", ".join(
                    dict.fromkeys(
                        part.split(" (")[0] for part in noise_parts(self.record)
                    )
                ),
                52,
            ),
            True,
        )
        plot_fit_check(noise, right)
        right.legend([], [], frameon=False)
        self.finish(right, f"Check: p = {self.record['goodness_of_fit']:.2g}")


@single_blas()
def plot_page(result: "SearchResult", figure: "Figure | None") -> "Figure":
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_layout_engine("none")
    page, count = _Page(result, figure), len(result._record["peaks"])
    name = page.record.get("file", "")
    name = f"...{name[-65:]}: " if len(name) > 70 else f"{name}: " * bool(name)
    title = f"{name}{count or 'No'} signal{'s' * (count > 1)}"
    figure.suptitle(style.plain(title), y=1 - 0.1 / page.height, fontsize=11)
    with collected():
        page.data()
        if page.has_modes:
            page.spectra()
        for index in range(page.shown):
            page.signal(index)
        for index in range(len(page.fit.possible)):
            page.possible(index)
        page.residuals()
        page.indicators()
        page.noise()
    return figure


def page_bytes(result: "SearchResult | Assessment", kind: str) -> bytes:
    """Return the page as a file of the given kind, with no window or pyplot."""
    from matplotlib.figure import Figure

    with _LOCK, quietly("Glyph .* missing from"):
        content = io.BytesIO()
        result.plot(Figure()).savefig(content, format=kind, dpi=120)
    return content.getvalue()
