"""Warnings for a probability that is true, but answers another question than meant."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ..._blocks import Runner
from ..._typing import Array, Numbers, Values
from ..._warnings import warn
from ...models.base import FREQUENCY
from ...significance.null import NullDistribution
from ...spectral.normalization import from_standard
from ...spectral.periodogram import precise_periodogram
from ...spectral.regression import Regression
from ..arguments.observations import Observations
from ..noise.cache import FitCache

_PASSES, _NOTABLE = 0.01, 0.05
_FEW_CYCLES = 3
_WILD = 6  # robust standard deviations
_OFF_GRID = 0.02  # another grid gives a peak's height to about this share
#: Fluxes are skewed above this skewness, if they have such points and fractional rms.
_SKEWED, _FEW_POINTS, _LARGE_RMS = 1.0, 30, 0.25


class Seen(NamedTuple):
    """A periodogram that the object has returned."""

    frequency: Values
    power: Numbers
    normalization: str


def skew_warning(data: Observations) -> str | None:
    """Return a warning for fluxes that are nearer to log-normal than to Gaussian."""
    y, groups = data.y, data.groups
    if len(y) < _FEW_POINTS or np.mean(y <= 0) > 0.01 or data.units.value == u.mag:
        return None
    y, groups = y[y > 0], groups[y > 0]
    means = np.bincount(groups, y) / np.maximum(np.bincount(groups), 1)
    relative = y / means[groups]
    if relative.std() < _LARGE_RMS:  # the logarithm is then nearly linear
        return None
    linear, logarithmic = (
        np.mean((x - x.mean()) ** 3) / x.std() ** 3
        for x in (relative, np.log(relative))
    )
    if linear < _SKEWED or abs(logarithmic) > linear / 2:
        return None
    return (
        f"The values are far from Gaussian (skewness {linear:.1f}), as a blazar's "
        "are, so flares may pass for a period. Their logarithm is nearer "
        f"({logarithmic:.1f}): try log(y), with errors dy / y, or search()."
    )


def refuse_impossible_power(
    given: Values, highest: float, normalization: str, is_bounded: bool
) -> None:
    """Refuse an amplitude, or a 'standard' power whose ``highest`` is over 1.

    Unless the levels are ``is_bounded`` by 1, such a power may be one of them.
    """
    unit = getattr(given, "unit", u.one)
    is_amplitude = (
        unit != u.one and unit.is_equivalent(u.one) and normalization != "psd"
    )
    if is_amplitude or (is_bounded and 1 + 1e-6 < highest < np.inf):
        what = f"is in {unit}, as an amplitude is" if is_amplitude else "is too high"
        raise ValueError(
            f"power {what}: no periodogram of these data has it in the normalization "
            f"{normalization!r}. For the peak at a frequency f, such as lightkurve's "
            "frequency_at_max_power, pass ls.power(f) and frequency=f."
        )


def _warn_once(cache: FitCache, message: str | None) -> None:
    if message and message not in cache.advised:
        cache.advised.add(message)
        warn(message)


def advise_on_wild_points(cache: FitCache) -> None:
    """Warn if a few points hold most of the variance, and so spoil the periodogram."""
    data, series = cache.data, cache.data.series
    distances = np.abs(series.y - np.median(series.y))
    misses = distances * series.weights
    # In red noise, a small error bar alone does not make a point wild.
    is_wild = np.all(
        [one > _WILD * 1.48 * np.median(one) for one in (distances, misses)], 0
    )
    is_few = is_wild.sum() <= max(0.05 * len(series), 1)
    if not is_few or np.sum(misses[is_wild] ** 2) <= np.sum(misses**2) / 2:
        return
    rows = np.flatnonzero(series.unsort(is_wild))
    rows = rows if data.rows is None else data.rows[rows]
    listed = ", ".join(map(str, rows[:8])) + ", ..." * (len(rows) > 8)
    _warn_once(
        cache,
        f"{len(rows)} wild point(s), at index {listed}, hold most of the variance, so "
        "the periodogram may miss a real signal. Mask them, or use search(), which "
        "gives them less weight.",
    )


def advise_on_peak(cache: FitCache, frequency: float, probability: float) -> None:
    """Warn of what the probability of a peak that passes rests on."""
    if probability >= _NOTABLE:
        return
    _warn_once(cache, skew_warning(cache.data))
    if 0 < (cycles := frequency * cache.data.series.scales.span) < _FEW_CYCLES:
        _warn_once(
            cache,
            f"The data span only {cycles:.1f} cycles of this peak, so its probability "
            "rests on the form of the noise model, which they cannot check at such "
            "periods. assess() compares several forms.",
        )


def _standard(data: Observations, frequency: Array) -> Array:
    series = data.series
    regression, y = Regression.weighted(series), series.y[:, None]
    return 2 * precise_periodogram(regression, frequency)(y)[0] / series.chi2


def _places(
    data: Observations, seen: Sequence[Seen], normalization: str, power: float
) -> Iterator[tuple[float, str]]:
    """Yield where a power was returned, and in which normalization."""
    value = from_standard(np.array(power), normalization, data.chi2)
    for one in seen:
        powers = np.asarray(one.power).ravel()
        if powers.size and np.isclose(
            powers[k := np.abs(powers - value).argmin()], value, 1e-9, 0
        ):
            grid = data.units.strip("frequency", one.frequency, FREQUENCY)
            yield abs(float(grid.ravel()[k])), one.normalization


def _advice(
    cache: FitCache,
    normalization: str,
    seen: Sequence[Seen],
    power: float,
    flat: float | None,
    null: NullDistribution,
    runner: Runner,
) -> str | None:
    data = cache.data
    foreign = (
        f"This power is not in this object's normalization, {normalization!r}%s. "
        "Take it from this object's power or autopower method."
    )
    if power > 1 + 1e-6 and (null.both or normalization == "standard"):
        return foreign % ", in which no power of these data could be so high"
    place, kind = next(_places(data, seen, normalization, power), (None, None))
    if place is not None and kind != normalization:
        own = _standard(data, np.array([place]))[0]
        return (
            None if abs(own / power - 1) < _OFF_GRID else foreign % f", but in {kind!r}"
        )
    if flat is None or place is None:
        return None
    advise_on_peak(cache, place, flat)
    where = f"{data.units.attach(place, FREQUENCY):.6g}"
    at = np.array([place])
    if flat > _PASSES and power > null.level(np.array(_PASSES), at, "global", runner):
        return (
            f"This power is the peak at frequency {where}, which passes the 1% level "
            "there. With no frequency it is held against the noise at the longest "
            "periods. Call false_alarm_probability(power[k], method, "
            "frequency=frequency[k])."
        )
    return None


def advise(
    cache: FitCache,
    normalization: str,
    seen: Sequence[Seen],
    power: Array,
    flat: Array | None,
    null: NullDistribution,
    runner: Runner,
) -> None:
    """Warn once about the highest 'standard' ``power``, whose answer was ``flat``."""
    top = int(power.argmax())
    if not 0 < power[top] < np.inf:
        return
    answer = None if flat is None else float(flat[top])
    highest = float(power[top])
    _warn_once(
        cache, _advice(cache, normalization, seen, highest, answer, null, runner)
    )
