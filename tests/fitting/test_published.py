"""Ejaz, Dodson-Robinson & Haley (arXiv:2512.18205), with the exact periodogram."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import example

# Time unit, and the band in cycles per time unit.
SETTINGS = {
    "alpha-cen-b": (1, None, 0.5),
    "rv-challenge": (1, None, 0.15),
    "gj581": (1.9042287, None, 0.4),
    "kic6102338": (0.0204328, 0.0018, 0.05),
    "hd192310": (1, None, 0.1),
}
# Grid size; phi, sigma, NLL; slope, intercept, NLL; level, NLL.
FITS = {
    "alpha-cen-b":
        (615, 0.7714, 1.0154, 631.730, -1.2329, -0.8761, 653.081, 2.5302, 1185.914),
    "rv-challenge":
        (184, 0.8376, 0.6971, 373.825, -1.2153, -1.0244, 393.560, 4.7867, 472.115),
    "gj581":
        (534, 0.4645, 1.0222, 654.523, -0.6437, -0.4466, 641.033, 1.5372, 763.597),
    "kic6102338":
        (211, 1, 0.1365, 230.176, -2.5350, -4.2748, 206.045, 9.7427, 691.345),
}  # fmt: skip
# The winner, and each reported period with the pointwise level that it passes.
FINDINGS = {
    "alpha-cen-b": ("AR1", {39.0: 0.001, 24.1: 0.01}),
    "rv-challenge": ("AR1", {39.7: 0.001}),
    "gj581": ("PowerLaw", {138: 0.001, 72.5: 0.01, 43.8: 0.001, 8.01: 0.01}),
    "kic6102338": ("PowerLaw", {5.27: 0.001, 2.6: 0.001, 4.1: 0.01, 1.75: 0.01}),
    "hd192310": ("AR1", {74.3: 0.001, 558: 0.01, 39.5: 0.05}),
}


def options(name):
    unit, low, high = SETTINGS[name]
    band = {"minimum_frequency": low and low / unit, "maximum_frequency": high / unit}
    return {"recipe": "published", "time_unit": unit, **band}


def as_in_the_paper(name):
    """Return the unweighted periodogram of the detrended data, and their errors."""
    ls = example(name)
    t = ls.t - ls.t[0]
    y = ls.y - np.polyval(np.polyfit(t, ls.y, 1), t)
    return t, y / y.std(), ls.dy / y.std()


def pointwise(t, y, dy, name, periods):
    ls = RedNoiseLombScargle(t, y, np.sqrt(np.mean(dy**2)))
    near = np.add.outer(1 / np.array(periods), np.linspace(-0.4, 0.4, 9) / np.ptp(t))
    peak = near[np.arange(len(near)), ls.power(near).argmax(axis=1)]
    given = {"frequency": peak, "scope": "pointwise", "rng": 0, **options(name)}
    return ls.false_alarm_probability(ls.power(peak), "whittle-auto", **given)


@pytest.mark.parametrize("name", FITS)
def test_table_of_fits(name):
    ls, found = example(name, trend=1), []
    for model in ("ar1", "powerlaw", "white"):
        fit = ls.fit_noise(model, **options(name))
        found += [*[v for k, v in fit.parameters.items() if k != "tau"], fit.nll]
    assert len(fit.frequency) == FITS[name][0]
    tolerance = np.array([0.002, 0.002, 0.01] * 2 + [0.002, 0.01])
    assert np.all(np.abs(np.array(found) - FITS[name][1:]) < tolerance)


@pytest.mark.parametrize("name", FINDINGS)
def test_winner_and_peaks(name):
    (winner, levels), columns = FINDINGS[name], as_in_the_paper(name)
    ranked = RedNoiseLombScargle(*columns).compare_noise(
        n_draws=1000, rng=0, **options(name)
    )
    assert ranked.table["model"][0] == winner
    stated = np.array(list(levels.values()))
    slack = 3 * np.sqrt(stated / 10_000)
    assert np.all(pointwise(*columns, name, list(levels)) < stated + slack)


def test_peaks_that_do_not_pass():
    planets = pointwise(
        *as_in_the_paper("rv-challenge"), "rv-challenge", [14.66, 96.93, 283.1]
    )
    assert np.all(planets > 0.05)
    # The paper gives this compound peak 1%, which only its lobe at 72.5 d passes.
    assert 0.02 < pointwise(*as_in_the_paper("gj581"), "gj581", [66.6])[0] < 0.1


def test_simulations_hold_no_power_below_the_band():
    # The paper has these between its 1% and 0.1% levels. A steep power law that
    # went on below the band would leave the standardized series little power in it.
    name = "kic6102338"
    assert np.all(pointwise(*as_in_the_paper(name), name, [4.1, 1.75]) > 0.001)


def test_injected_signal_passes_the_red_level_and_fails_the_white():
    t, y, dy = as_in_the_paper("alpha-cen-b")
    y = y + 0.25 * np.sin(2 * np.pi * (t + 54524.907275) / 3)
    assert pointwise(t, y, dy, "alpha-cen-b", [3.0])[0] < 0.01
    white = LombScargle(t, y)
    assert white.power(1 / 3) < white.false_alarm_level(0.01, maximum_frequency=0.5)


@pytest.mark.parametrize("model", ["ar1", "powerlaw"])
def test_batched_fits_equal_scipys(model):
    t, y, dy = as_in_the_paper("alpha-cen-b")
    fit = RedNoiseLombScargle(t, y, dy).fit_noise(model, **options("alpha-cen-b"))
    f, likelihood = fit.frequency, fit._fit.likelihood
    batch = y[:, None] + np.random.default_rng(0).normal(0, 0.5, (len(t), 5))
    x, nll = likelihood.fit(likelihood.observe(batch * likelihood.noise.deviation))
    ours = np.array(
        list(likelihood.noise.parameters(likelihood.noise.states(x)).values())
    )

    def whittle(p, power):
        spectrum = 10 ** p[1] * f ** p[0]
        if model == "ar1":
            spectrum = p[1] ** 2 / (1 - 2 * p[0] * np.cos(2 * np.pi * f) + p[0] ** 2)
        return np.sum(np.log(spectrum) + power / spectrum)

    for k, column in enumerate(batch.T):
        power = LombScargle(t, column).power(f, "psd", method="cython")
        theirs = minimize(whittle, [0.5, 1], power, method="Nelder-Mead", tol=1e-8)
        assert_allclose(ours[:2, k], theirs.x, atol=5e-4)
        assert_allclose(nll[k], theirs.fun, atol=5e-3)


def test_resampling_without_errors_says_what_to_use():
    ls = RedNoiseLombScargle(*as_in_the_paper("gj581")[:2])
    with pytest.raises(ValueError, match="uncertainty='posterior'"):
        ls.false_alarm_level(0.01, "whittle-ar1", recipe="published")
