"""Small series, and textbook solutions that share no code with the package."""

import numpy as np
from scipy import stats

from astropy_rednoise import RedNoiseLombScargle, datasets

#: Options that keep a simulation quick.
QUICK = {"n_draws": 200, "rng": 1}


def exponential(t, amplitude, tau):
    return amplitude**2 * np.exp(-np.abs(t[:, None] - t) / tau)


def red_series(size=60, seed=0, tau=8.0, span=200.0):
    """Return sorted times, AR(1) noise of amplitude 3 plus errors, and the errors."""
    rng = np.random.default_rng(seed)
    t, dy = np.sort(rng.uniform(0, span, size)), rng.uniform(0.5, 1.5, size)
    root = np.linalg.cholesky(exponential(t, 3, tau) + np.diag(dy**2))
    return t, root @ rng.standard_normal(size), dy


def example(name, **keywords):
    """Return a bundled data set, with no units."""
    data = datasets.load(name)
    if "instrument" in data.colnames:
        keywords.setdefault("instrument", data["instrument"])
    columns = (np.asarray(data[column]) for column in ("time", "value", "error"))
    return RedNoiseLombScargle(*columns, **keywords)


def waves(t, frequency):
    return np.column_stack([f(2 * np.pi * frequency * t) for f in (np.sin, np.cos)])


def dense_fit(y, covariance, design):
    """Return the chi-square and the coefficients of generalised least squares."""
    weighted = np.linalg.solve(covariance, design)
    coefficients = np.linalg.solve(design.T @ weighted, weighted.T @ y)
    left = y - design @ coefficients
    return left @ np.linalg.solve(covariance, left), coefficients


def dense_power(t, y, covariance, design, frequency):
    """Return the 'standard' power, one frequency at a time."""
    chi2 = [dense_fit(y, covariance, np.c_[design, waves(t, f)])[0] for f in frequency]
    return 1 - np.array(chi2) / dense_fit(y, covariance, design)[0]


def binomial(flags, rate):
    """Tell whether the share of true flags agrees with a rate, at the 0.1% level."""
    return stats.binomtest(int(np.sum(flags)), np.size(flags), rate).pvalue > 1e-3


def hold(model):
    """Fix every parameter of a model."""
    for name in model.param_names:
        getattr(model, name).fixed = True
    return model
