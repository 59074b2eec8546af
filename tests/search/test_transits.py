"""Planets of known ephemeris, the predicted noise, and the table of a paper."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from matplotlib.mathtext import MathTextParser
from numpy.testing import assert_allclose
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle, minimum_mass
from astropy_rednoise.cli import main
from benchmarks.transits import weighed
from tests.helpers import binomial, dense_fit, exponential, red_series

T, NOISE, DY = red_series(70)
PERIOD, EPOCH, SPEED = 3.7, 11.2, u.m / u.s
WAVE = -np.sin(2 * np.pi * (T - EPOCH) / PERIOD)


def searched(amplitude, **options):
    ls = RedNoiseLombScargle(T * u.day, (NOISE + amplitude * WAVE) * SPEED, DY * SPEED)
    options.setdefault("transits", [(PERIOD * u.day, EPOCH * u.day)])
    return ls.search(minimum_period=2 * u.day, rotation=None, **options)


def covariance_of(result):
    value = {k: getattr(v, "value", v) for k, v in result.noise.parameters.items()}
    white = (value.get("error_scale", 1) * DY) ** 2 + value["jitter"] ** 2
    return value, exponential(T, value["amplitude"], value["tau"]) + np.diag(white)


@pytest.mark.parametrize("amplitude", [4, -4])
def test_the_amplitude_has_a_sign_and_is_that_of_least_squares(amplitude):
    result = searched(amplitude)
    (row,) = result.peaks
    fit = dense_fit(
        NOISE + amplitude * WAVE, covariance_of(result)[1], np.c_[WAVE, T * 0 + 1]
    )
    assert row["amplitude"].value == pytest.approx(fit[1][0], rel=0.01)
    assert row["fap"] < 1e-6 if amplitude > 0 else row["fap"] > 0.99
    assert row["conjunction"].value % PERIOD == pytest.approx(EPOCH % PERIOD)


def test_the_epoch_may_be_a_date():
    ls = RedNoiseLombScargle(
        Time(59000 + T, format="mjd"), (NOISE + 4 * WAVE) * SPEED, DY * SPEED
    )
    transits = [(PERIOD * u.day, Time(2459000.5 + EPOCH - 100 * PERIOD, format="jd"))]
    (row,) = ls.search(transits=transits, minimum_period=2 * u.day, rotation=None).peaks
    assert u.allclose(row["amplitude"], searched(4).peaks["amplitude"][0], rtol=1e-3)


def test_a_period_and_an_epoch_are_not_taken_for_two_periods():
    with pytest.raises(ValueError, match="transits="):
        searched(4, transits=(), known=[(PERIOD, EPOCH)] * u.day)


def test_the_predicted_noise_is_the_conditional_mean():
    result, t = searched(4), np.linspace(-20, 220, 300)
    value, covariance = covariance_of(result)
    across = value["amplitude"] ** 2 * np.exp(-np.abs(t[:, None] - T) / value["tau"])
    expected = across @ np.linalg.solve(covariance, result.residuals.value)
    predicted = result.model(t * u.day, noise=True) - result.model(t * u.day)
    assert_allclose(predicted.value, expected, atol=1e-6)
    assert expected.std() > 1


def test_the_table_has_the_mass_with_the_stars_error(tmp_path):
    result, errors = searched(20), []
    for error in (0, 0.3):
        result.write(
            tmp_path / f"{error}.tex", stellar_mass=1, stellar_mass_error=error
        )
        lines = (tmp_path / f"{error}.tex").read_text().splitlines()
        (line,) = (line for line in lines if "Minimum mass" in line)
        mass, sigma = map(float, re.search(r"([\d.]+) \\pm ([\d.]+)", line).groups())
        errors.append(sigma)
    true = minimum_mass(PERIOD * u.day, result.peaks["amplitude"][0], 1).value
    assert mass == pytest.approx(true, abs=sigma / 5)
    assert errors[1] == pytest.approx(np.hypot(errors[0], 0.2 * true), rel=0.1)
    searched(0).write(tmp_path / "none.tex", stellar_mass=1)
    assert "<" in (tmp_path / "none.tex").read_text()
    with pytest.raises(ValueError, match=r"\.tex"):
        result.write(tmp_path / "planets.docx")


@pytest.mark.parametrize("kind", ["fits", "votable", "ascii.mrt"])
@pytest.mark.parametrize("name", ["peaks", "frequencies", "amplitudes"])
def test_tables_are_written_in_the_formats_of_journals(tmp_path, name, kind):
    table = getattr(searched(20), name)
    table.write(tmp_path / "table", format=kind)
    again = Table.read(tmp_path / "table", format=kind)
    assert_allclose(again["amplitude"], table["amplitude"].value, rtol=1e-2)
    assert name != "frequencies" or "epoch" in again.colnames


def test_a_mass_needs_a_plausible_unit(tmp_path, capsys):
    rows = np.c_[T, (NOISE + 20 * WAVE) / 1e3, DY / 1e3]
    np.savetxt(path := tmp_path / "star.txt", rows, header="bjd rv e_rv")
    arguments = [str(path), "--stellar-mass", "1", "--min-period", "2"]
    assert main(arguments) == 1
    assert "--unit" in capsys.readouterr().err
    assert main([*arguments, "--unit", "km/s"]) == 0
    mass = minimum_mass(PERIOD * u.day, 20 * SPEED, 1).value
    printed = re.search(r"circular +([\d.]+)", capsys.readouterr().out)[1]
    assert float(printed) == pytest.approx(mass, rel=0.1)


def test_radvel_keeps_the_ephemeris_and_agrees():
    radvel = pytest.importorskip("radvel")
    ls = RedNoiseLombScargle(T, NOISE + 2 * WAVE, DY, instrument=["a_1", "b"] * 35)
    result = ls.search(transits=[(PERIOD, EPOCH)], minimum_period=2, rotation=25)
    fitted = radvel.fitting.maxlike_fitting(result.to_radvel(), verbose=False).params
    row = result.peaks[0]
    assert fitted["per1"].value == pytest.approx(PERIOD)
    assert fitted["tc1"].value % PERIOD == pytest.approx(EPOCH % PERIOD)
    assert abs(fitted["k1"].value - row["amplitude"]) < row["amplitude_error"]
    for label in fitted.tex_labels().values():
        MathTextParser("path").parse(label)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
def test_the_errors_and_probabilities_of_active_stars_are_true():
    miss, error, _, fap = np.transpose([weighed(0.0, 1000 + k) for k in range(40)])
    assert binomial(np.abs(miss) < error, 0.683)
    assert not binomial(np.abs(miss) < error / 3, 0.683)
    assert stats.kstest(fap, "uniform").pvalue > 1e-3
