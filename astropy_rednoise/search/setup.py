"""What a search starts from: its visits, its indicators and its noise model."""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from astropy.modeling import Model

from .._typing import Array, Record
from ..fitting.components import leaves
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import AR1, QuasiPeriodic, Rotation, White
from ..models._smooth import Smooth, VerySmooth
from ..models._visit import Visit
from ..series import Series
from ..series.filters import filter_scales, on_one_scale
from .aliases import cadence_frequency
from .band import SearchBand, nightly
from .bins import bin_numbers
from .indicators import Indicator, StellarRotation, cleaned, rotation_periods
from .model.noise import SPOT_DAYS, NoiseModels, Term, Terms
from .model.solver import Solver
from .request import Request
from .thresholds import STRONG_GAIN, WIDEST_LINE
from .visits import VISIT_CYCLES, VISIT_DAYS, Visits, visit_numbers
from .widening import widened_at_sight

DRIFT = "drift 1", "drift 2"
LIGHT_CURVE_TERMS = AR1, Smooth, VerySmooth
# Velocities follow a spot's slope too, which strengthens the harmonics.
_HARMONICS = {"second": 0.8, "third": 0.5}
#: Where no indicator measures a rotation, its form is fitted within these ranges. Any
#: longer coherence would imitate a planet.
_SPOTS = {"coherence": (2, 5), "second": (0.4, 1), "third": (0.15, 0.6)}
#: The time scales of the smooth noise from spots that grow and fade, in days.
_SPOT_TAUS = 10.0, SPOT_DAYS / 2
#: Granulation, and harmonics above the third, last this share of a rotation.
_BRIEF = 1 / 12
#: Above so many points at a steady cadence, velocities may have smooth noise.
_DENSE = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """Everything that is decided before the first signal is proposed."""

    request: Request
    #: By which each filter has been divided.
    scales: Array
    visits: Visits
    indicators: list[Indicator]
    #: Each indicator at each exposure, and the columns that they offer at each visit.
    indicator_values: dict[str, Array]
    regressors: dict[str, Array]
    noise: Fit | Model
    rotation: StellarRotation | None
    #: Whether a noise that was given may get a rotation, as the default one does.
    may_rotate: bool = False

    def in_bins(self) -> "Setup | None":
        """Return the same for the bins of a dense light curve, if it can have any."""
        request, series = self.request, self.visits.series
        is_plain = request.auto_noise and not self.indicators and not self.rotation
        if not (request.light_curve and is_plain and _adaptable(series, request)):
            return None
        if cadence_frequency(series) is None:
            return None
        numbers = bin_numbers(series, max([request.band.minimum, *request.known]))
        if numbers is None:
            return None
        bins = Visits.of(series, numbers)
        nyquist = 0.5 / bins.series.scales.spacing
        return replace(
            self, visits=bins, request=replace(request, fastest_sought=nyquist)
        )

    def optional_columns(self, exposures: bool = False) -> dict[str, Array]:
        """Return the columns that a solution may choose, at visits or at exposures."""
        series = self.visits.exposures if exposures else self.visits.series
        rows = self.visits.numbers if exposures else slice(None)
        drift = {
            name: (2 * series.t / series.nuisance.span) ** k
            for k, name in enumerate(DRIFT, 1)
            if k > series.nuisance.trend
        }
        return drift | {name: own[rows] for name, own in self.regressors.items()}

    def model(self, terms: Terms) -> Model:
        """Return the noise model with some optional terms."""
        base = [self.noise]
        if self.request.auto_noise and self.request.light_curve:
            base = list(leaves(self.noise))[1:]  # its red noise is optional
        series, day = self.visits.series, self.request.day
        return with_terms(base, terms, series, day, self._may_have_spots)

    @property
    def _is_dense(self) -> bool:
        visits, day = self.visits, self.request.day
        return len(visits.series) > _DENSE and not nightly(visits.exposures, day)

    @property
    def _may_have_spots(self) -> bool:
        """Tell whether these are velocities that could show spots come and go."""
        request = self.request
        return request.signal == "keplerian" and nightly(
            self.visits.exposures, request.day
        )

    def _optional_terms(self) -> Terms:
        """Return the red terms that must earn their place, the roughest first."""
        request, visits = self.request, self.visits
        if not request.auto_noise:
            # A light curve's visits are not averaged, but their exposures share noise.
            has_visits = request.light_curve and nightly(visits.series, request.day)
            return (Visit,) if has_visits and _adaptable(visits.series, request) else ()
        if request.light_curve:
            return LIGHT_CURVE_TERMS
        if self._is_dense:
            return Smooth, VerySmooth
        return (Smooth,) if self._may_have_spots else ()

    def _rotation_periods(self) -> tuple[float, float] | None:
        """Return those at which the velocities themselves may show a rotation."""
        request = self.request
        if request.auto_noise:
            has_room = not (self.rotation or request.light_curve or self._is_dense)
        else:
            has_room = self.may_rotate and _extendable(self.noise)
        low, high = rotation_periods(self.visits.series, request.day)
        is_sought = request.rotation == "auto" and request.velocities
        return (low, high) if is_sought and has_room and 1.5 * low < high else None

    def with_noise(self, model: Model) -> "Setup":
        """Return the same with another noise, which treats rotation as this does."""
        if has_period(self.noise) and not has_period(model):
            model = reduce(operator.add, list(leaves(self.noise))[1:], model)
        return replace(
            self,
            request=replace(self.request, auto_noise=False),
            noise=model,
            may_rotate=bool(self._rotation_periods()) and not has_period(model),
        )

    def solver(self, state: Array | None = None) -> Solver:
        """Return the solver; its noise is followed most closely near ``state``."""
        request, series = self.request, self.visits.series

        def build(terms: Terms) -> GaussianNoise:
            model = self.model(terms)
            spec = request.specify(model)
            if state is not None and not request.auto_noise:
                given = len(model.param_names) - sum(
                    len(term.param_names) for term in terms
                )
                spec = replace(
                    spec, focus=np.r_[state[:given], model.parameters[given:]]
                )
            return GaussianNoise(spec, series, per_instrument=True)

        if isinstance(self.noise, Fit):
            noises = NoiseModels.only(self.noise.noise, held=self.noise.x[0])
        else:
            noises = NoiseModels(
                build,
                self._optional_terms(),
                rotation_periods=self._rotation_periods(),
                day=request.day,
            )
        band, optional = SearchBand.of(series, request), self.optional_columns()
        drift = tuple(name for name in DRIFT if name in optional)
        # A light curve's noise has more terms, some of which slowly vanish in a fit.
        tolerance = 0.1 if request.light_curve else Solver.tolerance
        return Solver(noises, band, optional, drift, tolerance)


def with_terms(
    base: list[Model], terms: Terms, series: Series, day: float | None, spots: bool
) -> Model:
    """Return the sum of some models and some optional terms.

    The smooth noise of ``spots`` lasts for weeks: a briefer one would take their
    rotation, and a longer one a slow planet.
    """
    bounds: dict[Term, Record] = {
        Visit: {"tau": (None, 2 * VISIT_DAYS * (day or 1))},
        Rotation: {"period": rotation_periods(series, day), **_SPOTS},
    }
    if spots and day:
        bounds[Smooth] = {"tau": tuple(tau * day for tau in _SPOT_TAUS)}
    parts = [*base, *(term(bounds=bounds.get(term, {})) for term in terms)]
    return reduce(operator.add, parts) if parts else White()


def _extendable(noise: Fit | Model) -> bool:
    """Tell whether terms may be added: a sum would rename what a tie refers to."""
    if isinstance(noise, Fit) or any(noise.tied.values()):
        return False
    return not any(type(p) is White and p.amplitude.fixed for p in leaves(noise))


def has_period(noise: Fit | Model) -> bool:
    """Tell whether a noise has a term for rotation."""
    model = noise.noise.space.spec.model if isinstance(noise, Fit) else noise
    return any(isinstance(part, (QuasiPeriodic, Rotation)) for part in leaves(model))


def _adaptable(series: Series, request: Request) -> bool:
    """Tell whether the noise still holds for averaged or rescaled points."""
    return series.error_covariance is None and _extendable(request.noise)


def _visits(series: Series, request: Request) -> Visits:
    numbers = np.arange(len(series))
    if (
        _adaptable(series, request)
        and not request.light_curve
        and request.day
        and nightly(series, request.day)
    ):
        fastest = max(
            [request.band.maximum, *request.known, *(f for f, _ in request.transits)]
        )
        found = visit_numbers(
            series, min(VISIT_DAYS * request.day, VISIT_CYCLES / fastest)
        )
        numbers = found if found.max() > series.design.shape[1] + 10 else numbers
    return Visits.of(series, numbers)


def _rotation(
    request: Request, indicators: list[Indicator]
) -> tuple[Rotation, StellarRotation] | None:
    # With free harmonics, the noise could put all its power where a planet is.
    fixed = dict.fromkeys(("period", "second", "third"), True)
    if isinstance(request.rotation, float):
        model = Rotation(period=request.rotation, **_HARMONICS, fixed=fixed)
        return model, StellarRotation(request.rotation, "", True)
    found = [(*i.rotation[::-1], i.name) for i in indicators if i.rotation]
    if not found:
        return None
    gain, coherence, period, name = max(found)
    # It is certain if two indicators agree on it, or if one shows it strongly.
    agreeing = sum(abs(other[2] / period - 1) < WIDEST_LINE for other in found)
    seen = StellarRotation(float(period), name, agreeing > 1 or gain > STRONG_GAIN)
    fixed["coherence"] = True
    return Rotation(period=period, coherence=coherence, **_HARMONICS, fixed=fixed), seen


def prepare(series: Series, request: Request) -> Setup:
    """Average the visits, fit the indicators, and choose the noise model."""
    request = widened_at_sight(series, request)
    scales = np.ones(len(series.nuisance.labels))
    if request.light_curve and len(scales) > 1 and _adaptable(series, request):
        scales = filter_scales(series)
        series = on_one_scale(series, scales)
    visits = _visits(series, request)
    values = {n: cleaned(v, series.groups) for n, v in request.indicators.items()}
    band = SearchBand.of(visits.series, request)
    fits = (Indicator.of(n, visits.means(v), band) for n, v in values.items())
    indicators = [indicator for indicator in fits if indicator]
    if request.rotation is not None:
        indicators = [indicator.with_rotation(request.day) for indicator in indicators]

    model, rotation = request.noise, _rotation(request, indicators)
    if rotation and _extendable(model) and not has_period(model):
        brief = AR1(tau=_BRIEF * rotation[0].period.value, fixed={"tau": True})
        model = model + rotation[0] + brief
    offered = (indicator.columns(visits.series.t) for indicator in indicators)
    return Setup(
        request=request,
        scales=scales,
        visits=visits,
        indicators=indicators,
        indicator_values={i.name: values[i.name] for i in indicators},
        regressors={name: own for columns in offered for name, own in columns.items()},
        noise=model,
        rotation=rotation and rotation[1],
    )
