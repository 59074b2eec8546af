"""The band that the command searches."""

from astropy import units as u

from .._typing import Record
from ..core.observations import Observations
from ..models.base import FREQUENCY
from ..search.aliases import nyquist

# Just above a day, to stay clear of the daily aliases of all long periods.
_SHORTEST_DAYS = 1.1
_LONGEST_SPAN_DAYS = 50_000  # beyond it, bare times cannot be days


def _shortest(data: Observations) -> float:
    """Return the shortest period that suits the sampling."""
    series, day = data.series, data.units.day or 0.0
    span, spacing = series.scales.span, series.scales.spacing
    if (limit := nyquist(series)) < float("inf"):
        return 1 / limit
    if not 10 * day < span < _LONGEST_SPAN_DAYS * day:  # not a run of nights
        return max(min(2 * spacing, span / 10), span / _LONGEST_SPAN_DAYS)
    light_curve = spacing < 0.1 * day and len(series) * spacing > 0.1 * span
    return 2 * spacing if light_curve else _SHORTEST_DAYS * day


def _given(text: str, data: Observations) -> float:
    period = u.Quantity(text)
    if period.unit == u.one:
        return float(period)
    return float(
        period.to_value(u.day if data.units.time == u.one else data.units.time)
    )


def search_band(
    data: Observations, shortest: str | None, longest: str | None
) -> Record:
    """Return the frequency limits for the periods given, or for the usual ones."""
    low = _given(shortest, data) if shortest else _shortest(data)
    high = _given(longest, data) if longest else data.series.scales.span
    if not low < high:
        raise ValueError(
            f"There are no periods from {low:.6g} to {high:.6g}. Set both --min-period "
            "and --max-period, in the unit of the times."
        )
    return {
        "minimum_frequency": data.units.attach(1 / high, FREQUENCY),
        "maximum_frequency": data.units.attach(1 / low, FREQUENCY),
    }
