import os
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.modeling import Parameter
from astropy.modeling.models import PowerLaw1D
from astropy.table import Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose, assert_array_equal

from astropy_rednoise import NoiseFit, RedNoiseLombScargle, __version__
from astropy_rednoise.models import AR1, ARMA, NoiseModel, QuasiPeriodic
from benchmarks.cases import Bending
from tests.helpers import QUICK, red_series

T, Y, DY = red_series(40)
SAMPLES = Path(__file__).parent / "samples"


def periodogram():
    labels = ["=$a_b$", '# "é"\n c '] * 20
    extras = {"instrument": labels, "trend": 1, "regressors": {"fwhm": np.cos(T**2)}}
    return RedNoiseLombScargle(T * u.day, Y * u.m / u.s, DY * u.m / u.s, **extras)


def levels(ls, fit):
    frequency = [0.02, 0.3] / u.day
    return ls.false_alarm_level(
        0.05, "whittle", noise=fit, frequency=frequency, **QUICK
    )


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("ar1", {}),
        ("white", {}),
        ("powerlaw", {"likelihood": "exact"}),
        ("auto", {"recipe": "published", **QUICK}),
        (
            AR1(tau=48 * u.h, bounds={"tau": (24, 99)})
            + QuasiPeriodic(fixed={"period": True}),
            {},
        ),
        (ARMA(2, 0), {}),
        (Bending(), {}),
        (PowerLaw1D(), {}),
    ],
)
def test_same_levels_after_reading(tmp_path, model, options):
    ls = periodogram()
    fit = ls.fit_noise(model, **options)
    fit.write(tmp_path / "fit.ecsv")
    again = NoiseFit.read(tmp_path / "fit.ecsv")
    assert repr(again) == repr(fit)
    assert_array_equal(levels(periodogram(), again), levels(ls, fit))
    assert_array_equal(again.simulate(rng=1), fit.simulate(rng=1))
    meta = Table.read(tmp_path / "fit.ecsv").meta
    assert (meta["format_version"], meta["package_version"]) == (1, __version__)


def test_error_covariance_is_saved(tmp_path):
    fit = RedNoiseLombScargle(
        T, Y, DY, error_covariance=np.diag(DY**2) + 0.5
    ).fit_noise()
    fit.write(tmp_path / "fit.ecsv")
    assert_array_equal(
        NoiseFit.read(tmp_path / "fit.ecsv").simulate(rng=1), fit.simulate(rng=1)
    )


def test_format_version_1_opens_whole():
    fit, fresh = NoiseFit.read(SAMPLES / "fit-v1.ecsv"), periodogram().fit_noise()
    assert u.allclose(fit.parameters["tau"], fresh.parameters["tau"], rtol=0.01)
    assert_allclose(fit.nll, Table.read(SAMPLES / "fit-v1.ecsv").meta["nll"], atol=1e-3)
    assert_allclose(levels(periodogram(), fit), levels(periodogram(), fresh), rtol=0.02)


def test_ties_need_the_model(tmp_path):
    model, path = AR1(), tmp_path / "fit.ecsv"
    model.tau.tied = lambda m: 3 * m.amplitude
    ls = periodogram()
    fit = ls.fit_noise(model)
    fit.write(path)
    with pytest.warns(AstropyUserWarning, match="tie or prior of tau"):
        assert NoiseFit.read(path).parameters == fit.parameters
    assert_array_equal(levels(ls, NoiseFit.read(path, model=model)), levels(ls, fit))


def test_redefined_class_is_noticed(tmp_path):
    def define(power):
        class Slope(NoiseModel):
            amplitude = Parameter(default=1.0, min=0)

            @staticmethod
            def evaluate(frequency, amplitude):
                return amplitude * frequency**power

        return Slope()

    RedNoiseLombScargle(T, Y, DY).fit_noise(define(-1)).write(tmp_path / "fit.ecsv")
    with pytest.raises(ValueError, match="another spectrum"):
        NoiseFit.read(tmp_path / "fit.ecsv", model=define(-2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version: 1", "format_version: 3", "Upgrade"),
        ("class: AR1", "class: system", "is not defined"),
        ("class: AR1", "class: !!python/name:os.getcwd ''", "not valid ECSV"),
        ("state:", "status:", "damaged"),
        ("noise fit", "other", "not a noise fit"),
    ],
)
def test_altered_files_are_refused(tmp_path, old, new, message):
    text = (SAMPLES / "fit-v1.ecsv").read_text(encoding="utf-8")
    (tmp_path / "fit.ecsv").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        NoiseFit.read(tmp_path / "fit.ecsv")


def test_writes_are_atomic_and_never_replace_unasked(tmp_path, monkeypatch):
    fit, path = periodogram().fit_noise(), tmp_path / "fit.ecsv"
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        fit.write(path)

    def full_disk(_):
        raise OSError("No space left")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full_disk)
        fit.write(path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]
    fit.write(path, overwrite=True)
    assert NoiseFit.read(path).nll == pytest.approx(fit.nll)
