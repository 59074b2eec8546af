"""Offsets, trend and regressors in the ordinary periodogram."""

import numpy as np
import pytest
from astropy.table import Table
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import binomial, dense_fit, dense_power, red_series, waves

T, Y, DY = red_series(30)
LABELS, INDEX = np.arange(30) % 6, np.cos(np.outer(T, T[:4]))
DESIGN = np.c_[LABELS[:, None] == np.arange(6), T / 100, (T / 100) ** 2, INDEX]
EXTRAS = {"instrument": LABELS, "trend": 2, "regressors": Table(INDEX)}
FREQUENCY = np.linspace(0.003, 0.5, 80)


def test_power_and_model_equal_dense_least_squares():
    ls, covariance = RedNoiseLombScargle(T, Y, DY, **EXTRAS), np.diag(DY**2)
    z = dense_power(T, Y, covariance, DESIGN, FREQUENCY)
    chi2 = dense_fit(Y, covariance, DESIGN)[0]
    expected = {
        "standard": z,
        "model": z / (1 - z),
        "log": -np.log1p(-z),
        "psd": z * chi2 / 2,
    }
    for normalization, power in expected.items():
        assert_allclose(ls.power(FREQUENCY, normalization), power, rtol=1e-7)
    design = np.c_[DESIGN, waves(T, 0.1)]
    curve = design @ dense_fit(Y, covariance, design)[1]
    assert_allclose(ls.model(T, 0.1), curve, atol=1e-8)
    assert_allclose(
        ls.model(T[:3], 0.1, instrument=LABELS[:3], regressors=INDEX[:3]), curve[:3]
    )


@pytest.mark.parametrize("normalization", ["standard", "model", "log", "psd"])
@pytest.mark.parametrize("method", ["baluev", "davies", "naive", "single"])
def test_one_instrument_is_astropy(method, normalization):
    ours = RedNoiseLombScargle(
        T, Y, DY, normalization=normalization, instrument=["a"] * 30
    )
    theirs = LombScargle(T, Y, DY, normalization=normalization)
    power = theirs.false_alarm_level(0.02, method)
    # astropy's approximations differ a little between normalizations; ours do not.
    assert_allclose(ours.false_alarm_probability(power, method), 0.02, rtol=0.05)


def test_white_methods_count_the_degrees_of_freedom():
    draws = np.random.default_rng(0).normal(0, DY, (600, 30))
    power = np.array(
        [RedNoiseLombScargle(T, y, DY, **EXTRAS).power(FREQUENCY) for y in draws]
    )
    ls = RedNoiseLombScargle(T, draws[0], DY, **EXTRAS)
    assert binomial(power[:, 40] > ls.false_alarm_level(0.1, "single"), 0.1)
    assert not binomial(
        power[:, 40] > LombScargle(T, Y).false_alarm_level(0.1, "single"), 0.1
    )
    band = {
        "minimum_frequency": 0.003,
        "maximum_frequency": 0.5,
        "samples_per_peak": 0.8,
    }
    level = ls.false_alarm_level(0.1, "bootstrap", n_draws=2000, rng=0, **band)
    assert binomial(power.max(axis=1) > level, 0.1)


def test_pseudowindow_is_the_periodogram_of_a_cosine():
    expected = LombScargle(T, np.cos(2 * np.pi * 0.1 * T), DY).power(
        FREQUENCY, method="cython"
    )
    assert_allclose(
        RedNoiseLombScargle(T, Y, DY).pseudowindow(0.1, FREQUENCY), expected
    )


@pytest.mark.parametrize("name", ["instrument", "regressors"])
def test_wrong_length_is_named(name):
    with pytest.raises(ValueError, match=f"{name} has shape"):
        RedNoiseLombScargle(T, Y, DY, **{name: LABELS[1:]})
