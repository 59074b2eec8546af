"""Any spectrum at any length: the covariance and E in use, against an integral."""

from functools import cache

import numpy as np
from astropy.modeling import Parameter
from scipy import fft, linalg

from astropy_rednoise import RedNoiseLombScargle, models

from . import ledger
from .cases import rng_for


class Line(models.NoiseModel):
    """A Gaussian line, which at most lengths is narrower than 1/span."""

    amplitude = Parameter(default=3.0, min=0)
    centre = Parameter(default=0.1234, min=0)
    width = Parameter(default=1e-4, min=0)

    @staticmethod
    def evaluate(frequency, amplitude, centre, width):
        shape = np.exp(-0.5 * ((frequency - centre) / width) ** 2)
        return amplitude**2 * shape / (np.sqrt(2 * np.pi) * width)


class Steep(models.NoiseModel):
    amplitude = Parameter(default=1.0, min=0)

    @staticmethod
    def evaluate(frequency, amplitude):
        return amplitude * (frequency / 0.004) ** -6.0


class Broken(models.NoiseModel):
    amplitude = Parameter(default=30.0, min=0)
    knee = Parameter(default=0.03, min=0)

    @staticmethod
    def evaluate(frequency, amplitude, knee):
        return amplitude * (frequency / knee) ** np.where(frequency < knee, -0.5, -3.5)


MODELS = {
    "white": models.White(2),
    "ar1": models.AR1(3, 20),
    "powerlaw": models.PowerLaw(0.05, -2.5),
    "matern": models.Matern(10, 30, 2.5),
    "harvey": models.Harvey(10, 30),
    "quasiperiodic": models.QuasiPeriodic(3, 11.3, 10),
    "arma": models.ARMA(2, 1, ar1=1.5, ar2=-0.9, ma1=0.4, step=1),
    "arfima": models.ARFIMA(amplitude=2, d=0.8, step=1),
    "line": Line(),
    "slope-6": Steep(),
    "broken": Broken(),
}
SIZES = 300, 1200, 1201, 10_000
HARDEST = "matern", "harvey", "line", "slope-6"
ERROR, BAND = 0.1, {"maximum_frequency": 0.49}


def times(size, gapped):
    """Return whole days, with three gaps if ``gapped``."""
    t = np.arange(size)
    return t + gapped * (size // 9) * np.searchsorted([0.2, 0.45, 0.8], t / size)


def held(name):
    model = MODELS[name].copy()
    model = model if name == "white" else model + models.White(0)
    for parameter in model.param_names:
        getattr(model, parameter).fixed = True
    return model


@cache
def spectrum(name, span):
    """Return the power in 2**21 cells from 0 to 1 per day, folded as sampling does."""
    model, f = MODELS[name], (np.arange(2**21) + 0.5) / 2**21
    if name == "white":
        return np.full(len(f), (model.amplitude.value**2 + ERROR**2) / len(f))
    if hasattr(model, "covariance"):
        density = sum(model(f + k) for k in range(3))
        density += np.trapezoid(model(beyond := np.geomspace(3, 1e5, 999)), beyond)
    else:  # the documented conventions
        density = model(np.maximum(f, 0.1 / span)) * (f < 0.5)
    return (density + ERROR**2) / len(f)


def errors(name, size, gapped, index=0):
    """Return the worst relative errors of the covariance in use and of E."""
    t = times(size, gapped)
    power = spectrum(name, np.ptp(t))
    lag = np.arange(t[-1] + 1)
    lags = (fft.fft(power)[lag] * np.exp(-1j * np.pi * lag / len(power))).real
    near = np.add.outer([0.1234, 1 / 11.3], np.linspace(-3, 3, 13) / t[-1]).ravel()
    frequency = np.r_[np.geomspace(0.5 / t[-1], 0.49, 80), near]
    phase = 2 * np.pi * np.outer(frequency, t)
    waves = np.stack([np.ones(phase.shape), np.cos(phase), np.sin(phase)], axis=-1)
    planes = np.linalg.qr(waves)[0][:, :, 1:].transpose(1, 0, 2).reshape(size, -1)
    filled = np.zeros((len(lag), planes.shape[1]))
    filled[t] = planes

    def psd(squares):
        return squares.reshape(-1, 2).sum(axis=1) / 2 / ERROR**2

    true = psd(np.sum(filled * linalg.matmul_toeplitz(lags, filled), axis=0))
    ls = RedNoiseLombScargle(1.0 * t, np.sin(t), ERROR)
    fit = ls.fit_noise(held(name), likelihood="exact", **BAND)
    factor, used = fit._fit.noise.covariance(fit._fit.state).factor(), 0
    for start in range(0, size, 1000):
        root = factor.colour(np.eye(size, min(1000, size - start), -start))
        used += np.sum((root.T @ planes) ** 2, axis=0)
    used = psd(used) * fit._fit.noise.series.scale**2
    return [np.abs(found / true - 1).max() for found in (used, fit.expected(frequency))]


@cache
def _level(name, size):
    t = times(size, True)
    ls = RedNoiseLombScargle(1.0 * t, np.sin(t), ERROR, normalization="psd")
    frequency = ls.autofrequency(**BAND)
    options = {"noise": held(name), "frequency": frequency, "rng": 0, **BAND}
    return frequency, ls.false_alarm_level(0.01, "whittle", n_draws=4000, **options)


def crosses(name, size, index):
    """Tell whether a series of the true spectrum crosses the stated 1% level."""
    t, rng = times(size, True), rng_for("spectra", name, index)
    power = spectrum(name, np.ptp(t)).reshape(-1, 8).sum(axis=1)
    cells = np.sqrt(power) * (rng.normal(size=(len(power), 2)) @ [1, 1j])
    y = (fft.fft(cells)[t] * np.exp(-1j * np.pi * t / len(power))).real
    frequency, level = _level(name, size)
    ls = RedNoiseLombScargle(1.0 * t, y, ERROR, normalization="psd", instrument=0 * t)
    return [np.any(ls.power(frequency) > level)]


def main():
    settings = ledger.arguments(__doc__, series=1000)
    cells = [(m, size, gapped) for m in MODELS for size in SIZES for gapped in (0, 1)]
    found = ledger.run("spectra", errors, cells, settings, settings.series, 1)
    rows = [
        [name]
        + [
            " / ".join(f"{100 * worst:.1f}" for worst in np.max(pair, axis=(0, 1)))
            for size in SIZES
            if (pair := [v for c, v in found.items() if c[:2] == (name, size)])
        ]
        for name in MODELS
    ]
    ledger.table(["covariance / E, %", *SIZES], [r for r in rows if len(r) > 4])
    found = ledger.run("spectra-rates", crosses, [(m, 1201) for m in HARDEST], settings)
    rates = [[cell[0], len(rows), ledger.percent(rows)] for cell, rows in found.items()]
    ledger.table(["spectrum", "series", "a stated 1%"], rates)


if __name__ == "__main__":
    main()
