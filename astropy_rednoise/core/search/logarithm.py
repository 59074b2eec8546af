"""Fluxes that are searched in their logarithm.

The values become L (1 + ln(y / L)), where L is each filter's geometric mean. So they
keep their unit, and the Jacobian is 1: the scores of both forms can be compared as they
are (Box & Cox 1964, Journal of the Royal Statistical Society B 26, 211).
"""

from dataclasses import replace

import numpy as np

from ..._typing import Array, Record
from ...fitting.likelihood import Fit
from ...search.fit import SearchFit
from ...search.request import Request
from ...search.run import noise_score
from ..arguments.observations import Observations

#: Below this fractional scatter the logarithm is as good as linear.
_LEAST_SCATTER = 0.1
#: ln of the prior odds against the logarithm.
_PRICE = 3.0


def in_logarithm(data: Observations, levels: Array) -> Observations:
    level = levels[data.groups]
    dy = None if data.dy is None else data.dy * level / data.y
    return replace(data, y=level * (1 + np.log(data.y / level)), dy=dy)


def as_fluxes(data: Observations, levels: Array) -> Observations:
    """Return the inverse of `in_logarithm`."""
    level = levels[data.groups]
    y = level * np.exp(data.y / level - 1)
    return replace(data, y=y, dy=None if data.dy is None else data.dy * y / level)


def searched_form(
    data: Observations, request: Request
) -> tuple[Observations, Array | None]:
    """Return the data in the form whose noise scores higher, and any levels L."""
    may_be_fluxes = request.is_guessed or not (
        request.velocities or request.dimming > 0
    )
    is_fixed = isinstance(request.noise, Fit) or data.error_covariance is not None
    if is_fixed or not may_be_fluxes or data.y.min() <= 0:
        return data, None
    logs, groups = np.log(data.y), data.groups
    means = np.bincount(groups, logs) / np.bincount(groups)
    if np.std(logs - means[groups]) < _LEAST_SCATTER:
        return data, None
    logarithmic = in_logarithm(data, levels := np.exp(means))
    gain = noise_score(logarithmic.series, request) - noise_score(data.series, request)
    return (logarithmic, levels) if gain > _PRICE else (data, None)


def restore_amplitudes(record: Record, data: Observations, fit: SearchFit) -> None:
    """Turn the amplitudes of a search in the logarithm into those of the flux."""
    pairs = (
        *zip(record["peaks"], fit.signals, strict=False),
        *zip(record["possible"], fit.possible, strict=True),
    )
    for peak, signal in pairs:
        turn = fit.epoch + np.linspace(0, 1, 1000) / signal.frequency
        curve = fit.curve([signal], data.t if signal.in_covariance else turn)
        stretch = float(np.ptp(fit.in_flux(curve)) / (np.ptp(curve) + 1e-300))
        for name in ("amplitude", "amplitude_error", "rms"):
            peak[name] = peak[name] and peak[name] * stretch
        peak["amplitudes"] = {k: own * stretch for k, own in peak["amplitudes"].items()}
    for event in record["events"]:
        sign = -1 if event["kind"] == "dimming" else 1
        event["amplitude"] = sign * float(
            fit.in_flux(np.array(sign * event["amplitude"]))
        )
