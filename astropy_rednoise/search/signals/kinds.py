"""Which kinds each value of ``signal=`` looks for."""

from .base import Signal
from .eclipses import Eclipses
from .fourier import FourierSeries
from .keplerian import CircularOrbit
from .periodic import DoubleWave, PeriodicCurve
from .quasiperiodic import QuasiPeriodicSignal
from .sinusoid import Sinusoid

#: The first of each also stands for a known period.
KINDS: dict[str, tuple[type[Signal], ...]] = {
    "keplerian": (CircularOrbit,),
    "sinusoid": (Sinusoid, FourierSeries),
    "periodic": (PeriodicCurve, DoubleWave, Eclipses, QuasiPeriodicSignal),
}
