"""What archives' flags mean, and columns that only look as if they had a role."""

import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import read_series

T = 58000 + np.sort(np.random.default_rng(0).uniform(0, 200, 20))
Y = np.random.default_rng(1).normal(17, 0.05, 20).round(4)
FIRST = np.arange(20) < 4


@pytest.fixture
def csv(tmp_path):
    def write(**columns):
        Table(columns).write(tmp_path / "star.csv", overwrite=True)
        return tmp_path / "star.csv"

    return write


@pytest.mark.parametrize(
    ("names", "bad", "good"),
    [
        (("time", "pdcsap_flux", "sap_quality"), 8, 131072),
        (("time", "pdcsap_flux", "quality"), 128, 64),
        (("mjd", "mag", "catflags"), 32768, 0),
        (("jd", "forcediffimflux", "infobitssci"), 2**26, 4),
        (("mjd", "w1mpro", "qual_frame"), 0, 10),
        (("JD", "Magnitude", "Validation Flag"), "T", "V"),
        (("midpointMjdTai", "psfFlux", "psfFlux_flag"), True, False),
        (("HJD", "MAG_0", "GRADE"), "D", "B"),
    ],
)
def test_a_flag_means_what_its_archive_says(csv, names, bad, good):
    path = csv(**dict(zip(names, (T, Y, np.where(FIRST, bad, good)), strict=True)))
    with pytest.warns(AstropyUserWarning, match=f"4 flagged in '{names[2]}'"):
        assert_array_equal(np.asarray(read_series(path)["value"]), Y[4:])
    kept = read_series(path, keep_flagged=True)
    assert len(kept) == 20
    assert "4 flagged" in kept.meta["notes"][0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mission", ["Kepler", "Tess"])
def test_mission_bits_are_those_that_lightkurve_masks(csv, mission):
    flags = getattr(pytest.importorskip("lightkurve"), f"{mission}QualityFlags")
    bits, name = 2 ** np.arange(20), "sap_quality" if mission == "Kepler" else "quality"
    data = read_series(csv(time=T, pdcsap_flux=Y, **{name: bits}))
    assert_array_equal(data["value"], Y[flags.create_quality_mask(bits, "default")])


def test_a_flag_that_most_rows_have_is_left_to_the_user(csv):
    path = csv(time=T, flux=Y, quality=1 - FIRST)
    with pytest.warns(AstropyUserWarning, match="meaning is not known"):
        assert len(read_series(path)) == 20
    assert len(read_series(path, select={"quality": 1})) == 16


def test_a_processed_flux_is_preferred_to_the_missions(csv):
    data = read_series(csv(time=T, flux=Y, pdcsap_flux=2 * Y))
    assert_array_equal(data["value"], Y)
    assert "pdcsap_flux" in data.meta["notes"][0]


def test_the_end_of_a_bin_is_not_the_value(tmp_path):
    np.savetxt(path := tmp_path / "star.dat", np.c_[T, T + 0.06, Y, Y / 300])
    assert_array_equal(read_series(path)["value"], Y)
    with pytest.warns(AstropyUserWarning, match="keep step with the times"):
        read_series(path, value=2)


def test_remarks_are_not_instruments(tmp_path):
    rows = [
        f"{t}\t{y}\t0.05\tchart {k // 3}"
        for k, (t, y) in enumerate(zip(T, Y, strict=True))
    ]
    (path := tmp_path / "star.tsv").write_text("\n".join(rows))
    with pytest.warns(AstropyUserWarning, match="is not used"):
        assert "instrument" not in read_series(path).colnames


def test_a_line_break_in_quotes_costs_no_row(csv):
    remarks = np.where(FIRST, "clear\nthen cloud", "clear")
    assert_array_equal(read_series(csv(mjd=T, mag=Y, note=remarks))["value"], Y)


@settings(max_examples=20, deadline=None)
@given(
    st.lists(st.integers(0, 10**6), min_size=5, max_size=9),
    st.sampled_from(["%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M:%S"]),
)
def test_a_day_above_twelve_settles_any_dates(tmp_path_factory, minutes, style):
    dates = Time(np.datetime64("2020-03-25") + np.array([0, *minutes], "m8[m]"))
    path = tmp_path_factory.mktemp("dates") / "star.csv"
    Table({"date": dates.strftime(style), "mag": Y[: len(dates)]}).write(path)
    assert_allclose(read_series(path)["time"].value, dates.jd, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"\x89HDF\r\n\x1a\n\0", "HDF5"),
        (b'[{"mjd": 1.5, "mag": 17.2}, {"mjd": 2.5, "mag": 17.1}]', "JSON"),
        (b"<!DOCTYPE html><title>404</title>", "web page"),
        (b"\xfd7zXZ\0", "Unpack"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, kind):
    (path := tmp_path / "star").write_bytes(content)
    with pytest.raises(ValueError, match=kind):
        read_series(path)


def test_a_sign_tells_stars_apart_and_a_hyphen_does_not(csv):
    with pytest.raises(ValueError, match="names 2 stars"):
        read_series(csv(name=np.where(FIRST, "J01+45", "J01-45"), mjd=T, mag=Y))
    assert (
        len(read_series(csv(name=np.where(FIRST, "HD 142", "hd-142"), mjd=T, mag=Y)))
        == 20
    )
