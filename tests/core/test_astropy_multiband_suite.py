"""The installed astropy's own multiband tests, with our class in place of theirs."""

import pytest
from astropy.timeseries.periodograms.lombscargle_multiband.tests import (
    test_lombscargle_multiband as theirs,
)

from astropy_rednoise import RedNoiseLombScargleMultiband


@pytest.fixture(autouse=True)
def _swap(monkeypatch):
    monkeypatch.setattr(theirs, "LombScargleMultiband", RedNoiseLombScargleMultiband)


_NAMES = [name for name in vars(theirs) if name.startswith("test_")]
TestSuite = type("Suite", (), {n: staticmethod(getattr(theirs, n)) for n in _NAMES})
data, timeseries_data = theirs.data, theirs.timeseries_data


def test_the_swap_takes_effect():
    assert theirs.LombScargleMultiband is RedNoiseLombScargleMultiband
    assert len(_NAMES) > 10
