"""What a search is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.likelihood import Fit
from ..spectral.band import Band
from .signal import Signal


@dataclass(frozen=True, eq=False)
class Request:
    """What to search for, in the data's units."""

    band: Band
    #: The frequencies that get rows; wider than the band where that is the default.
    reported: tuple[float, float]
    probability: float
    most: int
    orbits: bool
    velocities: bool  # whether the values may be
    day: float | None
    #: The noise: a model, or a fit that is used as it is.
    noise: Fit | Model
    specify: Callable[[Model], ModelSpec]
    tell: Callable[[Signal], object]
    choose: bool = False  # whether the model may gain a smooth part
    known: Array = field(default_factory=lambda: np.zeros(0))
    indicators: dict[str, Array] = field(default_factory=dict)
    rotation: float | str | None = None


@dataclass(frozen=True, eq=False)
class Row:
    """A signal with its `elements`, on the series' scale, and its verdict."""

    signal: Signal
    elements: dict[str, float]
    fap: float
    origin: str = "candidate"
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Findings:
    """Arrays have a value for each point of the series, and are on its scale."""

    rows: list[Row]
    outside: list[Row]  # signals that pass, but not in the band
    rejected: Row | None
    window: Array
    visits: Array
    scatter: Array  # the variance of an exposure within its visit, beyond its error bar
    residuals: Array
    outliers: Array
    indicators: dict[str, Array]
    regressors: dict[
        str, Array
    ]  # those of their columns that earned a place in the fit
    drift: Array  # coefficients of 1, t, t^2 ...
    rotation: tuple[float, str] | None  # with the indicator that shows it
    cycle: tuple[float, str] | None
    noise: tuple[ModelSpec, Array]  # a state of the points' noise
    visit_noise: tuple[ModelSpec, Array]
    whiteness: float
