"""A whole search, from a series to its rows: the steps in order."""

from dataclasses import replace

import numpy as np
from astropy.modeling import Model

from .._typing import Array
from ..fitting.components import ModelSpec
from ..fitting.gaussian import GaussianNoise
from ..models import AR1, Matern
from ..models._visit import Visit
from ..series import Series
from ..spectral.band import Band
from . import visits as visiting
from .aliases import window_peaks
from .band import nightly
from .elements import elements, whiteness
from .engine import Search, Verdict
from .indicators import Indicator, cleaned
from .origins import cycle, origin
from .request import Findings, Request, Row
from .risk import probability
from .setup import (
    DRIFT,
    VISIT_DAYS,
    extendable,
    find_visits,
    optional_columns,
    periodic,
    rotation_model,
    searcher,
)
from .signal import Signal
from .solution import Solution, Solver

_BRIEF = 12  # of the rotation period
_DENSE, _SMOOTH_PRICE = 200, 6.0
_RIVAL_ODDS = 100
_MOST_CYCLES = 10  # of a magnetic cycle, in the span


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
    shared = model + Visit(tau=2 * VISIT_DAYS * day, fixed={"tau": True})
    series = replace(series, design=np.column_stack([series.design, *columns]))
    fits: list[tuple[float, ModelSpec, Array]] = []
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
    numbers = find_visits(series, request)
    scatter = visiting.exposure_scatter(series, numbers, series.y)
    visits = visiting.averaged(series, numbers, scatter)
    values = {n: cleaned(v, series.groups) for n, v in request.indicators.items()}
    usable = (
        Indicator.of(n, visiting.means(series, numbers, v), visits)
        for n, v in values.items()
    )
    indicators = [indicator for indicator in usable if indicator]
    if request.rotation is not None:
        indicators = [indicator.with_rotation(request.day) for indicator in indicators]
    model, rotation = request.noise, rotation_model(request, indicators)
    if rotation and extendable(model) and not periodic(model):
        # Granulation, and harmonics above the third, are forgotten within days.
        brief = AR1(tau=rotation[0].period.value / _BRIEF, fixed={"tau": True})
        model = model + rotation[0] + brief

    offered = {k: v for i in indicators for k, v in i.columns(visits.t).items()}
    search = searcher(visits, model, offered, request)
    if request.choose and len(series) > _DENSE and not nightly(series, request.day):
        # Dense times resolve noise that is smoother than AR(1), which would leave
        # each of its wiggles as a row.
        smooth = searcher(visits, model + Matern(), offered, request)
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
        # Its slope there has also passed for scatter.
        left = visiting.exposure_scatter(series, numbers, series.y - curve)
        errors = 0 if series.errors is None else series.errors
        straight &= bool(np.all(scatter <= 2 * left + errors**2))
        if not again or (straight and (noise.semiseparable or noise.follows(state))):
            break
        scatter, visits = left, visiting.averaged(series, numbers, left)
        search = searcher(
            replace(visits, y=visits.y - bend), model, offered, request, state
        )
        solution = replace(solution, x=search.solver.noise.locate(state[None])[0])
        solution = search.solver.settle(search.solver.doubt_errors(solution))

    names = sorted(solution.chosen)
    own = optional_columns(
        series, series.t, {k: v[numbers] for k, v in offered.items()}
    )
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
        _row(search, solution, rejected) if rejected else None,
        window,
        numbers,
        scatter,
        series.y - curve - design @ fit,
        solution.extra[numbers] > 0,
        {indicator.name: values[indicator.name] for indicator in indicators},
        {name: own[name] for name in names if name not in DRIFT},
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
        if name in DRIFT:
            found[1 + DRIFT.index(name)] += value
    return np.trim_zeros(found * (2 / nuisance.span) ** np.arange(len(found)), "b")
