"""Parquet in its layouts."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_array_equal

from astropy_rednoise import read_series
from astropy_rednoise.io.reading.files import SeriesFiles
from astropy_rednoise.io.reading.request import Request

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

IDS = 2**60 + np.arange(3)  # too long for a float
SIZES = 12, 30, 7


def points():
    rng, count = np.random.default_rng(0), sum(SIZES)
    return {
        "objectid": np.repeat(IDS, SIZES),
        "mjd": 58000 + np.arange(count) + rng.random(count),
        "mag": rng.normal(17, 0.3, count),
        "magerr": rng.uniform(0.01, 0.02, count),
        "band": np.resize(["g", "r"], count),
    }


def write(path, layout):
    flat = pa.table(points())
    if layout == "flat":
        return parquet.write_table(flat, path, row_group_size=10)
    if layout == "folder":
        return parquet.write_to_dataset(flat, path, partition_cols=["objectid"])
    offsets, names = np.cumsum([0, *SIZES]), flat.column_names[1:]
    columns = {name: flat[name].combine_chunks() for name in names}
    if layout == "list of structs":
        columns = {"lc": pa.StructArray.from_arrays(columns.values(), names)}
    lists = {name: pa.ListArray.from_arrays(offsets, c) for name, c in columns.items()}
    if layout == "struct of lists":
        lists = {"lc": pa.StructArray.from_arrays(lists.values(), names)}
    return parquet.write_table(pa.table({"objectid": IDS} | lists), path)


@pytest.mark.parametrize(
    "layout", ["flat", "folder", "lists", "list of structs", "struct of lists"]
)
def test_each_layout_gives_the_stars_points(tmp_path, layout):
    write(path := tmp_path / "survey.parquet", layout)
    data, expected = read_series(path, select={"objectid": IDS[1]}), points()
    for name, column in data.meta["columns"].items():
        assert_array_equal(np.asarray(data[name]), expected[column][12:42])
    assert [*data.meta["columns"].values()] == ["mjd", "mag", "magerr", "band"]
    with pytest.raises(ValueError, match="select"):
        read_series(path)


def stars_of(path, split=None, **select):
    """Return each star's table, as the command reads them."""
    choices = dict.fromkeys(["time", "value", "error", "instrument"])
    request = Request(choices, select=select, split=split)
    survey = SeriesFiles(path).survey(request)
    stars = {name: files.table(request) for name, files in survey.stars()}
    assert len(stars) == survey.size
    return stars


def assert_whole(stars):
    assert list(stars) == list(map(str, IDS))
    expected = np.split(points()["mag"], np.cumsum(SIZES)[:-1])
    for table, mag in zip(stars.values(), expected, strict=True):
        assert_array_equal(np.sort(table["value"]), np.sort(mag))


def save(columns, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    parquet.write_table(pa.table(columns), path)
    return path


def curve(star, count=None):
    rows = np.flatnonzero(points()["objectid"] == IDS[star])[:count]
    return {k: v[rows].tolist() for k, v in points().items() if k != "objectid"}


@pytest.mark.parametrize("batch", [5, 12, 1000])
@pytest.mark.parametrize("cuts", [[], [12], [20, 45]])
def test_stars_are_whole_across_batches_and_parts(tmp_path, monkeypatch, batch, cuts):
    monkeypatch.setattr("astropy_rednoise.io.reading.parquet.source._POINTS", batch)
    for k, rows in enumerate(np.split(np.arange(sum(SIZES)), cuts)):
        save(pa.table(points()).take(rows), tmp_path / f"part{k}.parquet")
    assert_whole(stars_of(tmp_path, "objectid"))


def test_scattered_rows_are_gathered_with_a_warning(tmp_path):
    order = np.r_[0, 12, 42, np.random.default_rng(0).permutation(sum(SIZES))]
    order = list(dict.fromkeys(order))
    path = save(pa.table(points()).take(order), tmp_path / "a.parquet")
    with pytest.warns(AstropyUserWarning, match="do not lie together"):
        assert_whole(stars_of(path, "objectid"))


def test_a_hats_catalogue_gives_the_stars_of_its_csv_twin(tmp_path):
    nested_pandas = pytest.importorskip("nested_pandas")
    Table(points()).write(twin := tmp_path / "twin.csv")
    flat = nested_pandas.NestedFrame(points())
    frame = nested_pandas.NestedFrame.from_flat(flat, [], on="objectid", name="lc")
    frame = frame.reset_index().assign(mag=17.0, Norder=1)  # a mean, beside the curve
    root = tmp_path / "collection"
    for name, rows in {
        "stars/dataset/Norder=1/Dir=0/Npix=4.parquet": [0, 1],
        "stars/dataset/Norder=1/Dir=0/Npix=5.parquet": [2],
        "stars/dataset/data_thumbnail.parquet": [0, 2],
        "stars_margin/dataset/Norder=1/Dir=0/Npix=4.parquet": [2],
    }.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        frame.iloc[rows].to_parquet(root / name)
    (root / "stars_margin/properties").write_text("dataproduct_type=margin\n")
    stars, twins = stars_of(root), stars_of(twin, "objectid")
    assert_whole(stars)
    for name, table in stars.items():
        assert_array_equal(table.as_array(), twins[name].as_array())
    (root / "stars/partition_info.csv").write_text("Norder,Npix\n1,4\n1,5\n1,6\n")
    with pytest.warns(AstropyUserWarning, match="2 of the 3 partitions"):
        stars_of(root / "stars")


def test_the_nest_with_most_points_is_read_unless_another_is_named(tmp_path):
    nests = {"diaSource": [curve(1, 9)], "forcedSource": [curve(1)]}
    path = save({"objectid": [1], "mag": [17.0], **nests}, tmp_path / "a.parquet")
    data = read_series(path)
    assert len(data) == 30
    assert "not from 'diaSource'" in data.meta["notes"][0]
    assert len(read_series(path, value="diaSource.mag")) == 9


def test_select_keeps_nested_stars_apart(tmp_path):
    columns = {
        "objectid": IDS,
        "kind": ["RR", "EB", "RR"],
        "lc": [*map(curve, range(3))],
    }
    path = save(columns, tmp_path / "a.parquet")
    stars = stars_of(path, kind="RR", band="g")
    assert {int(k): len(v) for k, v in stars.items()} == {IDS[0]: 6, IDS[2]: 4}
    with pytest.raises(ValueError, match="many stars"):
        read_series(path, select={"kind": "RR"})
    with pytest.raises(ValueError, match="No row has objectid"):
        read_series(path, select={"objectid": IDS[2] + 1})


def test_a_folder_is_read_whole_or_not_at_all(tmp_path):
    save(pa.table(curve(0)).drop(["band"]), tmp_path / "objectid=007/a.parquet")
    last = save(curve(1), tmp_path / "objectid=008/a.parquet")
    stars = stars_of(tmp_path, "objectid")
    assert {k: "instrument" in v.colnames for k, v in stars.items()} == {
        "007": False,
        "008": True,
    }
    last.write_bytes(last.read_bytes()[:-50])
    with pytest.raises(ValueError, match=r"objectid=008/a\.parquet cannot be read"):
        stars_of(tmp_path, "objectid")


def test_files_that_nothing_names_are_pooled_only_with_a_warning(tmp_path):
    for star in range(2):
        save(curve(star), tmp_path / f"star{star}.parquet")
    with pytest.warns(AstropyUserWarning, match="--split file"):
        assert len(read_series(tmp_path)) == 42
    assert list(map(len, stars_of(tmp_path, "file").values())) == [12, 30]


def test_a_vector_in_each_row_is_no_light_curve(tmp_path):
    path = save(curve(0) | {"apertures": [[1.0, 2.0]] * 12}, tmp_path / "a.parquet")
    assert_array_equal(read_series(path)["value"], curve(0)["mag"])


def test_astropys_masks_and_times_are_restored(tmp_path):
    time = Time(curve(0)["mjd"], format="mjd")
    mag = MaskedColumn(curve(0)["mag"], mask=np.arange(12) < 2)
    Table({"time": time, "mag": mag}).write(path := tmp_path / "a.parquet")
    with pytest.warns(AstropyUserWarning, match="2 with no 'mag'"):
        data = read_series(path)
    assert_array_equal(data["time"].to_value(u.day), time.jd[2:])


def test_units_are_kept_and_damage_is_named(tmp_path):
    table = Table({"time": np.arange(9.0) * u.hour, "flux": np.arange(9.0) * u.mJy})
    table.write(path := tmp_path / "star.parquet")
    data = read_series(path)
    assert (data["time"].unit, data["value"].unit) == (u.hour, u.mJy)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="Parquet"):
        read_series(path)
