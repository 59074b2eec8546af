"""Stand-ins for a spectrum, against an independent integral of it."""

import numpy as np
import pytest

from astropy_rednoise import RedNoiseLombScargle, _limits
from astropy_rednoise.spectral import semiseparable
from benchmarks import spectra
from tests.helpers import red_series


@pytest.mark.parametrize("size", [1200, 1201])
@pytest.mark.parametrize("name", ["harvey", "matern", "line", "slope-6", "arma"])
def test_both_sides_of_the_size_threshold(name, size):
    assert max(spectra.errors(name, size, gapped=1)) < 0.1


def test_a_poor_stand_in_gives_way_to_the_matrix_or_is_refused(monkeypatch):
    monkeypatch.setattr(semiseparable, "_MAX_STEPS", 1)
    assert spectra.errors("broken", 1201, gapped=0)[0] < 0.02
    monkeypatch.setattr(_limits, "MAX_COVARIANCE_POINTS", 1200)
    with pytest.raises(ValueError, match=r"sum of damped waves.*% off"):
        spectra.errors("broken", 1201, gapped=0)


def test_a_fitted_line_is_followed_wherever_it_ends_up():
    t, y, dy = red_series(150, tau=0.01)
    ls = RedNoiseLombScargle(t, y + 6 * np.sin(2 * np.pi * 0.31 * t), dy)
    model = spectra.Line(
        width=1e-3, fixed={"width": True}, bounds={"centre": (0.28, 0.34)}
    )
    fit = ls.fit_noise(model, maximum_frequency=0.5)
    amplitude, centre, width = fit.model.parameters
    assert abs(centre - 0.31) < 0.5 / np.ptp(t)
    lag = t[:, None] - t
    true = (
        amplitude**2
        * np.exp(-2 * (np.pi * width * lag) ** 2)
        * np.cos(2 * np.pi * centre * lag)
    )
    used = (
        fit._fit.noise.covariance(fit._fit.state).matrix() * fit._data.series.scale**2
    )
    assert np.abs(used - true)[lag != 0].max() < 0.03 * amplitude**2
