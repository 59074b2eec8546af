"""The two false alarm questions, for every ``method``, in the user's units."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from astropy.units import UnitBase

from ... import _limits
from ..._blocks import Runner
from ..._threads import single_blas
from ..._typing import Array, Numbers, Record, Scalar, Values
from ...models import _BUILT_IN
from ...significance.analytic import AnalyticLaw, effective_width
from ...significance.null import NullDistribution
from ...significance.simulated import bootstrap_distribution
from ...significance.tail import SimulatedLaw
from ...spectral.multiterm import Terms
from ...spectral.normalization import NORMALIZATIONS, from_standard, to_standard
from ...spectral.regression import Regression
from ..arguments.options import (
    ALL,
    BAND,
    Options,
    check_choice,
    frequencies,
    probabilities,
)
from ..arguments.units import in_unit, with_unit
from ..noise.cache import FitCache
from ..noise.fit import NoiseFit
from .advice import (
    Seen,
    advise,
    advise_on_peak,
    advise_on_wild_points,
    refuse_impossible_power,
)
from .certain import allow_for_certain_signals

_WHITE = ("baluev", "davies", "naive", "single", "bootstrap")
_RED = ("whittle", "whittle-auto", *(f"whittle-{name}" for name in _BUILT_IN))
_BOOTSTRAP = {"n_draws": "n_bootstraps", "rng": "random_seed"}


def _merged(given: Options, method_kwds: Record | None) -> Record:
    """Return the options that are set, as keywords or in ``method_kwds``."""
    merged = given.given()
    our_names = {theirs: ours for ours, theirs in _BOOTSTRAP.items()}
    allowed = [*our_names, *(name for name in ALL if name not in BAND)]
    for key, value in (method_kwds or {}).items():
        if key not in allowed:
            raise ValueError(
                f"Unknown key {key!r} in method_kwds. "
                f"The keys are {', '.join(allowed)}."
            )
        name = our_names.get(key, key)
        if value is None:
            continue
        if name in merged and merged[name] is not value:
            raise ValueError(
                f"{name} is given twice: as an argument and in method_kwds."
            )
        merged[name] = value
    return merged


def _refuse_red_noise_options(method: str, options: Record) -> None:
    """Refuse what one of astropy's methods would otherwise ignore."""
    usable = [*BAND, *_BOOTSTRAP] if method == "bootstrap" else BAND
    harmless = {"scope": "global", "progress": False}
    for name, value in options.items():
        if name in usable or (name in harmless and value == harmless[name]):
            continue
        raise ValueError(
            f"method={method!r} assumes white noise and cannot honour {name}. "
            "Leave it out, or use a red-noise method such as 'whittle-ar1'."
        )


def gather(method: str, given: Options, method_kwds: Record | None) -> Options:
    """Return all the options of a call. With astropy's methods ``noise`` is None."""
    is_a_sum = (
        isinstance(method, str) and method.startswith("whittle-") and "+" in method
    )
    if not is_a_sum:
        check_choice("method", method, _WHITE + _RED)
    options = _merged(given, method_kwds)
    if method in _WHITE:
        _refuse_red_noise_options(method, options)
        return Options(**options)
    named = method.partition("-")[2]  # as in whittle-ar1
    noise = options.setdefault("noise", named or "auto")
    if named and not (isinstance(noise, str) and noise == named):
        raise ValueError(
            f"method={method!r} already names the noise. With noise=, use "
            "method='whittle'."
        )
    return Options(**options)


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
        fastest_seen: Scalar | None,
        terms: Terms | None = None,
    ) -> None:
        check_choice("normalization", normalization, NORMALIZATIONS)
        self._fit_cache, self._options = cache, options
        self._method, self._normalization = method, normalization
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
        # astropy's methods, and the paper's recipe, keep to the band that is given.
        recipes = options.recipe, getattr(options.noise, "recipe", None)
        if method in _WHITE or "published" in recipes:
            fastest_seen = None
        self._band = options.band(self._data, self._frequency, fastest_seen)
        self._unit = self._data.power_unit(normalization)
        # astropy's closed forms take the error bars at their word for 'psd' power.
        self._trusts_errors = normalization == "psd" and method in _WHITE[:-1]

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
        freedom = None if self._trusts_errors else series.degrees_of_freedom
        return AnalyticLaw(freedom, width, self._method)

    def _null(self) -> tuple[NullDistribution, Runner]:
        """Fit the noise, and return the distribution of its periodogram."""
        cache = self._fit_cache
        advise_on_wild_points(cache)
        null, runner = cache.null(self._options, self._band, self._terms)
        # A fit that is handed over, and the paper's recipe, are used as they are.
        is_ours = null.both and not isinstance(self._options.noise, NoiseFit)
        if is_ours and self._frequency is not None:
            mend = partial(
                allow_for_certain_signals, cache.data, null, self._band, runner
            )
            cache.cached(("certain", null), mend)
        return null, runner

    def _ask(self, what: str, values: Array) -> Array:
        """Return the 'level' of some probabilities, or the 'probability' of powers."""
        if self._method in _WHITE:
            return getattr(self._white_distribution(), what)(values)
        null, runner = self._null()
        grid = None if self._frequency is None else self._frequency.ravel()
        scope = self._options.scope or "global"
        return getattr(null, what)(values, grid, scope, runner)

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
        if not self._trusts_errors:
            level = from_standard(level, self._normalization, self._data.chi2)
        return with_unit(level[()], self._unit)

    def _probabilities(self, powers: Array) -> Array:
        """Return those of 'standard' powers, broadcast against their frequencies."""
        shape = () if self._frequency is None else self._frequency.shape
        count = int(np.prod(shape))
        try:
            powers, index = np.broadcast_arrays(powers, np.arange(count).reshape(shape))
        except ValueError:
            raise ValueError(
                f"power has shape {powers.shape} and frequency {shape}. They must "
                "broadcast: give the frequency of each power."
            ) from None
        found = np.empty(powers.size)
        if powers.size:
            # A column for each frequency, with all the powers that belong to it.
            columns = np.argsort(index.ravel(), kind="stable").reshape(count, -1).T
            found[columns] = self._ask("probability", powers.ravel()[columns])
        return found.reshape(powers.shape)

    def _advise(self, powers: Array, found: Array) -> None:
        """Warn if the answer is true, but may be to another question than was meant."""
        cache, frequency = self._fit_cache, self._frequency
        if not self._terms:
            powers = np.broadcast_to(powers, found.shape).ravel()
            unplaced = found.ravel() if frequency is None else None
            arguments = self._normalization, self._seen, powers, unplaced
            advise(cache, *arguments, *self._null())
        if frequency is not None and found.size == 1:  # an array of powers is no peak
            advise_on_peak(cache, frequency.item(), found.item())

    @single_blas()
    def probability(self, power: Values) -> Numbers:
        powers = as_standard(power, self._unit, self._normalization, self._data.chi2)
        if self._trusts_errors:
            powers = powers * self._data.chi2 / 2
        if self._method in _WHITE or not powers.size:
            return self._probabilities(powers)[()]
        is_bounded = self._null()[0].both
        refuse_impossible_power(power, powers.max(), self._normalization, is_bounded)
        found = self._probabilities(powers)
        if found.size:
            self._advise(powers, found)
        return found[()]
