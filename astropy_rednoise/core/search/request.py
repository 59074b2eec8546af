"""A search's arguments, checked and without units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from astropy import units as u
from astropy.modeling import Model
from astropy.table import Table
from astropy.time import Time

from ..._progress import LONG, progress_bar
from ..._threads import single_blas
from ..._typing import Array, Record, Scalar, Values
from ..._warnings import warn
from ...fitting.likelihood import Fit
from ...models.base import TIME
from ...search.aliases import nyquist
from ...search.band import highest_frequency
from ...search.fit import SearchFit
from ...search.report.summary import number
from ...search.request import Request
from ...search.run import run
from ...search.signals.kinds import KINDS
from ...search.thresholds import FEWEST_CYCLES
from ...significance.calibrated import CalibratedRecipe
from ...spectral.band import Band
from ..arguments.inputs import as_floats, unmask, whole_number
from ..arguments.observations import Observations
from ..arguments.options import Options, check_choice, probabilities
from ..arguments.specs import as_model, model_spec
from ..noise.cache import FitCache
from ..noise.fit import NoiseFit
from .logarithm import restore_amplitudes, searched_form
from .residuals import residual_noise

_CENTURY_DAYS = 36_525
_SPARE = 3  # degrees of freedom, for the noise
_FASTEST_ROTATION = 10  # times the top of the band
_GUESSED = (
    "Nothing says what the values are, so they are taken for velocities. For a light "
    "curve pass --signal periodic (signal='periodic' in Python)."
)


def _periods(data: Observations, name: str, values: Values) -> Array:
    periods = np.zeros(0)
    if not isinstance(values, list | tuple) or len(values):
        periods = data.units.strip(name, values, TIME).ravel()
    if not np.all((periods > 0) & (periods < np.inf)):
        raise ValueError(f"{name} must be positive and finite.")
    return periods


def one_period(data: Observations, name: str, value: Scalar) -> float:
    if len(periods := _periods(data, name, value)) != 1:
        raise ValueError(f"{name} must be a single period.")
    return float(periods[0])


def ephemerides(
    data: Observations,
    transits: Sequence[tuple[Scalar, Scalar | Time]],
    zero: Time | None,
) -> list[tuple[float, float]]:
    """Return each transit's period and epoch, counted as the data's times are.

    ``zero`` is the date from which those count, if they are dates.
    """
    found = []
    for pair in transits:
        if not np.iterable(pair) or len(pair) != 2:
            raise ValueError(
                "transits must be a list of pairs: [(period, epoch), ...]."
            )
        period, epoch = pair
        if isinstance(epoch, Time) != (zero is not None):
            raise TypeError(
                "The epoch of a transit must be a Time if, and only if, the data's "
                "times are."
            )
        time = data.units.strip("epoch", epoch if zero is None else epoch - zero, TIME)
        if time.ndim or not np.isfinite(time):
            raise ValueError("The epoch of a transit must be one finite time.")
        day = data.units.day
        if day and np.abs(data.t - time).min() > _CENTURY_DAYS * day:
            raise ValueError(
                f"The epoch of a transit, {time:.10g}, is a century from the data, "
                f"which start at {data.t.min():.10g}. Count both from the same origin."
            )
        found.append((one_period(data, "period", period), float(time)))
    return found


def _period_band(
    data: Observations,
    options: Options,
    shortest: Scalar | None,
    longest: Scalar | None,
    light_curve: bool,
) -> tuple[Band, tuple[float, float]]:
    """Return the band of `search`, and the frequencies that get rows."""
    limits = []
    for period, name, other in (
        (longest, "maximum_period", "minimum_frequency"),
        (shortest, "minimum_period", "maximum_frequency"),
    ):
        limits.append(options.limit(data, other))
        if period is not None and limits[-1] is not None:
            raise ValueError(
                f"{name} and {other} are the same limit. Give one of them."
            )
        if period is not None:
            limits[-1] = 1 / one_period(data, name, period)
    span = data.series.scales.span
    low = limits[0] or (FEWEST_CYCLES if light_curve else 1) / span
    high = (
        highest_frequency(data.series, data.units.day, light_curve)
        if limits[1] is None
        else limits[1]
    )
    if not low < high:
        raise ValueError(
            f"There are no periods from {1 / max(high, 1e-300):.6g} to {1 / low:.6g}. "
            "Set both --min-period and --max-period (minimum_period= and "
            "maximum_period= in Python), in the unit of the times."
        )
    return Band(low, high, 0.2 / span), (limits[0] or 0, limits[1] or np.inf)


def _astropy_band(
    data: Observations, options: Options
) -> tuple[Band, tuple[float, float]]:
    """Return the band of ``find_peaks``: astropy's, but to Nyquist on even times."""
    band, top = options.band(data), nyquist(data.series)
    untouched = options.maximum_frequency is None and options.nyquist_factor in (
        None,
        5,
    )
    if untouched and band.minimum < top < band.maximum:
        band = replace(band, maximum=top)
    band = replace(band, minimum=band.minimum or band.step / 2)
    return band, (band.minimum, band.maximum)


def _indicators(
    data: Observations, table: Table | Mapping[str, Values] | None
) -> dict[str, Array]:
    """Return each indicator in the order of the series, with NaN in its gaps."""
    if table is None:
        return {}
    names = getattr(getattr(table, "dtype", None), "names", None)
    if names is None and not hasattr(table, "keys"):
        raise TypeError("indicators must be a table, or a dict of names and columns.")
    found = {}
    for name in names or list(table.keys()):
        values, mask = unmask(table[name])
        values = np.where(mask, np.nan, as_floats(f"indicator {name!r}", values))
        given = (
            data.rows is not None
            and values.ndim == 1
            and len(values) > max(data.rows[-1], len(data.t))
        )
        values = values[data.rows] if given else values
        if values.shape != data.t.shape:
            raise ValueError(
                f"indicator {name!r} has shape {values.shape}, but there are "
                f"{len(data.t)} points. Mark its gaps with NaN or a mask."
            )
        found[str(name)] = values[data.series.order]
    return found


def _noise(cache: FitCache, options: Options, band: Band) -> tuple[Fit | Model, bool]:
    """Return the model to fit or the fit to hold, and whether it was left to us."""
    asked = options.noise
    noise, options = cache.for_covariance(asked, options, band)
    if isinstance(noise, NoiseFit) or options.likelihood != "exact":
        return cache.whitening_noise(noise, options, band).ranking.best, False
    auto = noise is asked and isinstance(noise, str) and noise.lower() == "auto"
    model, data = as_model("ar1" if auto else noise), cache.data
    # This refuses a series that is too short for the model.
    CalibratedRecipe("exact", band).setup(model_spec(model, data.units), data.series)
    return model, auto


def _noise_record(fit: NoiseFit) -> Record:
    labels = fit._data.series.nuisance.labels if fit._data.scaled else ()
    scales = {f"scale_{label}" for label in labels}  # the rows' amplitudes show them
    parameters = {k: v for k, v in fit.parameters.items() if k not in scales}
    return {
        "model": fit._name,
        "parameters": {k: number(float(np.asarray(v))) for k, v in parameters.items()},
        "units": {k: str(getattr(v, "unit", "")) for k, v in parameters.items()},
    }


@single_blas()
def request_for(
    cache: FitCache,
    options: Options,
    false_alarm_probability: float,
    max_peaks: int = 10,
    normalization: str = "standard",
    *,
    astropy_band: bool = False,
    signal: str = "sinusoid",
    known: Values = (),
    transits: Sequence[tuple[float, float]] = (),
    magnitudes: bool = False,
    indicators: Table | Mapping[str, Values] | None = None,
    rotation: Scalar | str | None = None,
    minimum_period: Scalar | None = None,
    maximum_period: Scalar | None = None,
) -> Request:
    """Check the arguments of a search, and take their units off."""
    data, units = cache.data, cache.data.units
    check_choice("signal", signal, ("auto", *KINDS))
    speed = units.value == u.one or units.value.is_equivalent(u.m / u.s)
    guessed = signal == "auto" and units.value == u.one
    if signal == "auto":
        signal = "keplerian" if speed else "periodic"
    band, reported = (
        _astropy_band(data, options)
        if astropy_band
        else _period_band(
            data, options, minimum_period, maximum_period, signal == "periodic"
        )
    )
    name = "false_alarm_probability"
    wanted = probabilities(name, false_alarm_probability, single=True)
    if data.mean != "fitted":
        raise NotImplementedError("A search fits offsets, so it needs fit_mean=True.")
    if isinstance(rotation, str):
        check_choice("rotation", rotation, ("auto",))
    elif rotation is not None:
        rotation = one_period(data, "rotation", rotation)
    if np.ndim(known) > 1:
        raise ValueError(
            "known is a list of periods. For a period with its time of transit, pass "
            "transits=[(period, epoch)]."
        )
    if transits and signal != "keplerian":
        raise ValueError("transits are for velocities. In a light curve, use known.")
    periods = np.sort(_periods(data, "known", known))
    given = np.sort([*periods, *(period for period, _ in transits)])
    if np.any(-np.diff(1 / given) * data.series.scales.span < 0.5):
        raise ValueError(
            "Two known periods are too close for these times to tell apart."
        )
    if 2 * len(given) + _SPARE > data.series.degrees_of_freedom and len(given):
        raise ValueError(
            f"{len(data.t)} points are too few for {len(given)} known period(s), "
            "each of which takes two, and the noise. Give fewer in known."
        )
    if isinstance(rotation, float) and rotation * _FASTEST_ROTATION * band.maximum < 1:
        raise ValueError(
            f"rotation is {units.attach(rotation, TIME):.3g}, far below the shortest "
            f"period that is searched, {1 / band.maximum:.3g}. Check its unit."
        )
    noise, auto_noise = _noise(cache, options, band)
    return Request(
        signal=signal,
        band=band,
        reported=reported,
        probability=float(wanted),
        max_peaks=whole_number("max_peaks", max_peaks, 1, 100),
        velocities=signal == "keplerian" or (speed and signal != "periodic"),
        day=units.day,
        time_unit=str(units.time),
        normalization=normalization,
        noise=noise,
        auto_noise=auto_noise,
        is_guessed=guessed,
        specify=partial(model_spec, units=units),
        known=1 / periods,
        transits=[
            (1 / period, epoch - data.series.nuisance.epoch)
            for period, epoch in transits
        ],
        dimming=1
        if magnitudes or units.value.is_equivalent(u.mag)
        else -(units.value != u.one),
        indicators=_indicators(data, indicators),
        rotation=rotation,
    )


def data_notes(request: Request, is_logarithmic: bool) -> list[str]:
    """Return the notes that hold for any analysis of these data."""
    notes = [_GUESSED] if request.is_guessed else []
    if is_logarithmic:
        notes.append("The logarithm of the values is searched, since it fits better.")
    return notes


@single_blas()
def search(
    data: Observations, options: Options, request: Request
) -> tuple[Record, Observations, SearchFit]:
    """Run a search; return its summary, the data as searched, and the fit to them."""
    data, levels = searched_form(data, request)
    request = request if levels is None else replace(request, dimming=-1)
    units, band, is_long = data.units, request.band, len(data.t) > LONG
    with progress_bar(options.progress, "search", "signal", None) as advance:
        low, high = (units.attach(1 / f, TIME) for f in (band.maximum, band.minimum))
        advance(0, f"periods from {low:.5g} to {high:.5g}" if is_long else "")

        def announce(frequency: float) -> None:
            period = units.attach(1 / frequency, TIME)
            advance(1, f"found {period:.6g}" if is_long else "")

        record, fit = run(data.series, replace(request, progress=announce))
    record["logarithmic"] = levels is not None
    record["notes"] += data_notes(request, levels is not None)
    if levels is not None:
        fit = replace(fit, levels=levels)
        restore_amplitudes(record, data, fit)
    record["units"] = {"time": str(units.time), "value": str(units.value)}
    if isinstance(asked := options.noise, NoiseFit) and asked._recipe.standardizes:
        record["noise"] = _noise_record(asked) | {"recipe": asked.recipe}
    else:
        record["noise"] = _noise_record(residual_noise(data, fit))
    for message in record["warnings"]:
        warn(message)
    return record, data, fit
