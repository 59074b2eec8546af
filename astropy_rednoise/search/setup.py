"""What a search starts from: its visits, its indicators and its noise model."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import leaves
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import AR1, Matern, QuasiPeriodic, Rotation, White
from ..series import Series
from .band import SearchBand, nightly
from .indicators import Indicator, cleaned
from .loop import Search
from .request import Request
from .selection import fit_noise
from .signals.kinds import KINDS
from .solver import Solver
from .trials import log_expected
from .visits import VISIT_DAYS, Visits, visit_numbers

DRIFT = "drift 1", "drift 2"
# Velocities follow a spot's slope too, which strengthens the harmonics.
_HARMONICS = {"second": 0.8, "third": 0.5}
#: Granulation, and harmonics above the third, last this share of a rotation.
_BRIEF = 1 / 12
#: Above so many points, a smooth term is added to the noise for this Δ ln L.
_DENSE, _SMOOTH_PENALTY = 200, 6.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """Everything that is decided before the first signal is proposed."""

    request: Request
    visits: Visits
    indicators: list[Indicator]
    #: Each indicator at each exposure, and the columns that they offer at each visit.
    indicator_values: dict[str, Array]
    regressors: dict[str, Array]
    noise: Fit | Model
    #: The rotation period, and the indicator that shows it.
    rotation: tuple[float, str] | None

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
        return Search(
            solver=Solver(noise, band.limits, optional, drift, held),
            band=band,
            kinds=KINDS[request.signal],
            threshold=log_expected(request.probability),
            max_peaks=request.max_peaks,
            progress=request.progress,
        )


def _extendable(noise: Fit | Model) -> bool:
    """Tell whether terms may be added: a sum would rename what a tie refers to."""
    if isinstance(noise, Fit) or any(noise.tied.values()):
        return False
    return not any(type(p) is White and p.amplitude.fixed for p in leaves(noise))


def _visits(series: Series, request: Request) -> Visits:
    numbers = np.arange(len(series))
    known = series.error_covariance is not None or not _extendable(request.noise)
    if not known and request.day and nightly(series, request.day):
        fastest = max([request.band.maximum, *request.known])
        found = visit_numbers(series, min(VISIT_DAYS * request.day, 0.2 / fastest))
        numbers = found if found.max() > series.design.shape[1] + 10 else numbers
    return Visits.of(series, numbers)


def _rotation(
    request: Request, indicators: list[Indicator]
) -> tuple[Rotation, str] | None:
    # With free harmonics, the noise could put all its power where a planet is.
    fixed = dict.fromkeys(("period", "second", "third"), True)
    if isinstance(request.rotation, float):
        return Rotation(period=request.rotation, **_HARMONICS, fixed=fixed), ""
    found = [(*i.rotation[::-1], i.name) for i in indicators if i.rotation]
    if not found:
        return None
    _, coherence, period, name = max(found)
    fixed["coherence"] = True
    return Rotation(period=period, coherence=coherence, **_HARMONICS, fixed=fixed), name


def prepare(series: Series, request: Request) -> Setup:
    """Average the visits, fit the indicators, and choose the noise model."""
    visits = _visits(series, request)
    values = {n: cleaned(v, series.groups) for n, v in request.indicators.items()}
    fits = (Indicator.of(n, visits.means(v), visits.series) for n, v in values.items())
    indicators = [indicator for indicator in fits if indicator]
    if request.rotation is not None:
        indicators = [indicator.with_rotation(request.day) for indicator in indicators]

    model, rotation = request.noise, _rotation(request, indicators)
    if rotation and _extendable(model):
        spots, periodic = rotation[0], (QuasiPeriodic, Rotation)
        if not any(isinstance(part, periodic) for part in leaves(model)):
            brief = AR1(tau=_BRIEF * spots.period.value, fixed={"tau": True})
            model = model + spots + brief
    offered = (indicator.columns(visits.series.t) for indicator in indicators)
    setup = Setup(
        request=request,
        visits=visits,
        indicators=indicators,
        indicator_values={i.name: values[i.name] for i in indicators},
        regressors={name: own for columns in offered for name, own in columns.items()},
        noise=model,
        rotation=rotation and (float(rotation[0].period.value), rotation[1]),
    )
    if request.auto_noise and len(series) > _DENSE and not nightly(series, request.day):
        # Dense times resolve noise that is smoother than AR(1), which would leave
        # each of its wiggles as a row.
        smooth = replace(setup, noise=model + Matern())
        solvers = setup.search().solver, smooth.search().solver
        rough, fine = (solver.nll(fit_noise(solver)) for solver in solvers)
        return smooth if rough - fine > _SMOOTH_PENALTY else setup
    return setup
