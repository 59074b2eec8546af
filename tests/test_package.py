import subprocess
import sys
from inspect import getdoc

import pytest

import astropy_rednoise
from astropy_rednoise import datasets, models, plotting


def test_import_leaves_the_heavy_libraries_for_later():
    code = (
        "import sys, astropy_rednoise as a; a.RedNoiseLombScargle([1, 2], [3, 4]);"
        "print(*{'emcee', 'matplotlib', 'finufft', 'celerite2', 'dask'}"
        " & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout.strip() == b""


@pytest.mark.parametrize("module", [astropy_rednoise, datasets, models, plotting])
def test_public_names_have_an_example(module):
    assert all(">>>" in getdoc(getattr(module, name)) for name in module.__all__)
