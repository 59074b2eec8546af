"""What a search is asked."""

from collections.abc import Callable
from dataclasses import dataclass

from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.likelihood import Fit
from ..spectral.band import Band


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What to search for, in the data's units."""

    signal: str  # a key of KINDS
    band: Band
    #: The frequencies that get rows; wider than the band where that is the default.
    reported: tuple[float, float]
    #: Whether nothing says what the values are, so that they are taken for velocities.
    is_guessed: bool
    probability: float
    max_peaks: int
    velocities: bool  # whether the values may be
    day: float | None
    time_unit: str
    normalization: str
    #: A model, or a fit that is used as it is.
    noise: Fit | Model
    auto_noise: bool  # whether the model may gain a smooth part
    specify: Callable[[Model], ModelSpec]
    known: Array  # frequencies
    #: Frequencies, each with its time of transit from mid-span.
    transits: list[tuple[float, float]]
    indicators: dict[str, Array]
    rotation: float | str | None
    #: The sign of a dimming: 1 in magnitudes, -1 in fluxes, and 0 if it is not known.
    dimming: int = 0
    #: Peaks are sought up to this frequency, though all the band's trials count.
    fastest_sought: float = float("inf")
    #: Is told the frequency of each signal as it is found.
    progress: Callable[[float], object] = float

    @property
    def light_curve(self) -> bool:
        return self.signal == "periodic"
