"""Which kinds each value of ``signal=`` looks for, and how signals are saved."""

from dataclasses import asdict

import numpy as np

from ..._typing import Record
from .base import Signal
from .eclipses import Eclipses
from .fourier import FourierSeries
from .keplerian import CircularOrbit, EccentricOrbit
from .periodic import DoubleWave, PeriodicCurve
from .quasiperiodic import QuasiPeriodicSignal
from .sinusoid import Sinusoid

#: The first of each also stands for a known period.
KINDS: dict[str, tuple[type[Signal], ...]] = {
    "keplerian": (CircularOrbit,),
    "sinusoid": (Sinusoid, FourierSeries),
    "periodic": (PeriodicCurve, DoubleWave, Eclipses, QuasiPeriodicSignal),
}


def _defined(base: type[Signal]) -> dict[str, type[Signal]]:
    found = {base.__name__: base}
    for child in base.__subclasses__():
        found |= _defined(child)
    return found


def signal_record(signal: Signal) -> Record:
    """Return a signal as plain data."""
    fields = {
        name: np.asarray(value).tolist() for name, value in asdict(signal).items()
    }
    return {"kind": type(signal).__name__} | fields


def signal_from(record: Record) -> Signal:
    """Return the signal of `signal_record`, or one that version 0.2.0 saved."""
    fields: Record = {
        k: np.array(v) if isinstance(v, list) else v for k, v in record.items()
    }
    if "kind" in fields:
        return _defined(Signal)[fields.pop("kind")](**fields)  # type: ignore[type-abstract]
    if (eccentric := fields.pop("eccentric")) is not None:
        return EccentricOrbit(k=eccentric[0], h=eccentric[1], **fields)
    return (FourierSeries if fields["harmonics"] > 1 else Sinusoid)(**fields)
