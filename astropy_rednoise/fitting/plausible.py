"""The noise to simulate from, where a Whittle fit would set the levels too low."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..models import AR1, PowerLaw
from .components import ModelSpec
from .exact import ExactLikelihood, exact_ar1
from .gaussian import GaussianNoise
from .likelihood import Fit

_CARE = 0.05, 1
# The falls in negative log-likelihood for another model, and for one more term.
_OTHER_MODEL, _MORE_POWER = 4.0, 2.0
_SLOW = 0.1  # of the span


def _with_slow_term(exact: ExactLikelihood, x: Array) -> Fit:
    """Return the fit of AR(1) plus a slow one, from the coordinates of the first."""
    slow = AR1(tau=_SLOW * exact.series.scales.span, fixed={"tau": True})
    spec = ModelSpec(AR1() + slow, np.ones(4), (None,) * 4)
    noise = GaussianNoise(spec, exact.series, per_instrument=False)
    both = ExactLikelihood(noise, exact.frequency)
    both.care = _CARE
    tau, share, *floor = x[0]
    start = np.array([[tau - 0.5, share, share - 1, *floor]])
    x, nll = both._minimise(both.data, start, _CARE[0])
    x, _ = both._trust_errors(x, nll[0])
    return Fit(both, noise.states(x)[0], float(nll[0]))


def plausible(fit: Fit, alone: bool) -> Fit:
    """Return a Whittle fit, moved to the nearest maximum of the exact likelihood.

    Leakage from a slow drift has the expected periodogram of a random walk, but
    none of its scatter. Whittle's likelihood cannot tell the two apart, and
    series simulated from the wrong one would set the levels far too low.

    So would a power law for noise with a knee, and AR(1) for noise that goes on
    rising below its knee. If either was fitted ``alone``, with no choice of model,
    the data may ask for a better noise to simulate.
    """
    exact, space = ExactLikelihood(fit.noise, fit.likelihood.frequency), fit.noise.space
    exact.care = _CARE
    x, nll = exact._minimise(exact.data, fit.x, _CARE[0])
    if not np.isfinite(nll[0]):
        return fit
    kind = type(space.spec.model) if alone and len(space.ranges) == 2 else None
    if kind is PowerLaw:
        rival = exact_ar1(exact.series, exact.frequency)
        rival.care = _CARE
        if (found := rival.best()).nll < nll[0] - _OTHER_MODEL:
            return found
    elif kind is AR1 and space.normalised:
        found = _with_slow_term(exact, x)
        if found.nll < nll[0] - _MORE_POWER:
            return found
    return replace(fit, state=fit.noise.states(exact._trust_errors(x, nll[0])[0])[0])


def with_own_jitters(fit: Fit) -> Fit:
    """Return the exact fit of the same model, with a jitter for each filter."""
    noise = GaussianNoise(fit.noise.space.spec, fit.noise.series, per_instrument=True)
    exact = ExactLikelihood(noise, fit.likelihood.frequency)
    exact.care = _CARE
    return exact.best(noise.locate(noise.adopt(fit.state, fit.noise.labels)[None]))
