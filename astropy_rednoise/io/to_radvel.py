"""A search's model as a RadVel posterior."""

import re
from typing import cast

import numpy as np
import radvel

from .._typing import Array
from .._warnings import warn
from ..core.arguments.observations import Observations
from ..core.search.residuals import visits_as_observed
from ..fitting.gaussian import GaussianNoise
from ..search.fit import SearchFit
from ..search.signals.keplerian import CircularOrbit, Orbit, TransitingOrbit
from ..search.signals.sinusoid import Sinusoid
from ..spectral.regression import Regression
from .radvel_likelihood import InstrumentLikelihood, Parameters, RedNoiseLikelihood

#: Walkers start within about this share of a parameter's error, or of its range.
_SPREAD = 0.1


def _parameter(value: float, spread: float, vary: bool = True) -> radvel.Parameter:
    return radvel.Parameter(float(value), vary=vary, mcmcscale=float(spread))


def _orbits(fit: SearchFit) -> list[Orbit]:
    orbits: list[Orbit] = []
    for signal in fit.signals:
        if type(signal) is Sinusoid:
            signal = CircularOrbit(**vars(signal))
        if not isinstance(signal, Orbit):
            raise ValueError(
                f"RadVel fits orbits, and the signal at {1 / signal.frequency:.6g} is "
                f"a {signal.shape} curve. Search with signal='keplerian'."
            )
        orbits.append(signal)
    if not orbits:
        raise ValueError("The search found no orbit. To fit one, give it in known=.")
    return orbits


def _orbit_parameters(
    fit: SearchFit, zero: float, span: float, error: float
) -> radvel.Parameters:
    """Return the orbits. ``error`` is about that of a semi-amplitude."""
    orbits = _orbits(fit)
    parameters = Parameters(len(orbits), basis="per tc secosw sesinw k")
    for number, orbit in enumerate(orbits, 1):
        period, geometry = 1 / orbit.frequency, orbit.geometry()
        e, omega = geometry["eccentricity"], geometry["omega"]
        amplitude = fit.scale * np.linalg.norm(orbit.coefficients)
        transits = isinstance(orbit, TransitingOrbit)
        sign = np.sign(orbit.coefficients[0]) if transits else 1
        periastron = zero + fit.epoch + geometry["periastron"]
        conjunction = radvel.orbit.timeperi_to_timetrans(periastron, period, e, omega)
        radians = _SPREAD * min(error / amplitude, 1)
        own = {
            "per": _parameter(
                period, radians * period * min(period / span, 1), not orbit.held
            ),
            "tc": _parameter(conjunction, radians * period, not transits),
            "secosw": _parameter(np.sqrt(e) * np.cos(omega), radians, e > 0),
            "sesinw": _parameter(np.sqrt(e) * np.sin(omega), radians, e > 0),
            "k": _parameter(sign * amplitude, radians * amplitude),
        }
        for name, parameter in own.items():
            parameters[f"{name}{number}"] = parameter
    return parameters


def _linear_terms(
    data: Observations, fit: SearchFit, visits: Observations
) -> dict[str, Array]:
    """Return the columns of the drift, regressors and steps, in the order of time."""
    order, terms = visits.series.order, {}
    elapsed = visits.t[order] - fit.epoch
    for degree in range(1, visits.trend + 1):
        terms[{1: "dvdt", 2: "curv"}.get(degree, f"c_t{degree}")] = elapsed**degree
    if visits.regressors is not None:
        given = 0 if data.regressors is None else data.regressors.shape[1]
        names = data.regressor_names or [f"regressor{k + 1}" for k in range(given)]
        for name, column in zip(
            [*names, *fit.regressors], visits.regressors.T, strict=True
        ):
            name = "c_" + re.sub(r"\W+", "_", name)
            name += "2" if name in terms else ""
            terms[name] = column[order] - column.mean()
    for number, event in enumerate(fit.parts, 1):  # in velocities, these are steps
        curve = fit.curve([event], visits.t[order])
        terms[f"c_step{number}"] = curve / np.ptp(curve)
    return terms


def _noise_parameters(
    noise: GaussianNoise, state: Array
) -> dict[int, tuple[str, float, float]]:
    """Return by its index the name and the bounds of each free parameter."""
    space, found = noise.space, {}
    x = noise.locate(state[None])
    for position, axis in enumerate(space.ranges):
        ends = np.repeat(x, 2, axis=0)
        ends[:, position] = noise.lower[position], noise.upper[position]
        low, high = np.sort(space.values(ends)[:, axis.index])
        low = 0 if position in space.amplitudes else low
        found[axis.index] = f"gp_{space.names[axis.index]}", low, high
    return found


def _warn_of_what_is_left_out(fit: SearchFit) -> None:
    if count := fit.outliers.sum():
        warn(
            f"RadVel cannot give an outlier less weight, so the {count} that the "
            "search marked (result.outliers) are left out."
        )
    if any(fit.visit_state[0].model.tied.values()):
        warn("RadVel cannot tie parameters, so the noise's tied ones are held fixed.")


def posterior_of(
    data: Observations, fit: SearchFit, zero: float
) -> radvel.posterior.Posterior:
    """Return the posterior, with ``zero`` added to the times."""
    fitted = visits_as_observed(data, fit)
    visits, state = fitted._data, fitted._fit.state
    noise, series = cast("GaussianNoise", fitted._fit.noise), visits.series
    t, y = visits.t[series.order], visits.y[series.order]
    values, error_scales, jitters = noise.split(state)
    factor = noise.covariance(state).factor()
    scatter = series.scale * float(np.median(factor.diagonal))
    error = scatter * np.sqrt(2 / len(t))
    parameters = _orbit_parameters(fit, zero, series.scales.span, error)
    _warn_of_what_is_left_out(fit)

    suffixes = [f"_{label}" if label else "" for label in series.nuisance.labels]
    terms = _linear_terms(data, fit, visits)
    columns = {f"gamma{s}": 1.0 * (series.groups == k) for k, s in enumerate(suffixes)}
    columns |= terms
    sizes = np.array([np.abs(column).max() or 1 for column in columns.values()])
    design = np.column_stack(list(columns.values())) / sizes
    left = y - fit.curve(fit.signals, t)
    best = Regression(series.t, factor, design).fit(left, design[:, :0]) / sizes
    for name in ("dvdt", "curv"):
        parameters[name] = _parameter(0, 0, vary=False)
    for name, value, size in zip(columns, best, sizes, strict=True):
        parameters[name] = _parameter(value, _SPREAD * error / size)

    priors = [radvel.prior.EccentricityPrior(parameters.num_planets)]
    for number, orbit in enumerate(fit.signals, 1):
        # At a known phase, a bound at 0 would bias a weak planet's mass upwards.
        if not isinstance(orbit, TransitingOrbit):
            priors.append(radvel.prior.HardBounds(f"k{number}", 0.0, 1e3 * np.ptp(y)))
    bounded = {
        f"jit{s}": (j, 0.0, 100 * scatter)
        for s, j in zip(suffixes, jitters, strict=True)
    }
    free = _noise_parameters(noise, state)
    bounded |= {name: (values[k], low, high) for k, (name, low, high) in free.items()}
    for name, (value, low, high) in bounded.items():
        # A value on its bound has no prior probability in RadVel.
        margin = 0.01 * min(abs(low) or scatter, high - low)
        value = np.clip(value, low + margin, high - margin)
        parameters[name] = _parameter(value, _SPREAD * min(value - low, high - value))
        priors.append(radvel.prior.HardBounds(name, float(low), float(high)))

    model = radvel.RVModel(parameters, time_base=zero + fit.epoch)
    # RadVel gives a place in its vector only to the names that it knows.
    for name in parameters:
        model.vector.indices.setdefault(name, max(model.vector.indices.values()) + 1)
    errors = np.zeros(len(t)) if visits.dy is None else visits.dy[series.order]
    instruments = []
    for group, suffix in enumerate(suffixes):
        rows = series.groups == group
        regressors = {k: own[rows] for k, own in terms.items() if k.startswith("c_")}
        points = zero + t[rows], y[rows], error_scales[group] * errors[rows]
        instruments.append(InstrumentLikelihood(model, *points, suffix, regressors))
    names = {index: name for index, (name, _, _) in free.items()}
    likelihood = RedNoiseLikelihood(instruments, noise, values, names, error_scales)
    posterior = radvel.posterior.Posterior(likelihood)
    posterior.priors += priors
    return posterior
