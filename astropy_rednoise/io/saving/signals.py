"""The schema of a saved signal. Its names are the file's own, and never change."""

import numpy as np

from ..._typing import Record
from ...search.signals.base import Signal
from ...search.signals.combination import Combination
from ...search.signals.eclipses import Eclipses
from ...search.signals.event import Event
from ...search.signals.fourier import FourierSeries
from ...search.signals.keplerian import CircularOrbit, EccentricOrbit, TransitingOrbit
from ...search.signals.kinds import KINDS
from ...search.signals.periodic import DoubleWave, PeriodicCurve
from ...search.signals.quasiperiodic import QuasiPeriodicSignal
from ...search.signals.sinusoid import Sinusoid

# Each key of the file, with the field that holds it.
_EVERY_KIND = {
    "frequency": "frequency",
    "coefficients": "coefficients",
    "harmonics": "harmonics",
    "period_is_known": "known",
    "period_is_fixed": "held",
    "log_evidence_of_other_shapes": "log_weight",
    "number": "label",
}
_FILTERED = {"effective_parameters": "determined", "reference_filter": "reference"}
_CURVE = _FILTERED | {
    "fourier_coefficients": "profiles",
    "prior_shape": "form",
    "phase_of_symmetry": "centre",
    "prior_filter_differences": "differences",
    "prior_width": "width",
}
_ECLIPSES = _FILTERED | {
    "phases": "centres",
    "half_widths": "half_widths",
    "smooth_harmonics": "detail",
    "prior_widths": "widths",
}
_QUASIPERIODIC = {
    "coherence_cycles": "coherence",
    "harmonic_variances": "variances",
    "mean_variance": "level",
    "times": "times",
    "weights": "weights",
}
_EVENT = {
    "start": "start",
    "outline": "outline",
    "terms": "detail",
    "prior_width": "width",
}
_SCHEMA: dict[str, tuple[type[Signal], dict[str, str]]] = {
    "sinusoid": (Sinusoid, {}),
    "fourier series": (FourierSeries, {}),
    "circular orbit": (CircularOrbit, {}),
    "eccentric orbit": (EccentricOrbit, {"e_cos": "k", "e_sin": "h"}),
    "transiting orbit": (TransitingOrbit, {"conjunction": "conjunction"}),
    "smooth curve": (PeriodicCurve, _CURVE),
    "double wave": (DoubleWave, _CURVE),
    "eclipses": (Eclipses, _ECLIPSES),
    "quasi-periodic": (QuasiPeriodicSignal, _QUASIPERIODIC),
    "combination": (Combination, {"multiples": "orders"}),
    "event": (Event, _EVENT),
}


def _schema() -> dict[str, tuple[type[Signal], dict[str, str]]]:
    """A new kind with no fields of its own goes by its shape."""
    listed = [kind for kind, _ in _SCHEMA.values()]
    new = [kind for kinds in KINDS.values() for kind in kinds if kind not in listed]
    return {kind.shape: (kind, {}) for kind in new} | _SCHEMA


def signal_record(signal: Signal) -> Record:
    """Return a signal as plain data."""
    name, keys = next(
        (n, own) for n, (kind, own) in _schema().items() if kind is type(signal)
    )
    return {"kind": name} | {
        key: np.asarray(getattr(signal, field)).tolist()
        for key, field in (_EVERY_KIND | keys).items()
    }


def signal_from(record: Record) -> Signal:
    """Return the signal of `signal_record`."""
    kind, keys = _schema()[record["kind"]]
    fields: Record = {
        field: np.array(record[key]) if isinstance(record[key], list) else record[key]
        for key, field in (_EVERY_KIND | keys).items()
    }
    return kind(**fields)
