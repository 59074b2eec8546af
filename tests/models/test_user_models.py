import math

import numpy as np
import pytest
from astropy import units as u
from astropy.modeling import Parameter
from astropy.modeling.models import Const1D, Lorentz1D, PowerLaw1D
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.models import AR1, ARMA, NoiseModel, PowerLaw, QuasiPeriodic
from benchmarks.cases import Bending
from tests.helpers import QUICK, red_series

BAND = {"maximum_frequency": 0.4}


@pytest.fixture(scope="module")
def ls():
    return RedNoiseLombScargle(*red_series(80))


class Unbatched(NoiseModel):
    """AR1's spectrum, written with functions that take no arrays."""

    variance = Parameter(default=1.0, min=0)
    tau = Parameter(default=1e4, min=0)

    @staticmethod
    def evaluate(frequency, variance, tau):
        return 4 * variance * tau / (1 + (math.fabs(2 * np.pi * tau) * frequency) ** 2)


@pytest.mark.parametrize("recipe", ["calibrated", "published"])
@pytest.mark.parametrize("uncertainty", ["refit", "resample", "posterior", "none"])
def test_every_recipe_and_uncertainty(ls, recipe, uncertainty):
    options = {"recipe": recipe, "uncertainty": uncertainty, **BAND, **QUICK}
    options["frequency"] = [0.01, 0.3]
    found = ls.false_alarm_level(0.1, "whittle", noise=Bending(), **options)
    # The same spectrum from astropy's own parts takes another path to the same levels.
    twin = Const1D(1) / (
        Const1D(1, fixed={"amplitude": True})
        + PowerLaw1D(1, 0.05, -3, fixed={"amplitude": True, "alpha": True})
    )
    twin.amplitude_0.min = twin.x_0_2.min = 0
    assert_allclose(
        found, ls.false_alarm_level(0.1, "whittle", noise=twin, **options), rtol=0.15
    )
    white = ls.false_alarm_level(0.1, "whittle", noise="white", **options)
    assert recipe == "published" or found[0] > 1.3 * white[0]


def test_everywhere_else_and_left_unchanged():
    t, y, dy = red_series(80)
    ls, model = RedNoiseLombScargle(t, y + 3 * np.sin(2 * t), dy), Bending()
    assert ls.compare_noise(["white", model], **BAND).table["model"][0] == "Bending"
    frequency, power = ls.whitened(model, **BAND).autopower()
    assert_allclose(frequency[power.argmax()], 1 / np.pi, rtol=0.01)
    assert_allclose(ls.find_peaks(noise=model, **BAND)["period"], [np.pi], rtol=0.01)
    drawn = ls.plot(0.1, noise=model, **BAND, **QUICK).lines[1].get_ydata()
    assert drawn[-1] > 1.5 * drawn[0]  # red, where a white level would be flat
    assert_array_equal(model.parameters, [1, 0.05])


def test_a_spectrum_alone_fits_as_the_closed_form_does(ls):
    ours, built_in = (ls.fit_noise(m, **BAND) for m in (Unbatched(), AR1()))
    assert_allclose(ours.parameters["tau"], built_in.parameters["tau"], rtol=0.05)
    assert_allclose(ours.nll, built_in.nll, atol=0.05)


def test_ordinary_astropy_models(ls):
    theirs, ours = (ls.fit_noise(m, **BAND) for m in (PowerLaw1D(), PowerLaw()))
    assert_allclose(theirs.parameters["alpha"], -ours.parameters["slope"], atol=0.05)
    assert (
        ls.fit_noise(Lorentz1D() + Const1D(), **BAND).nll
        < ls.fit_noise(**BAND).nll + 0.1
    )


def test_fixed_bounds_and_tied(ls):
    assert ls.fit_noise(AR1(tau=3, fixed={"tau": True})).parameters["tau"] == 3
    bounded = ls.fit_noise(AR1(bounds={"tau": (40, 60)}))
    assert_allclose(bounded.parameters["tau"], 40)
    assert bounded.at_bounds == ("tau",)
    assert "on a bound: tau" in repr(bounded)
    assert ls.fit_noise().at_bounds == ()
    model = AR1() + QuasiPeriodic()
    model.period_1.tied = lambda m: 2 * m.tau_0
    found = ls.fit_noise(model, **BAND).parameters
    assert_allclose(found["period_1"], 2 * found["tau_0"])


def test_a_changed_model_is_fitted_again(ls):
    model = AR1(tau=3, fixed={"tau": True})
    ls.fit_noise(model)
    model.tau = 5
    assert ls.fit_noise(model).parameters["tau"] == 5


def test_units_on_parameters(ls):
    speed = u.m / u.s
    timed = RedNoiseLombScargle(ls.t * u.day, ls.y * speed, ls.dy * speed)
    model = AR1(1 * u.km / u.s, 72 * u.hour, fixed={"tau": True})
    found = timed.fit_noise(model).parameters
    plain = ls.fit_noise(AR1(tau=3, fixed={"tau": True})).parameters
    assert found["tau"] == 72 * u.hour
    assert_allclose(found["amplitude"].to_value(speed), plain["amplitude"], rtol=1e-4)
    with pytest.raises(u.UnitsError, match="tau of AR1"):
        timed.fit_noise(AR1(tau=3 * u.kg))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Const1D(-2), r"Const1D\(amplitude=-2\) is -2"),
        (Bending(amplitude=np.inf), r"Bending\(amplitude=inf, knee=0.05\)"),
        (ARMA(1, 0, ar1=1.5), "stationary"),
    ],
)
def test_invalid_spectra_are_named(ls, model, message):
    with pytest.raises(ValueError, match=message):
        ls.fit_noise(model)


@pytest.mark.parametrize("where", ["list", "dict", "class", "closure"])
def test_no_fit_is_served_for_another_model(ls, where):
    outside = [0.001]

    class Falling(NoiseModel):
        height, shared = Parameter(default=1.0, min=0), [0.001]

        def evaluate(self, frequency, height):
            knee = self.own[0] * self.named["knee"] * self.shared[0] * outside[0] * 1e9
            return height / (1 + (frequency / knee) ** 2)

    model = Falling()
    model.own, model.named = [0.001], {"knee": 0.001}
    first = ls.fit_noise(model).nll
    holder = {
        "list": model.own,
        "dict": model.named,
        "class": model.shared,
        "closure": outside,
    }[where]
    holder["knee" if where == "dict" else 0] = 0.1
    alone = RedNoiseLombScargle(ls.t, ls.y, ls.dy).fit_noise(model).nll
    assert ls.fit_noise(model).nll == alone != first


def test_ties_hold_in_any_order_and_a_circle_is_an_error(ls):
    model = AR1() + AR1()
    model.tau_0.tied = lambda m: 3 * m.tau_1
    model.tau_1.tied = lambda m: 2 * m.amplitude_1
    found = ls.fit_noise(model).parameters
    assert_allclose(
        [found["tau_0"], found["tau_1"]], np.array([6, 2]) * found["amplitude_1"]
    )
    model.amplitude_1.tied = lambda m: m.tau_0 / 6
    with pytest.raises(ValueError, match="circular"):
        ls.fit_noise(model)


def test_a_sum_by_name(ls):
    by_name = ls.fit_noise("AR1 + quasiperiodic", **BAND)
    assert by_name.nll == ls.fit_noise(AR1() + QuasiPeriodic(), **BAND).nll
