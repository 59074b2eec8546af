"""Files as archives hand them out: read right, or refused, and never misread."""

import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import RedNoiseLombScargle, read_series

N = 12
T = 2458000.5 + 1.75 * np.arange(N)
Y = np.round(14 + np.sin(np.arange(N) ** 2), 3)
DY = np.round(0.03 + np.arange(N) / 1000, 3)
TWO = ["V", "g"] * 6


def text(columns, delimiter=","):
    rows = zip(*([name, *cells] for name, cells in columns.items()), strict=True)
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Return the table of a file, and the text of its warnings."""
    folder = tmp_path_factory.mktemp("archive")

    def read(*contents, **keywords):
        paths = [folder / f"file{k}.txt" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content if isinstance(content, str) else text(content))
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = read_series(paths if len(paths) > 1 else paths[0], **keywords)
        return table, " ".join(str(warning.message) for warning in caught)

    return read


def same(table, rows=slice(None)):
    found = [np.asarray(table[name]) for name in ("time", "value", "error")]
    assert_allclose(found, [T[rows], Y[rows], DY[rows]], rtol=1e-13)


CLEAN = {"hjd": T, "mag": Y, "mag_err": DY}
FORMS = {
    "an empty better time": {
        "JD": T,
        "Magnitude": Y,
        "Uncertainty": DY,
        "HJD": [""] * N,
    },
    "several times": {"mjd": T - 2400000.503, **CLEAN},
    "two that agree": {"JD": T, "MJD": T - 2400000.5, "mag": Y, "err": DY},
    "pixels and a flag": {
        "JD": T,
        "m": -Y,
        "uJy": Y,
        "duJy": DY,
        "err": [0] * N,
        "x": T,
        "y": T,
    },
    "corrected photometry": {"HJD": T, "MAG2": -Y, "TAMMAG2": Y, "TAMMAG2_ERR": DY},
    "a rate": {"TIME": T, "RATE": Y, "ERROR": DY, "FRACEXP": [1] * N},
    "an id for each filter": {
        "oid": [1, 2] * 6,
        **CLEAN,
        "ra": [10] * N,
        "dec": [5] * N,
    },
    "one star spelled twice": {
        "name": ["HD 1", "hd1"] * 6,
        "bjd": T,
        "rv": Y,
        "e_rv": DY,
        "tel": TWO,
    },
}


@pytest.mark.parametrize("columns", FORMS.values(), ids=FORMS)
def test_columns_are_found(read, columns):
    table, said = read(columns)
    same(table)
    assert said == ""


@pytest.mark.parametrize(
    "name", ["filter", "Band", "filtercode", "F", "Dataset", "Obs"]
)
def test_labels_get_an_offset_each(read, name):
    table, _ = read(CLEAN | {name: TWO})
    assert list(table["instrument"]) == TWO
    assert "An offset is fitted for each of V, g." in table.meta["notes"]


def test_labels_combine_and_need_no_header(read):
    table, _ = read(CLEAN | {"tel": ["a"] * 6 + ["b"] * 6, "filter": TWO})
    assert set(table["instrument"]) == {"a:V", "a:g", "b:V", "b:g"}
    table, _ = read(text(CLEAN | {"x": TWO}, " ").partition("\n")[2])
    assert list(table["instrument"]) == TWO


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"Source": [11] * 6 + [12] * 6}, "--instrument 'Source'"),
        ({"pipeline": TWO}, "--instrument 'pipeline'"),
        ({"FLAG": [32] * 10 + [0] * 2}, "--select 'FLAG=...'"),
        ({"ra": [10] * 6 + [11] * 6, "dec": [5] * N}, "different places"),
    ],
)
def test_a_column_that_could_matter_is_named(read, column, words):
    table, said = read(CLEAN | column)
    same(table)
    assert words in said


def test_unnamed_stars_and_errors_are_named(read):
    assert (
        "--split 'q'"
        in read(CLEAN | {"hjd": np.tile(T[:6], 2), "q": [7] * 6 + [9] * 6})[1]
    )
    assert "'total_error'" in read({"hjd": T, "mag": Y, "total_error": DY})[1]


def test_many_stars_are_refused_until_one_is_chosen(read):
    columns = {"Name": ["51 Peg"] * 5 + ["HD 2"] * 7, **CLEAN}
    with pytest.raises(ValueError, match=r"'Name' names 2 stars.*--select.*--split"):
        read(columns)
    same(read(columns, select={"name": "51peg"})[0], slice(5))
    same(read(columns, instrument="Name")[0])
    with pytest.raises(ValueError, match=r"No row has Name = 'HD 3'.*'51 Peg', 'HD 2'"):
        read(columns, select={"Name": "HD 3"})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mag": [-999, *Y[1:]]}, "1 with -999 for a missing 'mag' (line 2)"),
        ({"mag_err": [99.99, *DY[1:]]}, "1 with 99.99 for a missing 'mag_err'"),
        ({"mag": [">13.7", *Y[1:]]}, "1 with only a limit in 'mag'"),
        ({"catflags": [32768] + [0] * 11}, "1 flagged in 'catflags'"),
        ({"Quality": ["B"] + ["G"] * 11}, "1 flagged in 'Quality'"),
    ],
)
def test_marks_limits_and_flags_are_skipped_and_counted(read, change, words):
    table, said = read(CLEAN | change)
    same(table, slice(1, None))
    assert words in said


def test_a_measurement_that_looks_like_a_mark_stays(read):
    assert (
        len(read({"bjd": T, "rv": [-99.99, *(100 * Y[1:] - 1400)], "err": DY})[0]) == N
    )


def test_viziers_wrapped_headings(read):
    rule = "-------- ------ ----- -------\n"
    about = "#Title: x\n    Time (d)  (F8.2) Epoch (BJD-2450000)\n"
    head = "                e_RV  Datase\nTime (d) RV     (m/s) t\n"
    body = "".join(
        f"{t - 2450000:8.2f} {y:6.3f} {e:5.3f} C {k}\n"
        for t, y, e, k in zip(T, Y, DY, TWO, strict=True)
    )
    table, _ = read(about + rule + head + rule + body)
    assert_allclose(table["time"].value + table.meta["time_origin"], T)
    assert (table["error"].unit, set(table["instrument"])) == (
        u.m / u.s,
        {"C V", "C g"},
    )


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("time (s since MJD 55000)", u.s),
        ("age (yr BP)", u.yr),
        ("Time (ka)", u.kyr),
        ("t (frames)", u.ct),
    ],
)
def test_times_that_are_not_days_get_no_nightly_band(read, heading, unit):
    t = np.sort(np.random.default_rng(0).choice(900, 60, replace=False)) + 0.1 * np.sin(
        np.arange(60)
    )
    table, _ = read(
        {heading: t, "rate (counts/s)": np.sin(t / 20) + 0.1 * np.cos(t**2)}
    )
    assert (table["time"].unit, table["value"].unit) == (unit, u.ct / u.s)
    peaks = RedNoiseLombScargle(*table.itercols()).search().peaks
    assert (peaks["aliases"][0].size, peaks.meta["maximum_frequency"].value < 0.2) == (
        0,
        True,
    )


def test_origins_are_reconciled(read, tmp_path):
    origins = {
        "time (BJD - 2454833)": 2454833,
        "BTJD": 2457000,
        "mjd": 2400000.5,
        "bjd": 0,
    }
    table, said = read(
        *({k: T - v, "flux": Y, "flux_err": DY} for k, v in origins.items())
    )
    assert_allclose(
        table["time"].value + table.meta["time_origin"], np.tile(T, 4), 1e-13
    )
    assert said == ""
    assert (
        "no origin" in read(*({k: T - 2457000, "flux": Y} for k in ("btjd", "time")))[1]
    )

    paths = [tmp_path / "kepler.fits", tmp_path / "xray.fits"]
    for path, time, keys in (
        (paths[0], (T - 2454833) * u.day, {"BJDREFI": 2454833, "BJDREFF": 0.0}),
        (
            paths[1],
            (T - 2450000.5) * 86400 * u.s - 3 * u.s,
            {"MJDREF": 50000.0, "TIMEZERO": 3.0},
        ),
    ):
        hdu = fits.table_to_hdu(Table({"TIME": time, "FLUX": Y}))
        hdu.header.update(keys)
        hdu.writeto(path)
    assert_allclose(read_series(paths)["time"].value + 2454833, np.tile(T, 2), 1e-13)


@pytest.mark.parametrize("names", [("HD 142", "51 Peg"), ("TIC 25155310", "GJ 581")])
@pytest.mark.parametrize("header", [True, False])
def test_a_space_in_a_name_does_not_split_a_table_of_tabs(read, names, header):
    content = text({"star": names * 6, "bjd": T, "rv": Y, "e_rv": DY}, "\t")
    content = content if header else content.partition("\n")[2]
    same(read(content, select={"1": names[1]})[0], slice(1, None, 2))
    with pytest.raises(ValueError, match="names 2 stars"):
        read(content)


def test_indicators_come_only_when_asked_and_cost_no_row(read):
    columns = {
        "bjd": T,
        "rv": Y,
        "e_rv": DY,
        "SHK": [-1, "", "1.2.3", *DY[3:]],
        "e_SHK": DY,
    }
    columns |= {"FWHM": [6] * N, "BisSpan": [-1, *(Y[1:] - 14)], "berv": Y}
    assert read(columns)[0].colnames == ["time", "value", "error"]
    table, _ = read(columns, indicators="auto")
    same(table)
    assert table.meta["indicators"] == table.colnames[3:] == ["SHK", "BisSpan"]
    assert_array_equal(table["SHK"], [np.nan] * 3 + [*DY[3:]])
    assert table["BisSpan"][0] == -1
    joined, _ = read(columns, {"bjd": T, "rv": Y, "e_rv": DY}, indicators="auto")
    assert np.isnan(joined["BisSpan"]).sum() == N


@settings(max_examples=300)
@given(
    time=st.sampled_from(["hjd", "BJD", "JD", "Time (d)", "time (BJD - 0)"]),
    pair=st.sampled_from(
        [
            ("mag", "mag_err"),
            ("RV (m/s)", "e_RV"),
            ("uJy", "duJy"),
            ("RATE", "ERROR"),
            ("flux(mJy)", "flux_err"),
        ]
    ),
    extras=st.sets(
        st.sampled_from(
            ["filter", "name", "catflags", "pixels", "mjd", "fwhm", "empty"]
        )
    ),
    bad=st.sampled_from([None, "-999", "99.99", ">12.5", "", "nan", "-9999.0"]),
    stars=st.booleans(),
    delimiter=st.sampled_from([",", ";", "\t", " ", " | "]),
    comment=st.sampled_from(["", "#", "###", "# a title\n# "]),
    order=st.randoms(use_true_random=False),
)
def test_a_mix_of_forms_gives_the_known_table_or_a_refusal(
    read, time, pair, extras, bad, stars, delimiter, comment, order
):
    rows = np.ones(N, bool)
    columns = {time: T, pair[0]: list(Y), pair[1]: DY}
    if bad is not None:
        columns[pair[0]][3], rows[3] = bad, False
    rows[7] = "catflags" not in extras
    more = {
        "filter": {"filter": TWO},
        "name": {"name": ["a"] * 6 + ["b" if stars else "a"] * 6},
        "catflags": {"catflags": 8 * (np.arange(N) == 7)},
        "pixels": {"x": 9000 + Y, "y": 3000 - Y},
        "mjd": {"mjd": T - 2400000.5} if "JD" in time.upper()[:3] else {},
        "fwhm": {"fwhm": -DY},
        "empty": {"remark": [""] * N},
    }
    for name in sorted(extras):
        columns |= more[name]
    names = list(columns)
    order.shuffle(names)
    try:
        table, _ = read(
            comment + text({name: columns[name] for name in names}, delimiter)
        )
    except ValueError:
        return
    assert not (stars and "name" in extras)
    if "mjd" in table.meta["columns"]["time"]:
        table["time"] = table["time"] + 2400000.5
    same(table, rows)
    if "filter" in extras:
        assert list(table["instrument"]) == list(np.array(TWO)[rows])


@pytest.mark.parametrize(
    ("value", "error", "other"),
    [
        ("MAG_0", "MER_0", "MAG_1"),
        ("w1mpro", "w1sigmpro", "w2mpro"),
        ("RATE1", "ERROR1", "RATE2"),
        ("psfFlux", "psfFluxErr", "apFlux"),
    ],
)
def test_a_value_finds_its_error_under_any_spelling(read, value, error, other):
    table, _ = read({"mjd": T, value: Y, other: Y + 0.1, error: DY}, value=value)
    assert_array_equal(table["error"].value, DY)


def test_a_second_magnitude_is_no_error(read):
    table, said = read(text({"#": T, "": Y, " ": Y + 0.1}, " ").partition("\n")[2])
    assert "error" not in table.colnames
    assert "column 3" in said


def test_blocks_with_their_headers_in_comments_and_bad_grades(read):
    grades = ["A", "B", "D"] * 4
    columns = {"# HJD": T, "MAG_0": Y, "MAG_1": Y + 1, "MER_0": DY, "GRADE": grades}
    header, *rows = text(columns, "  ").splitlines(keepends=True)
    blocks = ["#dataset= 1\n", header, *rows[:6], "#dataset= 2\n", header, *rows[6:]]
    table, said = read("".join(blocks))
    assert_array_equal(table["error"].value, DY[np.array(grades) != "D"])
    assert "4 flagged in 'GRADE'" in said


def test_two_columns_of_numbers_are_a_time_and_a_value(read):
    table, _ = read({"when": T, "sunspots": Y})
    assert_array_equal([table["time"].value, table["value"].value], [T, Y])


def test_remarks_are_not_offered_as_instruments(read):
    remarks = {"Comp Star 1": TWO, "Comments": TWO, "Charts": TWO}
    assert not read({"JD": T, "Magnitude": Y} | remarks)[1]
    assert "'night' divides" in read({"JD": T, "Magnitude": Y, "night": TWO})[1]


def test_a_last_comma_keeps_the_header_and_a_numbered_offset_is_an_instrument(tmp_path):
    rows = [f"{2450000 + k},{k % 5},1.5,{k % 2}," for k in range(20)]
    (path := tmp_path / "star.csv").write_text("\n".join(["bjd,rv,e_rv,offset", *rows]))
    table = read_series(path)
    assert table.meta["columns"]["value"] == "rv"
    assert table["instrument"].tolist() == ["0", "1"] * 10


def test_bins_outside_the_good_times_are_skipped(tmp_path):
    t = np.arange(50.0, 4000, 100)
    rate = fits.BinTableHDU(Table({"TIME": t, "RATE": 1.0 * (t < 3000)}), name="RATE")
    good = fits.BinTableHDU(Table({"START": [0.0], "STOP": [3000.0]}), name="GTI")
    fits.HDUList([fits.PrimaryHDU(), rate, good]).writeto(tmp_path / "x.lc")
    with pytest.warns(AstropyUserWarning, match="skipped 10"):
        assert np.all(read_series(tmp_path / "x.lc")["value"] == 1)


def test_errors_do_not_stand_in_for_missing_magnitudes(tmp_path):
    rows = [f"{58000 + k},,0.0{k % 9 + 1},{k % 2}" for k in range(20)]
    (path := tmp_path / "star.csv").write_text("\n".join(["mjd,mag,magerr,fid", *rows]))
    with pytest.raises(ValueError, match=r"value|No row"):
        read_series(path)
