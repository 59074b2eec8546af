"""The table of significant peaks, and detection limits."""

from dataclasses import replace

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked

from .._progress import progress_bar
from .._threads import single_blas
from .._typing import Record, Values
from .._warnings import warn
from ..models.base import FREQUENCY, TIME, VALUE
from ..search.aliases import alias_periods, fundamental, nyquist, window_peaks
from ..search.engine import Peak, Search
from ..spectral.band import Band
from ..spectral.normalization import from_standard
from .fit_cache import FitCache
from .inputs import whole_number
from .noise_fit import NoiseFit, NoiseLike
from .observations import Observations
from .options import Options, probabilities
from .peak_table import PeakTable

_FORMATS = {"period": ".6g", "frequency": ".6g", "amplitude": ".3g", "power": ".4g"}


def _columns(peaks: list[Peak], data: Observations, normalization: str) -> Record:
    frequency, units = np.array([peak.frequency for peak in peaks]), data.units
    power = [from_standard(np.array(p.power), normalization, p.chi2) for p in peaks]
    return {
        "period": units.attach(1 / frequency, TIME),
        "frequency": units.attach(frequency, FREQUENCY),
        "amplitude": units.attach(
            np.array([peak.amplitude for peak in peaks]) * data.series.scale, VALUE
        ),
        "power": np.array(power, dtype=float),
        "fap": np.array([peak.probability for peak in peaks]),
    }


def _table(peaks: list[Peak], data: Observations, normalization: str) -> QTable:
    table, units = PeakTable(_columns(peaks, data, normalization)), data.units
    frequency, span = (
        np.array([peak.frequency for peak in peaks]),
        data.series.scales.span,
    )
    window = window_peaks(data.series, units.day) if units.day else np.zeros(0)
    table["aliases"] = units.attach(alias_periods(frequency, window), TIME)
    if table["aliases"].size:
        table["aliases"].info.format = ".5g"
    else:  # astropy cannot save and read a 2-D column with nothing in it
        table["aliases"] = np.fromiter(np.empty((len(peaks), 0)), object, len(peaks))
    bases = [
        fundamental(value, frequency[:k], span) for k, value in enumerate(frequency)
    ]
    harmonic = 1 / np.array(bases, dtype=float)
    masked = MaskedColumn if units.time == u.one else Masked
    table["harmonic_of"] = masked(units.attach(harmonic, TIME), mask=np.isnan(harmonic))
    for name, style in (_FORMATS | {"fap": ".2g"}).items():
        table[name].info.format = style
    return table


def _search_band(data: Observations, options: Options) -> Band:
    """Stop the default band at Nyquist on even times, where aliases are exact."""
    band, top = options.band(data), nyquist(data.series)
    untouched = options.maximum_frequency is None and options.nyquist_factor in (
        None,
        5,
    )
    if untouched and band.minimum < top < band.maximum:
        band = replace(band, maximum=top)
    return replace(band, minimum=band.minimum or band.step / 2)


@single_blas()
def find_peaks(
    cache: FitCache,
    normalization: str,
    false_alarm_probability: Values,
    noise: NoiseLike,
    max_peaks: int,
    options: Options,
) -> QTable:
    threshold = probabilities(
        "false_alarm_probability", false_alarm_probability, single=True
    )
    max_peaks = whole_number("max_peaks", max_peaks, 1, 100)
    data = cache.data
    band = _search_band(data, options)
    selected = cache.whitening_noise(noise, options, band)
    refit = not selected.given and any(
        len(f.noise.lower) for f in selected.ranking.fits
    )
    with progress_bar(options.progress, "search", "peak", None) as advance:
        search = Search(selected.ranking, band, refit, advance)
        found = search.run(float(threshold), max_peaks)
    if found.full:
        warn(
            f"The search stopped at {len(found.peaks)} peak(s) and another still "
            "passes. Raise max_peaks, or try a richer noise model."
        )

    fit = selected.best
    if refit:
        fit = NoiseFit._of(data, fit._recipe, found.noise, fit._seed)
    table = _table(found.peaks, data, normalization)
    rejected = found.rejected and _columns([found.rejected], data, normalization)
    table.meta.update(
        false_alarm_probability=float(threshold),
        minimum_frequency=data.units.attach(float(band.minimum), FREQUENCY),
        maximum_frequency=data.units.attach(float(band.maximum), FREQUENCY),
        noise={"model": fit._name, "parameters": fit.parameters},
        best_rejected=rejected
        and {
            k: v[0] if hasattr(v, "unit") else float(v[0]) for k, v in rejected.items()
        },
    )
    return table
