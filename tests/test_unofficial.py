"""What we use of astropy and celerite2 beyond their public API still behaves."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_rednoise import _unofficial
from astropy_rednoise.spectral.factor import SemiseparableFactor
from tests.helpers import exponential

CHANGED = "A dependency changed a private name: mend astropy_rednoise/_unofficial.py"


def test_astropys_private_names():
    t = Time([55000.0, 55001.5, 55004.0], format="mjd", scale="tdb")
    ls = LombScargle(t, [1, 2, 0] * u.m)
    try:
        assert u.allclose(_unofficial.relative_times(ls), [0, 1.5, 4] * u.day)
        assert u.allclose(_unofficial.relative_times(ls, t[1:]), [1.5, 4] * u.day)
        assert _unofficial.checked_frequency(ls, 1 / u.hour).unit == 1 / u.day
        assert _unofficial.power_unit(ls, "psd") == u.m**2
        assert {"auto", "fast", "cython"} <= set(_unofficial.power_methods())
    except (AssertionError, AttributeError, ImportError, TypeError) as error:
        pytest.fail(f"{CHANGED} ({error!r})")


def test_celerites_recursions():
    t, one = np.array([0, 1.0, 3.5, 4]), np.eye(4)
    root = np.linalg.cholesky(exponential(t, 2, 5) + one)
    try:
        factor = SemiseparableFactor(t, np.array([[4, 0, 0.2, 0]]), np.ones(4))
        assert_allclose(factor.colour(one), root)
        assert_allclose(factor.whiten(root), one, atol=1e-12)
        assert_allclose(factor.whiten_transposed(root.T), one, atol=1e-12)
        with pytest.raises(np.linalg.LinAlgError):
            SemiseparableFactor(t, np.array([[4, 0, 0.2, 0]]), np.full(4, -3.0))
    except (AssertionError, AttributeError, ImportError, TypeError) as error:
        pytest.fail(f"{CHANGED} ({error!r})")
