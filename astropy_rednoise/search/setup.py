"""What a search starts from: its visits, its noise model and its limits."""

from dataclasses import replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import leaves
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import QuasiPeriodic, Rotation, White
from ..series import Series
from ..spectral.band import Band
from . import visits as visiting
from .aliases import alias_shifts, nyquist, window_peaks
from .band import LONGEST, nightly
from .engine import Search
from .indicators import Indicator
from .request import Request
from .solution import Solver

VISIT_DAYS = 0.2
DRIFT = "drift 1", "drift 2"
# Velocities follow a spot's slope too, which strengthens the harmonics.
_HARMONICS = {"second": 0.8, "third": 0.5}


def extendable(noise: Fit | Model) -> bool:
    """Tell whether terms may be added: a sum would rename what a tie refers to."""
    if isinstance(noise, Fit) or any(noise.tied.values()):
        return False
    return not any(
        type(part) is White and part.amplitude.fixed for part in leaves(noise)
    )


def periodic(model: Model) -> bool:
    return any(isinstance(part, (QuasiPeriodic, Rotation)) for part in leaves(model))


def find_visits(series: Series, request: Request) -> Array:
    own = np.arange(len(series))
    known = series.error_covariance is not None or not extendable(request.noise)
    if known or not request.day or not nightly(series, request.day):
        return own
    fastest = max([request.band.maximum, *request.known])
    numbers = visiting.visit_numbers(
        series, min(VISIT_DAYS * request.day, 0.2 / fastest)
    )
    return numbers if numbers.max() > series.design.shape[1] + 10 else own


def rotation_model(
    request: Request, indicators: list[Indicator]
) -> tuple[Rotation, str] | None:
    # With free harmonics, the noise could put all its power where a planet is.
    fixed = dict.fromkeys(("period", "second", "third"), True)
    if isinstance(request.rotation, float):
        return Rotation(period=request.rotation, **_HARMONICS, fixed=fixed), ""
    found = [(*i.rotation[::-1], i.name) for i in indicators if i.rotation]
    if not found:
        return None
    _, coherence, period, name = max(found)
    return Rotation(
        period=period,
        coherence=coherence,
        **_HARMONICS,
        fixed=fixed | {"coherence": True},
    ), name


def optional_columns(
    series: Series, t: Array, columns: dict[str, Array]
) -> dict[str, Array]:
    """Return the columns that a solution may take in, at times ``t``."""
    drift = {
        name: (2 * t / series.nuisance.span) ** k
        for k, name in enumerate(DRIFT, 1)
        if k > series.nuisance.trend
    }
    return drift | columns


def searcher(
    visits: Series,
    model: Fit | Model,
    offered: dict[str, Array],
    request: Request,
    state: Array | None = None,
) -> Search:
    band, span, window = (
        request.band,
        visits.scales.span,
        window_peaks(visits, request.day),
    )
    if isinstance(model, Fit):
        noise, held = model.noise, model.x[0]
    else:
        focus = None if state is None else state[: len(model.param_names)]
        noise, held = (
            GaussianNoise(replace(request.specify(model), focus=focus), visits, True),
            None,
        )
    slowest = 1 / (LONGEST * span)
    fastest = band.maximum + 2 * window.max(initial=0) + 2 / span
    limits = slowest, max(band.maximum, min(fastest, nyquist(visits)))
    optional = optional_columns(visits, visits.t, offered)
    solver = Solver(
        noise, limits, optional, tuple(n for n in DRIFT if n in optional), held
    )
    reach = Band(slowest, max(band.maximum, 4 / span), band.step)
    low = max(band.minimum, slowest) if request.reported[0] else slowest
    band = replace(band, minimum=min(low, band.maximum / 1.001))
    shifts = alias_shifts(visits, request.day, reach.grid())
    return Search(
        solver,
        band,
        reach,
        shifts,
        request.orbits,
        request.day if request.velocities else None,
        request.tell,
    )
