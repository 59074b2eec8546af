"""A whole search, from a series to its rows: the steps in order."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import ModelSpec, leaves
from ..fitting.gaussian import GaussianNoise
from ..fitting.likelihood import Fit
from ..models import AR1, Matern, QuasiPeriodic, Rotation, White
from ..models._visit import Visit
from ..series import Series
from ..spectral.band import Band
from . import visits as visiting
from .aliases import alias_shifts, nyquist, window_peaks
from .band import LONGEST, nightly
from .elements import elements, whiteness
from .engine import Search, Verdict
from .indicators import Indicator, cleaned
from .origins import cycle, origin
from .risk import probability
from .signal import Signal
from .solution import Solution, Solver

_VISIT_DAYS = 0.2
_DRIFT = "drift 1", "drift 2"
_BRIEF = 12  # of the rotation period
_DENSE, _SMOOTH_PRICE = 200, 6.0
# Velocities follow a spot's slope too, which strengthens the harmonics.
_HARMONICS = {"second": 0.8, "third": 0.5}
_RIVAL_ODDS = 100
_MOST_CYCLES = 10  # of a magnetic cycle, in the span


@dataclass(frozen=True, eq=False)
class Request:
    """What to search for, in the data's units."""

    band: Band
    #: The frequencies that get rows; wider than the band where that is the default.
    reported: tuple[float, float]
    probability: float
    most: int
    orbits: bool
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


def _extendable(noise: Fit | Model) -> bool:
    """Tell whether terms may be added: a sum would rename what a tie refers to."""
    if isinstance(noise, Fit) or any(noise.tied.values()):
        return False
    return not any(
        type(part) is White and part.amplitude.fixed for part in leaves(noise)
    )


def _visit_numbers(series: Series, request: Request) -> Array:
    own = np.arange(len(series))
    known = series.error_covariance is not None or not _extendable(request.noise)
    if known or not request.day or not nightly(series, request.day):
        return own
    fastest = max([request.band.maximum, *request.known])
    numbers = visiting.visit_numbers(
        series, min(_VISIT_DAYS * request.day, 0.2 / fastest)
    )
    return numbers if numbers.max() > series.design.shape[1] + 10 else own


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
    return Rotation(
        period=period,
        coherence=coherence,
        **_HARMONICS,
        fixed=fixed | {"coherence": True},
    ), name


def _optional(series: Series, t: Array, columns: dict[str, Array]) -> dict[str, Array]:
    """Return the columns that a solution may take in, at times ``t``."""
    drift = {
        name: (2 * t / series.nuisance.span) ** k
        for k, name in enumerate(_DRIFT, 1)
        if k > series.nuisance.trend
    }
    return drift | columns


def _searcher(
    visits: Series,
    model: Fit | Model,
    offered: dict[str, Array],
    request: Request,
    state: Array | None = None,
) -> Search:
    band, span, window = (
        request.band,
        visits.scales.span,
        window_peaks(visits, request.day),
    )
    if isinstance(model, Fit):
        noise, held = model.noise, model.x[0]
    else:
        focus = None if state is None else state[: len(model.param_names)]
        noise, held = (
            GaussianNoise(replace(request.specify(model), focus=focus), visits, True),
            None,
        )
    slowest = 1 / (LONGEST * span)
    fastest = band.maximum + 2 * window.max(initial=0) + 2 / span
    limits = slowest, max(band.maximum, min(fastest, nyquist(visits)))
    optional = _optional(visits, visits.t, offered)
    solver = Solver(
        noise, limits, optional, tuple(n for n in _DRIFT if n in optional), held
    )
    reach = Band(slowest, max(band.maximum, 4 / span), band.step)
    low = max(band.minimum, slowest) if request.reported[0] else slowest
    band = replace(band, minimum=min(low, band.maximum / 1.001))
    shifts = alias_shifts(visits, request.day, reach.grid())
    return Search(
        solver, band, reach, shifts, request.orbits, request.day, request.tell
    )


def _row(search: Search, solution: Solution, verdict: Verdict) -> Row:
    others = [signal for signal in solution.signals if signal is not verdict.signal]
    rest = search.solver.regression(replace(solution, signals=others))
    found = elements(verdict.signal, rest, search.solver.series.y)
    return Row(verdict.signal, found, probability(verdict.count))


def _doubts(search: Search, solution: Solution, index: int, band: Band) -> list[str]:
    signal, span = solution.signals[index], search.solver.series.scales.span
    notes = []
    if signal.known:
        notes.append(
            "known period" + ", fitted again as it did not fit" * (not signal.held)
        )
    if signal.harmonics > 1:
        notes.append(f"fitted with {signal.harmonics} harmonics, as a transit needs")
    if signal.frequency * span < 1:
        notes.append("period beyond the span, so the elements are uncertain")
    elif not signal.known and not band.minimum <= signal.frequency <= band.maximum:
        notes.append("outside the default band")
    elif (
        not signal.known
        and min(
            band.maximum - signal.frequency,
            np.inf if band.minimum * span < 1.01 else signal.frequency - band.minimum,
        )
        * span
        < 0.5
    ):
        notes.append("at the edge of the band")
    if (rival := search.rival(solution, index)) and rival[1] < np.log(_RIVAL_ODDS):
        odds = np.exp(rival[1])
        verdict = (
            f"only {odds:.{int(odds < 10)}f} times less likely"
            if odds > 1.05
            else "as likely"
        )
        notes.append(f"its alias at {1 / rival[0].frequency:.6g} is {verdict}")
    return notes


def _point_noise(
    series: Series,
    request: Request,
    model: Model,
    signals: list[Signal],
    columns: list[Array],
    extra: Array,
) -> tuple[ModelSpec, Array]:
    """Fit the noise of single exposures, with a term for what a visit's share."""
    day = request.day or 1.0
    shared = model + Visit(tau=2 * _VISIT_DAYS * day, fixed={"tau": True})
    series = replace(series, design=np.column_stack([series.design, *columns]))
    fits = []
    for candidate in (model, shared):
        solver = Solver(
            GaussianNoise(request.specify(candidate), series, True), (0, np.inf)
        )
        solution = solver.noise_alone(
            Solution(signals, np.zeros(0), frozenset(), extra)
        )
        state = solver.noise.states(solution.x[None])[0]
        fits.append(
            (solver.nll(solution) + 2 * len(fits), solver.noise.space.spec, state)
        )
    return min(fits, key=lambda fit: fit[0])[1:]


def run(series: Series, request: Request) -> Findings:
    numbers = _visit_numbers(series, request)
    visits = visiting.averaged(series, numbers)
    values = {n: cleaned(v, series.groups) for n, v in request.indicators.items()}
    usable = (
        Indicator.of(n, visiting.means(series, numbers, v), visits)
        for n, v in values.items()
    )
    indicators = [indicator for indicator in usable if indicator]
    if request.rotation is not None:
        indicators = [indicator.with_rotation(request.day) for indicator in indicators]
    model, rotation = request.noise, _rotation(request, indicators)
    if rotation and _extendable(model):
        if not any(
            isinstance(part, (QuasiPeriodic, Rotation)) for part in leaves(model)
        ):
            # Granulation, and harmonics above the third, are forgotten within days.
            brief = AR1(tau=rotation[0].period.value / _BRIEF, fixed={"tau": True})
            model = model + rotation[0] + brief

    offered = {k: v for i in indicators for k, v in i.columns(visits.t).items()}
    search = _searcher(visits, model, offered, request)
    if request.choose and len(series) > _DENSE and not nightly(series, request.day):
        # Dense times resolve noise that is smoother than AR(1), which would leave
        # each of its wiggles as a row.
        smooth = _searcher(visits, model + Matern(), offered, request)
        rough, fine = (s.solver.nll(s.solver.plain()) for s in (search, smooth))
        if rough - fine > _SMOOTH_PRICE:
            model, search = model + Matern(), smooth
    solution = search.solver.first(
        [Signal(f, known=True, held=True) for f in request.known]
    )
    for again in (True, False):
        solution, verdicts, rejected = search.run(
            solution, request.probability, request.most
        )
        solver, noise = search.solver, search.solver.noise
        state, regression = (
            noise.states(solution.x[None])[0],
            solver.regression(solution),
        )
        curve = sum(
            (signal.curve(series.t) for signal in solution.signals), 0 * series.t
        )
        # A strong fast signal bends within a visit, so its mean is not its middle.
        bend = visiting.means(series, numbers, curve)
        bend -= sum(signal.curve(visits.t) for signal in solution.signals)
        straight = regression.chi2(bend[:, None])[0] < 2
        if not again or (straight and (noise.semiseparable or noise.follows(state))):
            break
        search = _searcher(
            replace(visits, y=visits.y - bend), model, offered, request, state
        )
        solution = replace(solution, x=search.solver.noise.locate(state[None])[0])
        solution = search.solver.settle(search.solver.doubt_errors(solution))

    names = sorted(solution.chosen)
    own = _optional(series, series.t, {k: v[numbers] for k, v in offered.items()})
    columns = [own[name] for name in names]
    design = np.column_stack([series.design, *columns])
    averages = np.column_stack([visits.design, *(solver.optional[n] for n in names)])
    left = solver.series.y - sum(signal.curve(visits.t) for signal in solution.signals)
    white = regression.factor.whiten(np.column_stack([averages, left]))
    fit = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-10)[0]

    window, period = (
        window_peaks(visits, request.day),
        rotation and float(rotation[0].period.value),
    )
    rows, outside = [], []
    for index in sorted(
        range(len(verdicts)), key=lambda k: -round(verdicts[k].gain, 3)
    ):
        verdict, row = verdicts[index], _row(search, solution, verdicts[index])
        low, high = request.reported
        if not (verdict.signal.known or low <= verdict.signal.frequency <= high):
            outside.append(row)
            continue
        kind, notes = origin(
            solver,
            solution,
            verdict,
            indicators,
            period,
            window,
            request.day if len(window) else None,
        )
        notes += _doubts(search, solution, index, request.band)
        rows.append(replace(row, origin=kind, notes=tuple(notes)))

    point_noise = visit_noise = noise.space.spec, state
    if visits is not series:
        point_noise = _point_noise(
            series, request, model, solution.signals, columns, solution.extra[numbers]
        )
    slow = 0.2 / period if period else _MOST_CYCLES / visits.scales.span
    return Findings(
        rows,
        outside,
        rejected and _row(search, solution, rejected),
        window,
        numbers,
        series.y - curve - design @ fit,
        solution.extra[numbers] > 0,
        {indicator.name: values[indicator.name] for indicator in indicators},
        {name: own[name] for name in names if name not in _DRIFT},
        _drift(series, fit, names),
        rotation and (float(rotation[0].period.value), rotation[1]),
        cycle(solver, solution, indicators, search.risk, slow) if indicators else None,
        point_noise,
        visit_noise,
        whiteness(regression, solver.series.y),
    )


def _drift(series: Series, fit: Array, names: list[str]) -> Array:
    """Return the polynomial in time, from the user's trend and from the chosen one."""
    nuisance, size = series.nuisance, series.design.shape[1]
    first = len(nuisance.labels)
    given = np.zeros(first + nuisance.trend + len(nuisance.regressor_names))
    given[nuisance.kept] = fit[:size] + series.coefficients / series.scale
    found = np.polynomial.legendre.leg2poly(
        np.r_[0, given[first : first + nuisance.trend]]
    )
    found = np.r_[found, 0, 0]
    for name, value in zip(names, fit[size:], strict=True):
        if name in _DRIFT:
            found[1 + _DRIFT.index(name)] += value
    return np.trim_zeros(found * (2 / nuisance.span) ** np.arange(len(found)), "b")
