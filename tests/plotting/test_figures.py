import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle, plotting
from astropy_rednoise.plotting.thinning import envelope, outline
from tests.helpers import QUICK, red_series

T, Y, DY = red_series()
LABELS = ["_hidden", r"$\oops{$"] * 30
PUBLISHED = {"recipe": "published", **QUICK}
FIGURES = {
    "levels": (
        lambda ls, ax: ls.plot(ax=ax, peaks=[5, 5.1] * u.day, **QUICK),
        "Period [d]",
    ),
    "bootstrap": (
        lambda ls, ax: ls.plot(ax=ax, white="bootstrap", **PUBLISHED),
        "Period [d]",
    ),
    "whitened": (
        lambda ls, ax: ls.whitened().plot(ax=ax, xaxis="frequency"),
        "Frequency [1 / d]",
    ),
    "fit": (lambda ls, ax: ls.fit_noise().plot(ax, xaxis="period"), "Period [d]"),
    "fits": (lambda ls, ax: ls.compare_noise().plot(ax), "Frequency [1 / d]"),
    "data": (plotting.plot_data, "Time [d]"),
    "resampled": (lambda ls, ax: plotting.plot_resampled(ls, rng=0, ax=ax), "Time [d]"),
    "window": (
        lambda ls, ax: plotting.plot_pseudowindow(ls, 1 / u.wk, ax=ax),
        "Frequency [1 / d]",
    ),
    "surface": (
        lambda ls, ax: plotting.plot_nll_surface(ls.fit_noise(), 200, 0, ax),
        "amplitude [m]",
    ),
    "corner": (
        lambda ls, ax: plotting.plot_corner(ls.fit_noise().resample(200, 0), ax),
        "",
    ),
    "histogram": (
        lambda ls, ax: plotting.plot_nll_histogram(ls.compare_noise(**PUBLISHED), ax),
        "Negative log-likelihood",
    ),
}


@pytest.fixture(scope="module")
def ls():
    return RedNoiseLombScargle(T * u.day, Y * u.m, DY * u.m, instrument=LABELS)


@pytest.mark.parametrize(("draw", "label"), FIGURES.values(), ids=FIGURES)
def test_draws_on_the_axes_given(ls, draw, label):
    ax = Figure().subplots()
    assert draw(ls, ax) is ax
    assert ax.get_xlabel() == label
    assert ax.has_data() or ax.child_axes
    ax.figure.draw_without_rendering()


def test_curves_are_the_power_and_the_levels(ls):
    frequency, power = ls.autopower()
    curve, level, white = ls.plot(0.01, "whittle-ar1", **QUICK).lines
    assert_allclose(curve.get_xydata(), np.c_[1 / frequency.value, power.value])
    expected = ls.false_alarm_level(0.01, "whittle-ar1", frequency=frequency, **QUICK)
    drawn = np.interp(
        -np.log(frequency.value), np.log(level.get_xdata()), level.get_ydata()
    )
    assert abs(np.median(drawn / expected) - 1) < 0.05
    assert_allclose(white.get_ydata(), ls.false_alarm_level(0.01))


def test_labels_stay_text(ls):
    texts = [
        text.get_text().strip() for text in plotting.plot_data(ls).get_legend().texts
    ]
    assert texts == [r"\$\oops{\$", "_hidden"]


def test_fit_check_follows_the_line_only_for_the_right_model():
    y = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=600))
    ls = RedNoiseLombScargle(np.arange(600), y)

    def offset(model):
        fit = ls.fit_noise(model, maximum_frequency=0.5)
        x, y = plotting.plot_fit_check(fit).lines[0].get_data()
        return abs(np.median(y - x))

    assert offset("ar1") < 0.1 < 0.5 < offset("white")


@settings(max_examples=3, deadline=None)
@given(st.integers(0, 99))
def test_thinning_keeps_the_extremes(seed):
    rng, x = np.random.default_rng(seed), np.linspace(1, 500, 60_000)
    levels, power = rng.uniform(3, 9, (2, len(x))), rng.exponential(size=len(x))
    drawn = outline(x, levels, True)
    assert len(drawn) < len(x) / 3
    assert {*levels.argmin(axis=1), *levels.argmax(axis=1)} <= set(drawn)
    assert set(power[np.argsort(power)[-1:]]) <= set(envelope(x, power, True)[1])


def test_the_lines_that_are_drawn_are_the_levels():
    ls, options = RedNoiseLombScargle(*red_series(120)), {"n_draws": 300, "rng": 0}
    period, drawn = ls.plot(0.05, "whittle-ar1", **options).lines[1].get_data()
    level = ls.false_alarm_level(0.05, "whittle-ar1", frequency=1 / period, **options)
    np.testing.assert_allclose(drawn, level, rtol=1e-4)


@pytest.mark.parametrize("signals", [[], [(5.3, 9), (2.2, 2.5), (70, 20)]])
def test_on_the_page_each_peak_stands_above_its_level(signals):
    t, y, dy = red_series(120)
    y = y + sum(k * np.sin(2 * np.pi * t / period) for period, k in signals)
    y[50] += 40
    ls = RedNoiseLombScargle(t, y, dy, instrument=LABELS * 2, normalization="log")
    result = ls.search(indicators={"$x^{": np.cos(t**2)})
    figure = result.plot(Figure())
    figure.draw_without_rendering()
    panels = [{line.get_gid(): line for line in ax.lines} for ax in figure.axes]
    rows = [panel for panel in panels if "peak" in panel]
    assert len(rows) == len(result.peaks) == len(signals)
    for row, period in zip(rows, result.peaks["period"], strict=True):
        (x, power), (periods, level) = row["power"].get_data(), row["level"].get_data()
        drawn = power[np.abs(1 / x - 1 / period) < 0.5 / np.ptp(t)].max()
        assert drawn > np.interp(period, periods[::-1], level[::-1])
        assert_allclose(row["peak"].get_xydata(), [[period, drawn]], rtol=0.1)
    assert "Outlier" in [line.get_label() for line in figure.axes[0].lines]


def test_noise_peaks_above_an_absent_known_signal_are_not_called_its_aliases():
    figure = RedNoiseLombScargle(*red_series(120)).search(known=[7.7]).plot(Figure())
    assert [text for ax in figure.axes for text in ax.texts] == []
