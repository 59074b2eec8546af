"""What a search starts from: its visits, its indicators and its noise model."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import leaves
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import AR1, Matern, QuasiPeriodic, Rotation, White
from ..models._smooth import Smooth, VerySmooth
from ..series import Series
from ..series.filters import filter_scales, on_one_scale
from ..spectral.factor import DiagonalFactor
from ..spectral.regression import Regression
from .band import OUTSIDE, SearchBand, highest_frequency, nightly
from .indicators import Indicator, cleaned
from .loop import Search
from .origins import StellarRotation
from .request import Request
from .selection import fit_noise
from .signals.kinds import KINDS
from .solution import Solution
from .solver import Solver
from .trials import log_expected
from .view import View
from .visits import VISIT_DAYS, Visits, visit_numbers

#: Planets that each fail can pass together, so several may fail in a row.
_PATIENCE = 3
DRIFT = "drift 1", "drift 2"
# Velocities follow a spot's slope too, which strengthens the harmonics.
_HARMONICS = {"second": 0.8, "third": 0.5}
#: Granulation, and harmonics above the third, last this share of a rotation.
_BRIEF = 1 / 12
#: Above so many points, a smooth term is added to the noise for this Δ ln L.
_DENSE, _SMOOTH_PENALTY = 200, 6.0
#: A rotation is certain if two indicators agree to this share, or one has this Δ ln L.
_AGREE, _CERTAIN = 0.15, 20.0
_OBVIOUS = np.log(1e-5)  # false alarms
_VERY_SMOOTH_PENALTY = 4.0  # since a few turns of a spotted star look like that
_FEW = 15  # degrees of freedom, which cannot spare a smooth term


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
    #: The fit with no signal, if choosing the noise has made it already.
    noise_alone: Solution | None = None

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

    def search(self, state: Array | None = None) -> Search:
        """Return the search; its noise is followed most closely near ``state``."""
        request, model, series = self.request, self.noise, self.visits.series
        if isinstance(model, Fit):
            noise, held = model.noise, model.x[0]
        else:
            focus = None if state is None else state[: len(model.param_names)]
            spec = replace(request.specify(model), focus=focus)
            noise, held = GaussianNoise(spec, series, per_instrument=True), None
        band, optional = SearchBand.of(series, request), self.optional_columns()
        drift = tuple(name for name in DRIFT if name in optional)
        # A light curve's noise has more terms, some of which slowly vanish in a fit.
        tolerance = 0.2 if request.light_curve else Solver.tolerance
        return Search(
            solver=Solver(noise, band.limits, optional, drift, held, tolerance),
            band=band,
            kinds=KINDS[request.signal],
            threshold=log_expected(request.probability),
            max_peaks=request.max_peaks,
            reported=request.reported,
            patience=1 if request.light_curve else _PATIENCE,
            progress=request.progress,
        )


def _extendable(noise: Fit | Model) -> bool:
    """Tell whether terms may be added: a sum would rename what a tie refers to."""
    if isinstance(noise, Fit) or any(noise.tied.values()):
        return False
    return not any(type(p) is White and p.amplitude.fixed for p in leaves(noise))


def has_period(noise: Fit | Model) -> bool:
    """Tell whether a noise has a term for rotation."""
    model = noise.noise.space.spec.model if isinstance(noise, Fit) else noise
    return any(isinstance(part, (QuasiPeriodic, Rotation)) for part in leaves(model))


def _widened(series: Series, request: Request) -> Request:
    """Widen the band to a light curve's, if an obvious peak lies beyond it."""
    top = highest_frequency(series, request.day, light_curve=True)
    if not request.may_widen or top <= request.band.maximum:
        return request
    wider = replace(request, band=replace(request.band, maximum=top))
    errors = np.zeros(len(series)) if series.errors is None else series.errors
    white = Regression(
        series.t, DiagonalFactor(np.sqrt(0.5 + errors**2)), series.design
    )
    view = View(series, white, [], SearchBand.of(series, wider))
    share = np.minimum(2 * view.rough_gains / len(series), 0.99)
    gains, beyond = (
        -view.freedom / 2 * np.log1p(-share),
        view.band.grid > request.band.maximum,
    )
    best = gains[beyond].max(initial=0)
    obvious = view.band.wide.log_false_alarms(top, best) < _OBVIOUS
    return wider if obvious and best > gains[~beyond].max() + OUTSIDE else request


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
        fastest = max([request.band.maximum, *request.known])
        found = visit_numbers(series, min(VISIT_DAYS * request.day, 0.2 / fastest))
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
    agreeing = sum(abs(other[2] / period - 1) < _AGREE for other in found)
    seen = StellarRotation(float(period), name, agreeing > 1 or gain > _CERTAIN)
    fixed["coherence"] = True
    return Rotation(period=period, coherence=coherence, **_HARMONICS, fixed=fixed), seen


def _is_smooth(series: Series) -> bool:
    """Tell whether neighbouring points of a filter share most of the variance."""
    y = series.y[np.argsort(series.groups, kind="stable")]
    return bool(np.median(np.abs(np.diff(y))) < np.median(np.abs(y - np.median(y))))


def prepare(series: Series, request: Request) -> Setup:
    """Average the visits, fit the indicators, and choose the noise model."""
    request = _widened(series, request)
    scales = np.ones(len(series.nuisance.labels))
    if request.light_curve and len(scales) > 1 and _adaptable(series, request):
        scales = filter_scales(series)
        series = on_one_scale(series, scales)
    visits = _visits(series, request)
    values = {n: cleaned(v, series.groups) for n, v in request.indicators.items()}
    fits = (Indicator.of(n, visits.means(v), visits.series) for n, v in values.items())
    indicators = [indicator for indicator in fits if indicator]
    if request.rotation is not None:
        indicators = [indicator.with_rotation(request.day) for indicator in indicators]

    model, rotation = request.noise, _rotation(request, indicators)
    if rotation and _extendable(model) and not has_period(model):
        brief = AR1(tau=_BRIEF * rotation[0].period.value, fixed={"tau": True})
        model = model + rotation[0] + brief
    offered = (indicator.columns(visits.series.t) for indicator in indicators)
    setup = Setup(
        request=request,
        scales=scales,
        visits=visits,
        indicators=indicators,
        indicator_values={i.name: values[i.name] for i in indicators},
        regressors={name: own for columns in offered for name, own in columns.items()},
        noise=model,
        rotation=rotation and rotation[1],
    )
    return _with_smooth_noise(setup) if request.auto_noise else setup


def _with_smooth_noise(setup: Setup) -> Setup:
    """Add the smooth term that suits the data, lest each of its wiggles get a row."""
    request, series = setup.request, setup.visits.series
    penalties: dict[type[Model] | None, float] = {None: 0}
    if not request.light_curve:
        if len(series) > _DENSE and not nightly(setup.visits.exposures, request.day):
            penalties[Matern] = _SMOOTH_PENALTY
    elif series.degrees_of_freedom - len(setup.scales) > _FEW:
        penalties = {Smooth: 0}
    if (Matern in penalties or Smooth in penalties) and _is_smooth(series):
        penalties[VerySmooth] = max(penalties.values()) + _VERY_SMOOTH_PENALTY
    choices = [
        replace(setup, noise=setup.noise + term()) if term else setup
        for term in penalties
    ]
    if len(choices) == 1:
        return choices[0]
    solvers = [choice.search().solver for choice in choices]
    fits = [fit_noise(solver) for solver in solvers]
    scores = np.array([s.nll(fit) for s, fit in zip(solvers, fits, strict=True)])
    best = int(np.argmin(np.add(scores, [*penalties.values()])))
    return replace(choices[best], noise_alone=fits[best])
