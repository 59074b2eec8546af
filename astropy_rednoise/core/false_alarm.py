"""The two false alarm questions, for every ``method``, in the user's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy.units import UnitBase

from .. import _limits
from .._threads import single_blas
from .._typing import Array, Numbers, Record, Values
from ..models import _BUILT_IN
from ..significance.analytic import AnalyticLaw, effective_width
from ..significance.simulated import bootstrap_distribution
from ..significance.tail import SimulatedLaw
from ..spectral.multiterm import Terms
from ..spectral.normalization import NORMALIZATIONS, from_standard, to_standard
from ..spectral.regression import Regression
from .advice import Seen, advise, advise_on_peak, refuse_impossible_power
from .certain import allow_for_certain_signals
from .fit_cache import FitCache
from .noise_fit import NoiseFit
from .options import ALL, BAND, Options, check_choice, frequencies, probabilities
from .units import in_unit, with_unit

_WHITE = ("baluev", "davies", "naive", "single", "bootstrap")
_RED = ("whittle", "whittle-auto", *(f"whittle-{name}" for name in _BUILT_IN))
_BOOTSTRAP = {"n_draws": "n_bootstraps", "rng": "random_seed"}


def gather(method: str, given: Options, method_kwds: Record | None) -> Options:
    """Merge keywords with ``method_kwds``, and check them against the method."""
    summed = isinstance(method, str) and method.startswith("whittle-") and "+" in method
    check_choice("method", "whittle" if summed else method, _WHITE + _RED)
    merged = given.given()
    aliases = {v: k for k, v in _BOOTSTRAP.items()}
    for key, value in (method_kwds or {}).items():
        name = aliases.get(key, key)
        if name not in ALL or name in BAND:
            known = ", ".join([*aliases, *(n for n in ALL if n not in BAND)])
            raise ValueError(
                f"Unknown key {key!r} in method_kwds. The keys are {known}."
            )
        if value is not None and merged.setdefault(name, value) is not value:
            raise ValueError(
                f"{name} is given twice: as an argument and in method_kwds."
            )
    if method in _WHITE:
        idle = {"scope": "global", "progress": False}
        usable = BAND + (tuple(_BOOTSTRAP) if method == "bootstrap" else ())
        for name, value in merged.items():
            if name not in usable and not (name in idle and value == idle[name]):
                raise ValueError(
                    f"method={method!r} assumes white noise and cannot honour {name}. "
                    "Leave it out, or use a red-noise method such as 'whittle-ar1'."
                )
    elif method != "whittle" and "noise" in merged:
        if (
            not isinstance(merged["noise"], str)
            or f"whittle-{merged['noise']}" != method
        ):
            raise ValueError(
                f"method={method!r} already names the noise. With noise=, use "
                "method='whittle'."
            )
    else:
        merged.setdefault("noise", method.partition("-")[2] or "auto")
    return Options(**merged)


def parent_arguments(options: Options) -> Record:
    """Return the keyword arguments that ask astropy the same question."""
    merged = options.given()
    keywords = {new: merged[old] for old, new in _BOOTSTRAP.items() if old in merged}
    return {name: merged[name] for name in BAND if name in merged} | {
        "method_kwds": keywords
    }


def as_standard(
    power: Values, unit: UnitBase | str, normalization: str, chi2: float
) -> Array:
    """Return a user's powers in the 'standard' normalization."""
    values = in_unit("power", power, unit)
    if np.isnan(values).any():
        raise ValueError("power must not be NaN.")
    return to_standard(np.maximum(values, 0), normalization, chi2)


class FalseAlarmTest:
    """One call's method and options, on one object's data."""

    def __init__(
        self,
        cache: FitCache,
        normalization: str,
        method: str,
        options: Options,
        seen: Sequence[Seen],
        terms: Terms | None = None,
    ) -> None:
        check_choice("normalization", normalization, NORMALIZATIONS)
        self._fit_cache, self._method, self._normalization = (
            cache,
            method,
            normalization,
        )
        self._options = options
        self._data, self._frequency = cache.data, None
        self._seen, self._terms = seen, terms
        if terms and not terms.harmonics > 0:
            raise ValueError("With no terms there is no periodogram: raise nterms.")
        if terms and cache.data.series.degrees_of_freedom < 2 * terms.harmonics + 3:
            raise ValueError(
                f"Too few points for {terms.harmonics} terms: {len(cache.data.t)}."
            )
        if options.frequency is not None:
            pointwise = options.scope == "pointwise"
            _limits.check_size(
                np.size(options.frequency),
                _limits.MAX_POINTWISE_FREQUENCIES
                if pointwise
                else _limits.MAX_FREQUENCIES,
                f"frequencies for scope={options.scope!r}",
                "Ask for fewer in frequency.",
            )
            self._frequency = frequencies(self._data, options.frequency)
        elif options.scope == "pointwise":
            raise ValueError("scope='pointwise' needs frequency: say where to test.")
        self._band = options.band(self._data, self._frequency)
        self._unit = self._data.power_unit(normalization)
        # astropy's closed forms take the error bars at their word for 'psd' power.
        self._known = normalization == "psd" and method in _WHITE[:-1]

    def _white_distribution(self) -> AnalyticLaw | SimulatedLaw:
        """Return astropy's distribution, less the nuisance columns' freedom."""
        series, band = self._data.series, self._band
        if self._method == "bootstrap":
            runner = self._fit_cache.runner(self._options)
            return self._fit_cache.cached(
                ("bootstrap", band, runner.n_draws, runner.seed),
                lambda: bootstrap_distribution(series, band, runner),
            )
        band = replace(band, minimum=0, maximum=band.grid()[-1])
        width = band.maximum * series.scales.span
        if self._method != "naive":
            width = effective_width(Regression.weighted(series), band)
        freedom = None if self._known else series.degrees_of_freedom
        return AnalyticLaw(freedom, width, self._method)

    def _ask(self, what: str, values: Array) -> Array:
        if self._method in _WHITE:
            return getattr(self._white_distribution(), what)(values)
        null, runner = self._fit_cache.null(self._options, self._band, self._terms)
        grid = None if self._frequency is None else self._frequency.ravel()
        # A fit that is handed over, and the paper's recipe, are used as they are.
        if (
            grid is not None
            and null.both
            and not isinstance(self._options.noise, NoiseFit)
        ):
            arguments = self._fit_cache, null, self._band, runner
            self._fit_cache.cached(
                ("certain", null), lambda: allow_for_certain_signals(*arguments)
            )
        return getattr(null, what)(
            values, grid, self._options.scope or "global", runner
        )

    @single_blas()
    def level(self, false_alarm_probability: Values) -> Numbers:
        wanted = probabilities("false_alarm_probability", false_alarm_probability)
        shape = wanted.shape + getattr(self._frequency, "shape", ())
        _limits.check_size(
            np.prod(shape, dtype=float), _limits.MAX_VALUES, "levels", ""
        )
        level = np.empty(shape)
        if level.size:
            level = self._ask("level", wanted.reshape(-1, 1)).reshape(shape)
        if not self._known:
            level = from_standard(level, self._normalization, self._data.chi2)
        return with_unit(level[()], self._unit)

    @single_blas()
    def probability(self, power: Values) -> Numbers:
        z = as_standard(power, self._unit, self._normalization, self._data.chi2)
        z = z * self._data.chi2 / 2 if self._known else z
        if self._method not in _WHITE and z.size:
            null, _ = self._fit_cache.null(self._options, self._band, self._terms)
            refuse_impossible_power(power, z.max(), self._normalization, null.both)
        where = np.zeros((), int) if self._frequency is None else self._frequency
        try:
            z, index = np.broadcast_arrays(
                z, np.arange(where.size).reshape(where.shape)
            )
        except ValueError:
            raise ValueError(
                f"power has shape {z.shape} and frequency {where.shape}. They must "
                "broadcast: give the frequency of each power."
            ) from None
        result = np.empty(z.size)
        if z.size:
            # A column for each frequency, with all the powers that belong to it.
            order = np.argsort(index.ravel(), kind="stable").reshape(where.size, -1).T
            result[order] = self._ask("probability", z.ravel()[order])
        if z.size and self._method not in _WHITE and not self._terms:
            null, runner = self._fit_cache.null(self._options, self._band)
            flat = result if self._frequency is None else None
            advise(
                self._fit_cache,
                self._normalization,
                self._band,
                self._seen,
                z.ravel(),
                flat,
                null,
                runner,
            )
        # A whole array of powers is no one peak, so it gets no advice on one.
        if z.size == 1 and self._method not in _WHITE and self._frequency is not None:
            advise_on_peak(self._fit_cache, self._frequency.item(), result.item())
        return result.reshape(z.shape)[()]
