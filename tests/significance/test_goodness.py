import numpy as np
import pytest
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle
from tests.helpers import binomial, example, red_series


def test_white_fit_to_alpha_cen_b_is_rejected():
    assert example("alpha-cen-b").fit_noise("white").goodness_of_fit(rng=0) < 0.002


@pytest.mark.slow
def test_right_model_is_rejected_at_its_stated_rate():
    def p_values(model, count):
        series = (RedNoiseLombScargle(*red_series(80, seed)) for seed in range(count))
        return np.array([ls.fit_noise(model).goodness_of_fit(100, 0) for ls in series])

    right = p_values("ar1", 100)
    assert binomial(right <= 0.1, 0.1)
    assert stats.kstest(right, "uniform").pvalue > 1e-3
    assert not binomial(p_values("white", 20) <= 0.1, 0.1)
