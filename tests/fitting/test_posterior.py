import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.fitting.posterior import LogPosterior
from astropy_rednoise.models import AR1
from tests.helpers import QUICK, example, exponential, red_series


def test_white_noise_has_the_chi_square_posterior():
    t, y = np.arange(41.0), np.random.default_rng(0).normal(size=41)
    fit = RedNoiseLombScargle(t, y).fit_noise("white", likelihood="exact")
    chi2 = 41 * y.var() / np.asarray(fit.sample_posterior(400, rng=0)["jitter"]) ** 2
    assert stats.kstest(chi2, "chi2", [40]).pvalue > 1e-3
    assert stats.kstest(chi2, "chi2", [36]).pvalue < 1e-3


def test_oversampled_whittle_posterior_is_widened_to_the_true_width():
    t, y = red_series(100)[0], np.random.default_rng(0).normal(size=100)
    fit = RedNoiseLombScargle(t, y).fit_noise("white", maximum_frequency=4)
    width = np.log(fit.sample_posterior(2000, rng=0)["jitter"]).std()
    assert_allclose(width, 1 / np.sqrt(2 * 99), rtol=0.25)
    assert width > 3 / np.sqrt(4 * len(fit.frequency))  # the raw width, times three


def test_width_of_tau_is_the_scatter_of_fits_on_clustered_times():
    t, rng = example("alpha-cen-b").t, np.random.default_rng(0)
    root = np.linalg.cholesky(exponential(t, 5, 10) + np.eye(len(t)))
    widened, raw = [], []
    for y in rng.standard_normal((4, len(t))) @ root.T:
        fit = RedNoiseLombScargle(t, y, 1).fit_noise("ar1", maximum_frequency=0.3)._fit
        likelihood = fit.likelihood
        data = likelihood.observe(fit.noise.simulate(fit.state[None], 1000, rng))
        low, high = np.percentile(likelihood.fit(data, fit.x)[0][:, 0], [16, 84])
        curvature = likelihood.objective(likelihood.data, fit.x, np.zeros(1, int))[2][0]
        raw.append(2 * np.linalg.inv(curvature)[0, 0] ** 0.5 / (high - low))
        widened.append(
            2 * np.linalg.norm(LogPosterior(fit, rng).spread[0]) / (high - low)
        )
    assert_allclose(np.mean(widened), 1, atol=0.15)  # each ratio is good to about 8%
    assert np.mean(raw) < 0.85


def test_seed_prior_and_bounds():
    ls = RedNoiseLombScargle(*red_series())
    model = AR1(bounds={"amplitude": (2, 2.5)})
    model.tau.prior = stats.norm(20, 0.1)
    fit = ls.fit_noise(model)
    samples = fit.sample_posterior(1000, rng=3)
    assert_allclose([samples["tau"].mean(), samples["tau"].std()], [20, 0.1], atol=0.03)
    assert 2 <= samples["amplitude"].min() < samples["amplitude"].max() <= 2.5
    assert_array_equal(samples["tau"], fit.sample_posterior(1000, rng=3)["tau"])


def test_short_chain_warns():
    with pytest.warns(AstropyUserWarning, match="50 autocorrelation times"):
        RedNoiseLombScargle(*red_series()).fit_noise().sample_posterior(
            max_steps=40, rng=0
        )


@pytest.mark.parametrize("recipe", ["calibrated", "published"])
def test_levels_need_no_error_bars(recipe):
    ls = RedNoiseLombScargle(*red_series()[:2])
    options = {"recipe": recipe, "frequency": [0.01, 0.3], "maximum_frequency": 0.3}
    slow, fast = ls.false_alarm_level(
        0.1, "whittle-ar1", uncertainty="posterior", **options, **QUICK
    )
    assert slow > fast > 0.05
