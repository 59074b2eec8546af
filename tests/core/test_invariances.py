"""The same data, handed over in another form, give the same probabilities."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from astropy.utils.masked import Masked
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import QUICK, red_series

T, Y, DY = red_series()
Y = Y + 1.5 * np.sin(2 * np.pi * 0.21 * T)
LABELS, INDEX = np.array(["a", "b"] * 30), np.cos(T**2)
NORMALIZATIONS = "standard", "model", "log", "psd"


def answers(ls, per_day=1):
    """Return logarithms of the flat, global, pointwise and whitened probabilities."""
    frequency = np.array([0.02, 0.21]) * per_day
    power, whitened = ls.power(frequency), ls.whitened()
    options = {"method": "whittle-ar1", **QUICK}
    found = [
        ls.false_alarm_probability(power, **options),
        ls.false_alarm_probability(power, frequency=frequency, **options),
        ls.false_alarm_probability(
            power, frequency=frequency, scope="pointwise", **options
        ),
        whitened.false_alarm_probability(whitened.power(frequency)),
    ]
    return np.log(found)


@pytest.fixture(scope="module")
def same():
    expected = answers(RedNoiseLombScargle(T, Y, DY))
    assert expected.min() < -3
    return lambda *args: assert_allclose(answers(*args), expected, atol=0.03)


@given(order=st.permutations(range(60)))
def test_order(same, order):
    same(RedNoiseLombScargle(T[order], Y[order], DY[order]))


def test_simulated_series_keep_the_users_order():
    forward, backward = (
        RedNoiseLombScargle(T[::k], Y[::k], DY[::k]).fit_noise().simulate(2, rng=0)
        for k in (1, -1)
    )
    assert_allclose(forward, backward[:, ::-1], atol=1e-6)


@given(origin=st.sampled_from([-50, 2.45e6, 2e9]) | st.floats(0, 1e7))
def test_time_origin(same, origin):
    same(RedNoiseLombScargle(T + origin, Y, DY))


@given(exponent=st.integers(-12, 12), offset=st.floats(-1e6, 1e6))
def test_scale_and_offset(same, exponent, offset):
    same(RedNoiseLombScargle(T, (Y + offset) * 10.0**exponent, DY * 10.0**exponent))


@given(
    time=st.sampled_from([u.s, u.day, u.year]),
    speed=st.sampled_from([u.m / u.s, u.km / u.s]),
    normalization=st.sampled_from(NORMALIZATIONS),
)
def test_units_and_normalization(same, time, speed, normalization):
    columns = (T * u.day).to(time), (Y * u.m / u.s).to(speed), DY * u.m / u.s
    same(RedNoiseLombScargle(*columns, normalization=normalization), 1 / u.day)


@pytest.mark.filterwarnings("ignore:The data span only")
@given(
    stated=st.floats(1e-12, 0.99),
    normalization=st.sampled_from(NORMALIZATIONS),
    where=st.sampled_from(
        [
            {},
            {"frequency": 0.3},
            {"frequency": 0.005},
            {"frequency": 0.3, "scope": "pointwise"},
        ]
    ),
)
def test_level_and_probability_are_inverses(stated, normalization, where):
    ls = RedNoiseLombScargle(T, Y * u.m, normalization=normalization)
    options = {"method": "whittle-ar1", **where, **QUICK}
    level = ls.false_alarm_level(stated, **options)
    assert u.Quantity(level).unit == ls.power(0.1).unit
    assert_allclose(ls.false_alarm_probability(level, **options), stated, rtol=1e-5)


TIMES = Time(55000 + T, format="mjd", scale="tdb")


@pytest.mark.parametrize(
    "t", [TIMES, TimeDelta(T * u.day), list(TIMES), np.array(list(TIMES))]
)
def test_time_objects(same, t):
    same(RedNoiseLombScargle(t, Y, DY), 1 / u.day)


@pytest.mark.parametrize(
    "form", [list, lambda x: x.astype(">f8"), lambda x: Table([x])["col0"]]
)
def test_containers(same, form):
    same(RedNoiseLombScargle(form(T), form(Y), form(DY)))


def test_pandas_float32_and_no_centring(same):
    same(RedNoiseLombScargle(T, Y.astype("f4"), DY.astype("f4")))
    same(RedNoiseLombScargle(T, Y, DY, center_data=False))
    series = pytest.importorskip("pandas").Series
    same(RedNoiseLombScargle(*(series(x, index=range(60, 0, -1)) for x in (T, Y, DY))))


def test_integers_and_scalar_errors():
    t, y = np.rint(T).astype(int), np.rint(Y).astype(int)
    expected = answers(RedNoiseLombScargle(1.0 * t, 1.0 * y, np.full(60, 2.0)))
    assert_allclose(answers(RedNoiseLombScargle(t, y, 2)), expected, atol=1e-6)


@pytest.mark.parametrize("masked", [np.ma.array, MaskedColumn, Masked])
def test_masked_rows_go_with_their_labels_and_regressors(masked):
    keep = np.arange(60) % 7 != 3
    clean = RedNoiseLombScargle(
        T[keep], Y[keep], DY[keep], instrument=LABELS[keep], regressors=INDEX[keep]
    )
    y = masked(np.where(keep, Y, 1e9), mask=~keep)
    found = RedNoiseLombScargle(T, y, DY, instrument=LABELS, regressors=INDEX)
    assert_allclose(answers(found), answers(clean))

    y[3] = np.nan  # unmasks it
    columns = {"rv": y, "err": DY, "tel": LABELS, "fwhm": INDEX}
    found = RedNoiseLombScargle.from_timeseries(
        TimeSeries(time=TIMES, data=columns),
        "rv",
        "err",
        instrument="tel",
        regressors=["fwhm"],
    )
    assert_allclose(answers(found, 1 / u.day), answers(clean), atol=0.03)


@given(shift=st.floats(-1e6, 1e6))
def test_constant_added_to_one_instrument(shift):
    moved, plain = (
        answers(RedNoiseLombScargle(T, Y + k * (LABELS == "b"), DY, instrument=LABELS))
        for k in (shift, 0)
    )
    assert_allclose(moved, plain, atol=0.01)
