import re
import subprocess
import sys
from functools import cached_property
from inspect import getdoc, isroutine, signature

import pytest
from astropy.timeseries import LombScargle

import astropy_rednoise
from astropy_rednoise import datasets, models, plotting


def test_import_leaves_the_heavy_libraries_for_later():
    code = (
        "import sys, astropy.timeseries; before = {*sys.modules};"
        "import astropy_rednoise as a; a.RedNoiseLombScargle([1, 2], [3, 4]);"
        "print(*{*sys.modules} - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = "emcee", "matplotlib", "finufft", "celerite2", "dask", "scipy"
    assert "astropy_rednoise.core.periodogram.lombscargle" in loaded
    assert not [n for n in loaded if n.startswith((*heavy, "astropy.modeling"))]


@pytest.mark.parametrize("module", [astropy_rednoise, datasets, models, plotting])
def test_public_names_have_an_example(module):
    assert all(">>>" in getdoc(getattr(module, name)) for name in module.__all__)


@pytest.mark.parametrize(
    "name",
    [
        "RedNoiseLombScargle",
        "NoiseFit",
        "NoiseComparison",
        "SearchResult",
        "WhitenedLombScargle",
    ],
)
def test_public_methods_have_an_example_and_describe_their_arguments(name):
    cls, inherited = getattr(astropy_rednoise, name), dir(LombScargle)
    for method in (m for m in vars(cls) if m[0] != "_" and isroutine(getattr(cls, m))):
        function = getattr(cls, method)
        if isinstance(function, cached_property):
            continue
        assert ">>>" in getdoc(function), method
        if "Parameters" in getdoc(function) or method not in inherited:
            described = re.findall(r"^\**(\w+)(?: :|$)", getdoc(function), re.MULTILINE)
            assert set(signature(function).parameters) - {"self"} <= set(described), (
                method
            )
