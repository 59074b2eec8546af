"""The installed astropy's own tests, with our class in place of theirs."""

from importlib import import_module

import pytest

from astropy_rednoise import RedNoiseLombScargle

_HOME = "astropy.timeseries.periodograms.lombscargle.tests"
_MODULES = [
    import_module(f"{_HOME}.test_{name}") for name in ("lombscargle", "statistics")
]


@pytest.fixture(autouse=True)
def _swap(monkeypatch):
    for module in _MODULES:
        monkeypatch.setattr(module, "LombScargle", RedNoiseLombScargle)


def _adopt(module):
    """Return a class that holds a module's tests and fixtures."""
    names = [n for n in vars(module) if n.startswith("test_")]
    return type("Suite", (), {n: staticmethod(getattr(module, n)) for n in names})


TestLombScargle, TestStatistics = map(_adopt, _MODULES)
data, null_data = _MODULES[0].data, _MODULES[1].null_data


def test_the_swap_takes_effect():
    assert all(module.LombScargle is RedNoiseLombScargle for module in _MODULES)
    assert hasattr(TestLombScargle, "test_all_methods")
