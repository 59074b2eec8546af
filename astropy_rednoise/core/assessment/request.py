"""An assessment's arguments, checked and without units."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
from astropy.modeling import Model

from ..._progress import progress_bar
from ..._threads import single_blas
from ..._typing import Record, Scalar
from ..._warnings import warn
from ...models._smooth import VerySmooth
from ...models.base import TIME
from ...search.assessment.run import Curves
from ...search.assessment.run import assess as run
from ...search.assessment.target import Claim
from ...search.request import Request
from ..arguments.observations import Observations
from ..arguments.specs import ModelLike, as_model
from ..search.logarithm import searched_form
from ..search.request import data_notes, one_period

_MODELS: tuple[ModelLike, ...] = ("white", "ar1", "powerlaw", "bending", VerySmooth)
_MOST_ROUNDING = 0.01
_LONGEST = 3  # spans
_MARGIN = 1.25  # by which a default band widens beyond the period


def _rounding(period: Scalar) -> float:
    """Return the share by which a period may be off, if its last digit is rounded."""
    value = float(np.ravel(getattr(period, "value", period))[0])
    last_place = int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent)
    return min(0.5 * 10.0**last_place / value, _MOST_ROUNDING)


def _covering(request: Request, frequency: float, data: Observations) -> Request:
    """Widen a default limit of the band to take in a frequency."""
    band, (low, high) = request.band, request.reported
    period, span = data.units.attach(1 / frequency, TIME), data.series.scales.span
    if not low <= frequency <= high:
        raise ValueError(
            f"The period {period:.6g} lies outside minimum_period and maximum_period. "
            "They must be the limits of the search that found it."
        )
    if frequency * span * _LONGEST < 1:
        raise ValueError(
            f"The period {period:.6g} is over {_LONGEST} times the span of the data, "
            f"{data.units.attach(span, TIME):.6g}, so they cannot test it."
        )
    minimum = band.minimum if low else min(band.minimum, frequency / _MARGIN)
    maximum = band.maximum
    if frequency > maximum:
        maximum = frequency * _MARGIN
    return replace(request, band=replace(band, minimum=minimum, maximum=maximum))


@single_blas()
def assess(
    data: Observations,
    request: Request,
    period: Scalar | None,
    noise: ModelLike | Sequence[ModelLike] | None,
    trials: float,
    progress: bool | None,
) -> tuple[Record, Curves]:
    if isinstance(trials, bool) or not (
        isinstance(trials, Real) and 1 <= trials < np.inf
    ):
        raise ValueError(f"trials must be a number of objects, from 1, not {trials!r}.")
    models: list[Model] = []
    has_default = False
    for one in noise if isinstance(noise, list | tuple) else [noise or "auto"]:
        is_auto = isinstance(one, str) and one == "auto"
        has_default |= is_auto
        models += map(as_model, _MODELS if is_auto else [one])
    if not models:
        raise ValueError("noise must list at least one model.")
    if not (has_default or request.indicators) and request.rotation == "auto":
        request = replace(request, rotation=None)  # a given noise stays as it is
    claim = None
    if period is not None:
        frequency = 1 / one_period(data, "period", period)
        claim = Claim(frequency, frequency * _rounding(period))
        request = _covering(request, frequency, data)
    data, levels = searched_form(data, request)
    with progress_bar(progress, "assess", "fit", len(models) + 1) as advance:
        record, curves = run(
            data.series, request, claim, models, float(trials), lambda: advance(1)
        )
    record["notes"] += data_notes(request, levels is not None)
    record["units"] = {"time": str(data.units.time), "value": str(data.units.value)}
    for message in record["warnings"]:
        warn(message)
    return record, curves
