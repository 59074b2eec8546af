"""The same work done with other tools, for comparison."""

from contextlib import redirect_stdout, suppress

import numpy as np
from astropy.table import Table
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


def _visit_means(data):
    """Return the weighted mean of each instrument's exposures in each night."""
    t, y, dy, labels = (np.asarray(data[n]) for n in data.colnames[:4])
    nights = np.rint(t - np.angle(np.exp(2j * np.pi * t).mean()) / (2 * np.pi))
    keys = nights * 100 + np.unique(labels, return_inverse=True)[1]
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    weight = np.bincount(number, dy**-2.0)
    t, y = (np.bincount(number, v / dy**2) / weight for v in (t - t.mean(), y))
    order = np.argsort(t)
    return t[order], y[order], weight[order] ** -0.5, labels[first][order]


def kepmodel_search(t, y, dy, labels, top):
    """Add an orbit at the highest peak for as long as that passes 1%."""
    model, rows = kepmodel_fit(t, y, dy, labels), []
    grid = np.arange(5, 5 * top * np.ptp(t)) / (5 * np.ptp(t))
    noise = [name for name in model.fit_param if name.startswith("cov")]
    bounds = dict.fromkeys(noise, (1e-4, 1e9)) | {"cov.red.la": (0.1 / np.ptp(t), 10)}
    while len(rows) < 7:
        power = kepmodel_power(model, grid)
        if not model.fap(power.max(), 2 * np.pi * top) < 0.01:
            break
        rows.append(str(len(rows)))
        model.add_keplerian_from_period(1 / grid[power.argmax()])
        model.set_keplerian_param(
            rows[-1], param=["P", "la0", "K", "sqecosw", "sqesinw"]
        )
        with suppress(Exception), redirect_stdout(None):  # it keeps its start
            model.fit(bounds=bounds)
    return [{"period": model.get_param(f"kep.{name}.P")} for name in rows]


def kepmodel_survey(folder, top):
    return {
        path.stem: kepmodel_search(*_visit_means(Table.read(path)), top)
        for path in sorted((folder / "stars").glob("*.csv"))
    }
