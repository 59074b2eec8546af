import pytest

from astropy_rednoise import datasets

ROWS = {
    "alpha-cen-b": 459,
    "gj581": 239,
    "hd164922": 401,
    "hd192310": 597,
    "kic6102338": 4134,
    "rv-challenge": 433,
}


@pytest.mark.parametrize(("name", "rows"), ROWS.items())
def test_tables_are_whole_and_credited(name, rows):
    data = datasets.load(name)
    assert len(data) == rows
    assert data.colnames[:3] == ["time", "value", "error"]
    assert "20" in data.meta["reference"]


def test_unknown_name_lists_the_choices():
    with pytest.raises(ValueError, match="alpha-cen-b, gj581"):
        datasets.load("../gj581")
