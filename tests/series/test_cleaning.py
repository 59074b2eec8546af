"""Arrays that cannot be used, at every entry point."""

import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import QUICK, red_series

ENTRY_POINTS = {
    "level": lambda ls: ls.false_alarm_level(0.1, "whittle-ar1", **QUICK),
    "probability": lambda ls: ls.false_alarm_probability(0.1, "whittle", **QUICK),
    "fit_noise": lambda ls: ls.fit_noise(),
    "compare_noise": lambda ls: ls.compare_noise(),
    "whitened": lambda ls: ls.whitened(),
    "find_peaks": lambda ls: ls.find_peaks(),
    "detection_limit": lambda ls: ls.detection_limit(5.0),
}
everywhere = pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)


@everywhere
@pytest.mark.parametrize(
    ("name", "bad"),
    [("t", np.nan), ("y", np.inf), ("dy", np.nan), ("dy", 0), ("dy", -1)],
)
def test_bad_values_are_named_counted_and_located(call, name, bad):
    columns = dict(zip(["t", "y", "dy"], red_series(), strict=True))
    columns[name][[7, 20]] = bad
    with pytest.raises(ValueError, match=rf"^{name} has 2 .* index 7\b"):
        call(RedNoiseLombScargle(**columns))


@everywhere
def test_degenerate_series(call):
    t, y, dy = red_series()
    for columns, message in [
        ((t, 0 * y + 5, dy), "constant"),
        ((0 * t + 3, y, dy), "All times"),
        ((t[:4], y[:4], dy[:4]), "Too few points"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(RedNoiseLombScargle(*columns))


def test_index_counts_masked_rows():
    t, y, dy = red_series()
    dy[9] = 0
    with pytest.raises(ValueError, match="index 9"):
        RedNoiseLombScargle(t, np.ma.array(y, mask=t < t[3]), dy).fit_noise()


def test_float32_dates_warn():
    t, y, dy = red_series()
    with pytest.warns(AstropyUserWarning, match=r"float32.* 0\.25"):
        RedNoiseLombScargle((t + 2.45e6).astype("f4"), y, dy).fit_noise()


def test_lone_point_adds_nothing():
    t, y, dy = red_series()
    ls = RedNoiseLombScargle(t, y, dy, instrument=["a"] * 59 + ["b"])
    with pytest.warns(AstropyUserWarning, match="'b' has only one point"):
        power = ls.power([0.1, 0.2])
    assert_allclose(
        power, RedNoiseLombScargle(t[:-1], y[:-1], dy[:-1]).power([0.1, 0.2])
    )


@pytest.mark.parametrize("second", [lambda x: 0 * x + 4, lambda x: 2 * x + 1])
def test_redundant_regressor_is_left_out(second):
    t, y, dy = red_series()
    x = np.cos(t)
    ls = RedNoiseLombScargle(t, y, dy, regressors=np.c_[x, second(x)])
    with pytest.warns(AstropyUserWarning, match="regressor 1"):
        power = ls.power(0.1)
    assert_allclose(power, RedNoiseLombScargle(t, y, dy, regressors=x).power(0.1))
