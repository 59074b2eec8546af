import numpy as np
import pytest
from astropy import units as u
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from astropy_rednoise import RedNoiseLombScargle, plotting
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
    assert_allclose(level.get_ydata(), expected)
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
