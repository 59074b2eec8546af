import gzip
import warnings

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import read_series
from astropy_rednoise.series.marks import is_mark

ROWS = [[2450000.5, -3.25, 1.5], [2450001.75, 1204.5, 0.75], [2450003.25, 0.125, 2.5]]
CSV = "time,rv,err\n" + "".join(f"{t},{y},{dy}\n" for t, y, dy in ROWS)
BODY, SPEED = CSV.partition("\n")[2], u.m / u.s


def lines(template, header=""):
    return header + "".join(
        template.format(*row, k=k) + "\n" for k, row in enumerate(ROWS)
    )


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reader") / "star.dat"

    def read(content, *columns, **keywords):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, *columns, **keywords)

    return read


def numbers(table):
    return np.column_stack([np.asarray(table[c]) for c in ("time", "value", "error")])


TWINS = {
    "index column": lines("{k},{2},{0},{1}", ",errvel,t,vel\n"),
    "nodata": lines(r"{} {} {} k \nodata", "time mnvel errvel tel svalue\n"),
    "rdb": lines("{}\t{}\t{}", "jdb\trhk\terhk\n---\t---\t----\n"),
    "rdb types": lines("{}\t{}\t{}\tundefined", "rjd\tvrad\tsvrad\tx\nN\tN\tN\tS\n"),
    "no header": lines("  {}   {} {}  7 8"),
    "numbered": lines("{},{},{}", "0,1,2\n"),
    "star first": lines("HD1,{},{},{},PFS", "HD,BJD,RVel,e_RVel,r_RVel\n"),
    "pairs": lines("{0} 1 2 {1} {2}", "JDB Halpha eHalpha RV eRV\n") + "\n#END#\n",
    "commented header": lines("{2} {1} {0}", "# made in 2024\n# err rv time\n"),
    "commented title": lines("{} {} {}", "# time in days\n"),
    "title": "Velocities of HD 1, 2024 release\n\n" + CSV,
    "padded title": "My star,,\n,,\n" + CSV + ",,\n",
    "upper case": CSV.upper(),
    "quoted": lines('"{}","{}","{}"', '"time","rv","err"\n'),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas, spaces": CSV.replace(",", " ").replace(".", ","),
    "thousands": lines('"{:,}","{:,}",{}', "time,rv,err\n"),
    "excel hint": "sep=;\n" + CSV.replace(",", ";"),
    "trailing commas": "time,rv,err\n" + BODY.replace("\n", ",\n"),
    "aligning tabs": "time\t\trv\terr\n"
    + BODY.replace(",", "\t").replace("\t0.1", "\t\t0.1"),
    "markdown": lines("| {} | {} | {} |", "| time | rv | err |\n|---|---|---|\n"),
    "empty instrument column": lines("{},{},{},", "time,rv,err,tel\n"),
    "remarks": lines("{} {} {}  # night {k}"),
    "minus sign": CSV.replace("-", "\u2212"),
    "fortran": lines("{:.9E} {:.6E} {:.3E}").replace("E", "D"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "latin-1": ("# Côte d'Azur\n" + CSV).encode("latin-1"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    **{
        name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("content", TWINS.values(), ids=TWINS)
def test_forms_of_the_same_table(read, content):
    assert_array_equal(numbers(read(content)), ROWS)


MRT = """Title: Velocities
================================================================================
Byte-by-byte Description of file: table.txt
--------------------------------------------------------------------------------
   Bytes Format Units   Label   Explanations
--------------------------------------------------------------------------------
   1-  2 I2     ---     Source  Instrument code
   4- 13 F10.2  d       mJD     Date
  15- 22 F8.3   m/s     RVel    Velocity
  24- 27 F4.2   m/s   e_RVel    Its error
--------------------------------------------------------------------------------
""" + lines("1{k} {:10.2f} {:8.3f} {:4.2f}") + "\n"  # fmt: skip
IPAC = """\\STAR_ID='HD 1'
|        HJD|Radial_Velocity|Radial_Velocity_Uncertainty|
|     double|         double|                     double|
|       days|          m / s|                      m / s|
""" + lines(" {:11} {:15} {:27} ")  # fmt: skip


@pytest.mark.parametrize(
    "content",
    [
        MRT,
        IPAC,
        "time (d),rv (m/s),err (m/s)\n" + BODY,
        "TIME [DAYS],RV [M/S],RV_ERR\n" + BODY,
        "BJD (days) rv (m s-1) error (m s-1)\n" + BODY.replace(",", " "),
        "time_d,rv_ms,rv_err_ms\n" + BODY,
        "time,rv,err\nd,m/s,m/s\n" + BODY,
    ],
)
def test_units_are_kept(read, content):
    table = read(content)
    assert_array_equal(numbers(table), ROWS)
    assert [table[name].unit for name in table.colnames] == [u.day, SPEED, SPEED]


def test_errors_are_converted_to_the_values_unit(read):
    table = read("time,rv (km/s),err (m/s)\n" + BODY)
    assert_allclose(table["error"].value, [0.0015, 0.00075, 0.0025])


def test_choosing_columns(read):
    pairs = TWINS["pairs"]
    assert read(pairs, value="halpha").meta["columns"]["error"] == "eHalpha"
    assert read(pairs, value=2).meta["columns"]["error"] == "eHalpha"
    assert "error" not in read(pairs, error="none").colnames
    assert list(read(pairs, regressors=["Halpha"])["Halpha"]) == [1, 1, 1]
    assert "error" not in read(TWINS["no header"], value=4).colnames
    assert (
        "error"
        not in read(lines("{} {} {} 9", "t rv err fwhm\n"), value="fwhm").colnames
    )
    assert list(read(MRT, instrument="Source")["instrument"]) == ["10", "11", "12"]


def test_header_that_does_not_fit(read):
    content = lines("{}\t{}\t{}", "jdb\tRV\tRV error\tlog(R'hk)\n#---\t---\n")
    with pytest.raises(ValueError, match=r"does not fit.* 4 names over 3 columns"):
        read(content)
    assert_array_equal(numbers(read(content, 1, 2, 3)), ROWS)


def test_iso_dates(read):
    dates = ["2020-01-31T06:00:00", "2020-02-01 18:30:15.5", "2020-02-03"]
    content = "date rv\n" + "".join(f"{date} 1.5\n" for date in dates)
    table = read(content + "2020-01-31T08:00+02:00 1\n")
    expected = [Time(date).jd for date in [*dates, dates[0]]]
    assert_allclose(table["time"].to_value(u.day), expected, rtol=0, atol=1e-9)


def test_skipped_rows_are_counted_and_located(read):
    with pytest.warns(AstropyUserWarning, match=r"skipped 4 row.*line 5, 6.*line 7, 8"):
        table = read(CSV + "1,nan,1\n2,,1\n3,1,0\n4,1,-1\n")
    assert_array_equal(numbers(table), ROWS)
    with pytest.warns(AstropyUserWarning, match=r"skipped 1 row.*line 1"):
        assert len(read("1 2\n" + BODY.replace(",", " "))) == 3


def test_ecsv_with_time_and_mask(tmp_path):
    t, y, dy = np.transpose(ROWS)
    value = MaskedColumn(y, mask=[0, 1, 0], unit=SPEED)
    Table({"time": Time(t, format="jd"), "rv": value, "rv_err": dy}).write(
        tmp_path / "a.ecsv"
    )
    with pytest.warns(AstropyUserWarning, match="row 2"):
        assert_array_equal(numbers(read_series(tmp_path / "a.ecsv")), ROWS[::2])


@pytest.mark.parametrize("quality", ["QUALITY", "SAP_QUALITY"])
def test_mission_light_curve(tmp_path, quality):
    t, y, dy = np.transpose([*ROWS, [5, 1, 1], [6, np.nan, 1]])
    columns = [
        fits.Column("TIME", "D", "BJD - 2457000, days", array=t),
        fits.Column("SAP_FLUX", "E", "e-/s", array=t),
        fits.Column("SAP_FLUX_ERR", "E", "e-/s", array=t),
        fits.Column("PDCSAP_FLUX", "E", "e-/s", array=y),
        fits.Column("PDCSAP_FLUX_ERR", "E", "e-/s", array=dy),
        fits.Column(quality, "J", array=[0, 0, 0, 8, 0]),
    ]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "lc.fits")
    with pytest.warns(AstropyUserWarning, match=f"1 flagged in '{quality}'"):
        table = read_series(tmp_path / "lc.fits")
    assert_array_equal(numbers(table), ROWS)
    assert (table["time"].unit, table["value"].unit) == (u.day, u.electron / u.s)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,rv,err\n", "No rows"),
        (b"PK\x03\x04...", "workbook"),
        (b"\x89PNG\0\0\1", "neither text nor FITS"),
        (b"SIMPLE  = T", "not valid FITS"),
        ("a,b,c\n" + BODY, "--time"),
        ("time,a,b\n" + BODY, "--value"),
        ("time,rv,rv\n" + BODY, r"column 2 \('rv'\) or 3"),
        (CSV + "1,2.3.4,1\n", "'2.3.4' in 'rv', on line 5"),
        (CSV + "1,2,3,4\n", "Line 5 has 4 fields"),
        ("date,rv\n01/02/2024,1\n02/02/2024,2\n", "order of day and month"),
        ("time;rv\n1;1.5\n2;2,5\n", "mixes decimal points"),
        ("time\trv\n1.5\t1,234\n2.5\t2,345\n", "thousands separator"),
        ("time,rv,err\n1,2,0\n2,3,0\n", "'none'"),
        ("time,rv (m/s),err (mag)\n" + BODY, "errors in 'mag'"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"star\.dat: .*{message}"):
        read(content)


def test_column_zero_explains_the_numbering(read):
    with pytest.raises(ValueError, match="columns are 1 'time', 2 'rv'"):
        read(CSV, time=0)


def test_joining_files(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("harps", "hires", "old")]
    paths[0].write_text("time,rv (m/s),err\n" + BODY)
    paths[1].write_text("time,rv (km/s),err,tel\n2450009,0.002,0.001,k\n")
    paths[2].write_text("time,rv (m/s),err\n50009,2,1\n")
    table = read_series(paths[:2])
    assert_allclose(numbers(table), [*ROWS, [2450009, 2, 1]])
    assert list(table["instrument"]) == ["harps"] * 3 + ["hires:k"]
    with pytest.raises(ValueError, match="different origins"):
        read_series(paths)


@settings(max_examples=100)
@given(
    rows=st.lists(
        st.tuples(st.floats(0, 3e9), st.floats(-1e9, 1e9), st.floats(1e-9, 1e3)),
        min_size=2,
    ).filter(lambda rows: not is_mark(np.array(rows)).any()),
    delimiter=st.sampled_from([",", ";", "\t", " ", ", ", "   "]),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_numbers_come_back_exactly(read, rows, delimiter, end, encoding):
    table = [("time", "rv", "err"), *rows]
    text = end.join(delimiter.join(map(str, row)) for row in table)
    assert_array_equal(numbers(read(text.encode(encoding))), rows)


SEEDS = [MRT, IPAC, *TWINS.values(), "# %ECSV 1.0\n# ---\n# datatype:\n" + CSV]
SCRAPS = st.binary(max_size=4) | st.text('\n\t ,;."#-e(|1', max_size=6).map(str.encode)


@settings(max_examples=600)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), SCRAPS), max_size=4),
)
def test_fuzz_gives_a_table_or_our_error(read, content, edits):
    content = content if isinstance(content, bytes) else content.encode()
    for where, cut, scrap in edits:
        at = int(where * len(content))
        content = content[:at] + scrap + content[at + cut :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyUserWarning)
        try:
            table = read(content)
        except ValueError as error:
            # Our own errors are sentences; numpy's and Python's are not.
            assert str(error).endswith(".")
            assert "\n" not in str(error)
        else:
            assert isinstance(table, QTable)
            assert (
                np.isfinite(table["time"]).all() and np.isfinite(table["value"]).all()
            )
