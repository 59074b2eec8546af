"""Any search reopens as it was saved."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from tests.helpers import red_series

T, Y, DY = red_series(40)
Y = Y + 20 * np.sin(2 * np.pi * T / 7.3)
PPM = u.def_unit("ppm", 1e-6 * u.one)
TIMES = [
    T,
    T * u.day,
    T * u.day.to(u.s) * u.s,
    Time(58000 + T, format="mjd", scale="tdb"),
    Time(Time(2458000 + T, format="jd").isot),
]
UNITS = [1, u.m / u.s, u.mag, u.one, u.percent, u.electron / u.s, PPM, u.imperial.ft]
TEXT = st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1, max_size=8)


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning")
@settings(max_examples=12, phases=[Phase.generate])  # shrinking would take minutes
@given(
    st.sampled_from(TIMES),
    st.sampled_from(UNITS),
    st.lists(TEXT, min_size=2, max_size=2, unique_by=str.strip),
    st.sampled_from(["auto", "sinusoid", "periodic"]),
    TEXT,
)
def test_a_saved_search_reopens_equal(tmp_path_factory, t, unit, names, signal, name):
    labels = np.resize(names, len(T))
    ls = RedNoiseLombScargle(t, Y * unit, DY * unit, instrument=labels)
    shortest = 2 if t is T else 2 * u.day
    index = {name: np.cos(2 * np.pi * T / 7.3) + np.sin(T**2)}  # named in a note
    result = ls.search(
        0.01, "white", signal=signal, indicators=index, minimum_period=shortest
    )
    result.write(path := tmp_path_factory.mktemp("saved") / "star.ecsv")
    again = SearchResult.read(path)
    assert str(again) == str(result)
    assert again.peaks.pformat(max_width=-1) == result.peaks.pformat(max_width=-1)
    assert again.amplitudes.colnames == result.amplitudes.colnames
    assert_array_equal(again.outliers, result.outliers)
    for ours, theirs in (
        (again.model(t, labels), result.model(t, labels)),
        (again.residuals, result.residuals),
    ):
        assert getattr(ours, "unit", None) == getattr(theirs, "unit", None)
        assert_allclose(np.asarray(ours), np.asarray(theirs), atol=1e-6)
