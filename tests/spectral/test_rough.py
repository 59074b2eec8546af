"""The quick forms that a search uses, against the dense textbook ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_rednoise.spectral.factor import SemiseparableFactor
from astropy_rednoise.spectral.regression import Regression


def dense(t, terms, variance):
    lag = np.abs(t[:, None] - t)
    return np.diag(variance) + sum(
        np.exp(-c * lag) * (a * np.cos(d * lag) + b * np.sin(d * lag))
        for a, b, c, d in terms
    )


@pytest.mark.parametrize("waves", [(0, 0, 0, 0), (2, 2, 3, 2), (2, 0, 3, 3)])
def test_factors_that_are_built_together_are_each_right(waves):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 10, 20))
    terms = np.array(
        [[[1 + k, 0, 0.3 + k, 0], [2, 0.05 * d, 0.5, d]] for k, d in enumerate(waves)]
    )
    variance = np.asfortranarray(rng.uniform(1, 2, (4, 20)))
    terms[1, 0, 0], variance[2] = np.nan, -50
    first, invalid, negative, last = SemiseparableFactor.many(t, terms, variance)
    assert invalid is negative is None
    for factor, row in ((first, 0), (last, 3)):
        root = factor.colour(np.eye(20))
        assert_allclose(root @ root.T, dense(t, terms[row], variance[row]), atol=1e-10)


@pytest.mark.parametrize("size", [500, 501])
def test_rough_residuals_have_the_dense_chi_square(size):
    rng = np.random.default_rng(0)
    t, terms = np.sort(rng.uniform(0, 100, size)), np.array([[30.0, 0, 0.1, 0]])
    design, y = np.vander(t, 2), rng.normal(size=(size, 3))
    factor = SemiseparableFactor(t, terms, np.ones(size))
    left = Regression(t, factor, design).rough_residuals(y)
    root = np.linalg.cholesky(dense(t, terms, np.ones(size)))
    chi2 = np.linalg.lstsq(np.linalg.solve(root, design), np.linalg.solve(root, y))[1]
    assert_allclose(np.sum(left**2, axis=0), chi2, rtol=1e-4)
