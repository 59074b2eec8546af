"""The scales of filters, by maximum likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_rednoise.fitting.filters import fitted_scales
from astropy_rednoise.series import build_series
from astropy_rednoise.series.filters import filter_scales, shared_visits
from astropy_rednoise.spectral.factor import DenseFactor, ScaledFactor
from tests.helpers import exponential

TRUE = np.array([1.0, 0.5, 0.2])


def filters(seed, amplitude, errors=True):
    """Return one filter a visit of slow noise, with each filter on its own scale."""
    rng = np.random.default_rng(seed)
    t, groups = np.sort(rng.uniform(0, 200, 120)), rng.permutation(120) % 3
    y = np.linalg.cholesky(exponential(t, 1, 50)) @ rng.normal(size=120)
    y = amplitude * TRUE[groups] * y + rng.normal(size=120)
    return build_series(t, y, np.ones(120) if errors else None, instrument=groups)


@pytest.mark.parametrize("errors", [True, False])
def test_the_scales_are_nearer_the_truth_than_the_ratios_of_scatter(errors):
    series = [filters(seed, 20, errors) for seed in range(20)]
    fitted, scatter = (
        np.log([estimate(one) / TRUE for one in series])[:, 1:]
        for estimate in (fitted_scales, filter_scales)
    )
    assert np.all(abs(fitted.mean(axis=0)) < 4 * fitted.std(axis=0) / np.sqrt(20))
    assert np.mean(fitted**2) < np.mean(scatter**2) / 2


def test_filters_that_share_nothing_keep_moderate_scales():
    scales = np.array([fitted_scales(filters(seed, 0)) for seed in range(20)])
    assert np.all((scales > 0.2) & (scales < 5))


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize("together", [True, False])
def test_filters_share_visits_only_if_they_are_observed_together(count, together):
    rng = np.random.default_rng(count)
    t = rng.uniform(0, 1000, (40, 1 if together else count)) + 0.01 * np.arange(count)
    groups = np.resize(np.arange(count), t.size)
    series = build_series(t.ravel(), rng.normal(size=t.size), None, instrument=groups)
    assert (shared_visits(series) is not None) is together


def test_a_scaled_factor_is_the_factor_of_the_scaled_covariance():
    rng = np.random.default_rng(0)
    matrix, scale = exponential(np.arange(8.0), 1, 3), rng.uniform(0.2, 5, 8)
    ours = ScaledFactor(DenseFactor(matrix), scale)
    dense, y = DenseFactor(matrix * np.outer(scale, scale)), rng.normal(size=(8, 2))
    assert_allclose(ours.diagonal, dense.diagonal)
    for name in ("colour", "whiten", "whiten_transposed"):
        assert_allclose(getattr(ours, name)(y), getattr(dense, name)(y))
