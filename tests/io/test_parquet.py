"""Parquet in its layouts."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_array_equal

from astropy_rednoise import read_series
from astropy_rednoise.io.reading import parquet as reading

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


@pytest.mark.parametrize("batch", [5, 12, 1000])
def test_stars_are_streamed_across_batches_in_any_order(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(reading, "_POINTS", batch)
    write(path := tmp_path / "survey.parquet", "flat")
    source = reading.ParquetSource(path)
    stars = source.stars("objectid")
    assert list(stars) == list(map(str, IDS))
    sizes = [len(source.star(stars[str(IDS[k])]).lines) for k in (0, 2, 1)]
    assert sizes == [12, 7, 30]


def test_scattered_rows_are_gathered_with_a_warning(tmp_path):
    order = np.random.default_rng(0).permutation(sum(SIZES))
    parquet.write_table(pa.table(points()).take(order), path := tmp_path / "a.parquet")
    with pytest.warns(AstropyUserWarning, match="do not lie together"):
        stars = reading.ParquetSource(path).stars("objectid")
    assert [len(stars[str(name)]) for name in IDS] == list(SIZES)


def test_units_are_kept_and_damage_is_named(tmp_path):
    table = Table({"time": np.arange(9.0) * u.hour, "flux": np.arange(9.0) * u.mJy})
    table.write(path := tmp_path / "star.parquet")
    data = read_series(path)
    assert (data["time"].unit, data["value"].unit) == (u.hour, u.mJy)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(ValueError, match="Parquet"):
        read_series(path)
