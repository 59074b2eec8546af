"""From a search to a paper: limits, masses, figures and RadVel."""

import json
import pickle
from functools import cache

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from astropy_rednoise import (
    RedNoiseLombScargle,
    SearchResult,
    datasets,
    minimum_mass,
    plotting,
)
from astropy_rednoise.cli import main
from benchmarks import completeness
from benchmarks.activity import active_star
from tests.helpers import binomial

T = np.sort(np.random.default_rng(0).uniform(0, 900, 120))
WHITE = np.random.default_rng(1).normal(size=len(T))
SPEED = u.m / u.s


@cache
def active():
    """Return the search of a star with rotation, a cycle, a drift and a planet."""
    t, rv, indicators, _ = active_star(np.random.default_rng(0))
    rv = rv + 0.02 * t + 8 * np.sin(2 * np.pi * t / 7.7)
    labels = np.where(t < 900, "old", "new")
    ls = RedNoiseLombScargle(t, rv + 30 * (t < 900), 1.0, instrument=labels, trend=1)
    return ls.search(indicators=indicators, minimum_period=1.1)


def test_the_limit_in_white_noise_is_the_textbook_one():
    result = RedNoiseLombScargle(T, WHITE, 1.0).search(noise="white", minimum_period=2)
    periods = np.geomspace(3, 30, 30)
    limit = result.detection_limit(periods)
    # The search trusts the error bars of 1, though this noise scatters by less.
    # A sinusoid gains N K² / 4 variances in ln L, and needs about ln(trials / 1%).
    needed = np.log(450 * np.sqrt(12) / 0.01)
    assert_allclose(np.median(limit), np.sqrt(4 * needed / len(T)), rtol=0.12)
    assert np.all(result.detection_limit(periods, 0.9) >= limit)
    assert result.detection_limit(1.5) == np.inf


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_half_the_planets_at_the_limit_are_found():
    kinds = "short", "long"
    found = [
        completeness.injected("hd164922", c, k)[0] for c in kinds for k in range(10)
    ]
    assert binomial(found, 0.5)
    assert not binomial(found, 0.05)
    assert not binomial(found, 0.95)


def test_a_saved_search_has_the_same_limit(tmp_path):
    active().write(path := tmp_path / "star.ecsv")
    limit = active().detection_limit([3, 300])
    assert_allclose(SearchResult.read(path).detection_limit([3, 300]), limit, rtol=1e-3)
    ax = plotting.plot_detection_limit(
        [3, 300], limit, Figure().subplots(), stellar_mass=0.8, peaks=active().peaks
    )
    assert_allclose(ax.lines[0].get_ydata(), minimum_mass([3, 300], limit, 0.8).value)


@given(st.floats(1e-6, 0.5), st.floats(0.5, 5000), st.floats(0, 0.9))
def test_minimum_mass_inverts_radvels_semi_amplitude(ratio, period, e):
    utils, star = pytest.importorskip("radvel").utils, 0.8 * u.M_sun
    mass = (ratio * star).to(u.M_jup)
    amplitude = utils.semi_amplitude(mass.value, period, 0.8 * (1 + ratio), e)
    assert_allclose(
        minimum_mass(period * u.day, amplitude * SPEED, star, e), mass, rtol=1e-3
    )


def test_minimum_mass_refuses_what_is_no_orbit():
    for arguments in ((-1, 1, 1), (1, 1, 0), (1, 1, 1, 1), (1, 1 * u.mag, 1)):
        with pytest.raises((ValueError, u.UnitsError)):
            minimum_mass(*arguments)


def test_the_command_adds_masses(tmp_path, capsys):
    flags = ["--example", "hd192310", "--min-period", "20", "--stellar-mass", "0.8"]
    files = [
        "--summary",
        str(tmp_path / "all.csv"),
        "--output",
        str(tmp_path / "a.ecsv"),
    ]
    assert main([*flags, *files, "--format", "json"]) == 0
    mass = json.loads(capsys.readouterr().out)["peaks"][0]["minimum_mass"]
    assert_allclose(mass, 16.9, rtol=0.25)  # Pepe et al. (2011, A&A 534, A58)
    assert Table.read(tmp_path / "all.csv")["minimum_mass"][0] == mass
    saved = SearchResult.read(tmp_path / "a.ecsv")
    assert_allclose(saved.peaks["minimum_mass"][0], mass * u.M_earth)
    assert "M sin i" in str(saved)


@pytest.mark.filterwarnings("ignore")
def test_radvel_keeps_the_orbits_and_samples():
    radvel = pytest.importorskip("radvel")
    posterior = pickle.loads(pickle.dumps(active().to_radvel()))
    assert {"dvdt", "gamma_old", "jit_new", "gp_tau_0"} <= {
        *posterior.name_vary_params()
    }
    posterior = radvel.fitting.maxlike_fitting(posterior, verbose=False)
    for k, row in enumerate(active().peaks, 1):
        for name, column in (("per", "period"), ("k", "amplitude")):
            miss = posterior.params[f"{name}{k}"].value - row[column]
            assert abs(miss) < row[f"{column}_error"]
    chain = radvel.mcmc(posterior, nrun=100, ensembles=2, serial=True, headless=True)
    assert np.isfinite(chain["lnprobability"]).all()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_radvels_likelihood_is_the_dense_gaussian_one():
    pytest.importorskip("radvel")
    red = np.linalg.cholesky(9 * np.exp(-np.abs(T[:, None] - T) / 30)) @ WHITE
    y = red + 15 * np.sin(T) / (1.4 + np.cos(T)) + np.roll(WHITE, 1)
    labels, dates = np.resize(["b", "a", "a"], len(T)), Time(58000 + T, format="mjd")
    ls = RedNoiseLombScargle(dates, y * SPEED, 0.7 * SPEED, instrument=labels)
    result = ls.search(minimum_period=2 * u.day)
    posterior = result.to_radvel()
    value = {name: parameter.value for name, parameter in posterior.params.items()}
    assert_allclose(posterior.model(dates.jd), result.model(dates).value, atol=1e-4)
    visits = posterior.likelihood
    t, labels = visits.x, visits.telvec
    y = np.concatenate([one.y for one in visits.like_list])
    left = y - posterior.model(t) - [value[f"gamma_{one}"] for one in labels]
    jitter = np.array([value[f"jit_{one}"] for one in labels])
    correlation = np.exp(-np.abs(t[:, None] - t) / value["gp_tau"])
    covariance = np.diag(visits.yerr**2 + jitter**2)
    covariance += value["gp_amplitude"] ** 2 * correlation
    expected = multivariate_normal.logpdf(left, cov=covariance)
    assert_allclose(posterior.likelihood.logprob(), expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_what_radvel_cannot_hold_is_named():
    pytest.importorskip("radvel")
    y = 5 * np.sin(T) + WHITE + 30 * (np.arange(len(T)) == 7)
    with pytest.warns(AstropyUserWarning, match="outlier"):
        RedNoiseLombScargle(T, y, 1.0).search(minimum_period=2).to_radvel()
    with pytest.raises(ValueError, match="no orbit"):
        RedNoiseLombScargle(T, WHITE, 1.0).search(minimum_period=2).to_radvel()


def test_in_the_stack_each_row_passes_and_the_residuals_do_not():
    t, rv, error, instrument = datasets.load("hd164922").itercols()
    result = RedNoiseLombScargle(t, rv, error, instrument=instrument).search()
    *panels, _ = result.plot_periodograms(Figure()).axes
    crosses = []
    for ax in panels:
        (x, power), (period, level) = (line.get_data() for line in ax.lines[:2])
        crosses.append(np.any(power > np.interp(x, period[::-1], level[::-1])))
    assert crosses == [True] * len(result.peaks) + [False]
    assert len(active().plot_periodograms(Figure()).axes) == len(active().peaks) + 4


def test_a_rotation_has_an_error_and_a_probability():
    rotation = active()._record["rotation"]
    assert rotation["fap"] < 0.01
    assert 0 < rotation["period_error"] < 0.1 * rotation["period"]
    assert "Rotation: " in str(active())
    doubtful = pickle.loads(pickle.dumps(active()))
    doubtful._record["rotation"]["fap"] = 0.2
    assert "Possible rotation: " in str(doubtful)


def test_a_known_period_that_fails_is_not_listed_as_a_signal():
    text = str(RedNoiseLombScargle(T, WHITE, 1.0).search(known=[5.1], minimum_period=2))
    assert text.index("No signal has") < text.index("not detected") < text.index("5.1")


def test_a_plot_in_a_grid_stays_inside_its_axes():
    axes = Figure().subplots(2, sharex=True)
    ls = RedNoiseLombScargle(T, np.cumsum(np.cumsum(WHITE)))
    for ax in axes:
        ls.plot(0.01, "whittle-ar1", ax=ax, n_draws=200, rng=0)
    axes[0].figure.draw_without_rendering()
    for ax in axes:
        assert ax.get_yscale() == "linear"
        assert ax.bbox.contains(*ax.get_legend().get_window_extent().max)
    assert [ax.get_xlabel() for ax in axes] == ["", "Period"]
