"""The same work done with other tools, for comparison."""

import numpy as np
from astropy.timeseries import LombScargle
from scipy.optimize import minimize


def kepmodel_fit(t, y, dy, instrument=None):
    """Fit an exponential kernel, with an offset and a jitter per instrument."""
    from kepmodel.rv import RvModel
    from spleaf import term

    labels = np.zeros(len(t)) if instrument is None else instrument
    groups = {f"j{k}": labels == name for k, name in enumerate(np.unique(labels))}
    terms = {
        k: term.InstrumentJitter(rows, 0.3 * y.std()) for k, rows in groups.items()
    }
    red = term.ExponentialKernel(y.var(), 0.1)
    model = RvModel(t, y, err=term.Error(dy), red=red, **terms)
    for name, rows in groups.items():
        model.add_lin(1.0 * rows, f"offset{name}")
    free = ["cov.red.a", "cov.red.la", *(f"cov.{name}.sig" for name in groups)]
    model.fit_param = [*model.fit_param, *free]
    start, width = np.log(model.get_param(free)), 12

    # In the logarithms, so that the variances stay positive.
    def cost(x):
        model.set_param(np.exp(x), free)
        model.fit_lin()
        gradient = model.loglike_grad()[-len(free) :]
        return -model.loglike(), -np.asarray(gradient) * np.exp(x)

    bounds = np.column_stack([start - width, start + width])
    cost(minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x)
    return model


def kepmodel_power(model, frequency):
    """Return kepmodel's periodogram on an even grid."""
    omega = 2 * np.pi * frequency
    return model.periodogram(
        omega[0], (omega[-1] - omega[0]) / (len(omega) - 1), len(omega)
    )[1]


_SPECTRA = {
    "ar1": (
        lambda f, phi, sigma: sigma**2 / (1 - 2 * phi * np.cos(2 * np.pi * f) + phi**2),
        [0.6, 1.0],
    ),
    "powerlaw": (lambda f, slope, intercept: 10**intercept * f**slope, [-1.0, -0.5]),
    "white": (lambda f, level: level**2 + 0 * f, [1.5]),
}


def _whittle(parameters, spectrum, frequency, power):
    expected = spectrum(frequency, *parameters)
    return np.sum(np.log(expected) + power / expected)


def plain_loop(t, y, dy, top, draws, rng):
    """The paper's analysis, one draw at a time, with astropy and Nelder-Mead."""
    span, y = np.ptp(t), y - np.polyval(np.polyfit(t - t[0], y, 1), t - t[0])
    y, dy = y / y.std(), dy / y.std()
    grid = np.linspace(1 / span, top, int(top * span))
    fits = {name: [] for name in _SPECTRA}
    for _ in range(draws):
        power = LombScargle(t, rng.normal(y, dy), normalization="psd").power(grid)
        for name, (spectrum, start) in _SPECTRA.items():
            given = spectrum, grid, power
            fits[name].append(minimize(_whittle, start, given, method="Nelder-Mead"))
    winner = min(fits, key=lambda name: np.mean([fit.fun for fit in fits[name]]))
    grid, powers = np.linspace(0.5 / span, top, int(6 * top * span)), []
    for fit in fits[winner]:
        if winner == "ar1":
            x = rng.normal(0, abs(fit.x[1]), len(t))
            for n, memory in enumerate(fit.x[0] ** np.diff(t), 1):
                x[n] += memory * x[n - 1]
        else:
            phase = 2 * np.pi * (np.outer(t, grid) + rng.random(len(grid)))
            x = np.cos(phase) @ np.sqrt(_SPECTRA[winner][0](grid, *fit.x))
        x = (x - x.mean()) / x.std()
        powers.append(LombScargle(t, x, normalization="psd").power(grid))
    return np.percentile(powers, [95, 99, 99.9], axis=0)
