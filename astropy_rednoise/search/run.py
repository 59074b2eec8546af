"""A whole search, from a series to its result: the steps in order."""

from dataclasses import replace
from itertools import starmap

import numpy as np

from .._typing import Array, Record
from ..fitting.gaussian import GaussianNoise
from ..models._visit import Visit
from ..series import Series
from .fit import NoiseState, SearchFit
from .loop import Outcome, Search
from .model.noise import NoiseModels
from .model.solution import NOISE_TERM, Solution
from .model.solver import Solver
from .moves.noise import choose_error_scales, choose_noise
from .moves.swap import in_colour, reshaped
from .probability.verdict import Judge
from .report.rows import Rows, found_in_band, rows_of
from .report.summary import summarise
from .request import Request
from .setup import DRIFT, Setup, prepare
from .signals.keplerian import TransitingOrbit
from .signals.kinds import KINDS
from .thresholds import UNEXPECTED
from .trials import log_expected
from .unbinning import on_every_point
from .visits import VISIT_DAYS, Visits
from .widening import widened_for_residuals

_MOST_WITHOUT_ROW = 6


def search_of(setup: Setup, state: Array | None = None) -> Search:
    """Return the search; its noise is followed most closely near ``state``."""
    request, solver = setup.request, setup.solver(state)

    def room(solution: Solution) -> int:
        """Allow one row too many: which is then the weakest is decided at the end."""
        rows = len(found_in_band(solution, request, solver.series.scales.span))
        # Where most signals get no row, the noise is at fault.
        others = sum(not signal.known for signal in solution.free) - rows
        most = min(request.max_peaks + 1 - rows, max(_MOST_WITHOUT_ROW, rows) - others)
        return min(most, solver.spare_freedom(solution))

    return Search(
        solver=solver,
        judge=Judge(solver),
        kinds=KINDS[request.signal],
        threshold=log_expected(request.probability),
        room=room,
        progress=request.progress,
    )


def solve(series: Series, request: Request) -> tuple[Setup, Search, Outcome]:
    """Find the signals."""
    setup = prepare(series, request)
    search = search_of(setup)
    if binned := setup.in_bins():
        rough = replace(search_of(binned), in_bins=True)
        outcome = rough.run(_first_solution(rough, request))
        return setup, search, on_every_point(search, rough.solver, outcome)
    outcome = search.run(_first_solution(search, request))
    if corrected := _corrected(setup, search, outcome.solution):
        setup, search, solution = corrected
        outcome = search.run(solution)
    if wider := widened_for_residuals(search.solver, outcome.solution, setup.request):
        setup = prepare(series, wider)
        search = search_of(setup)
        outcome = search.run(_first_solution(search, request))
    return setup, search, outcome


def noise_score(series: Series, request: Request) -> float:
    """Return the score of the best noise with no signal, in the values' own unit."""
    setup = prepare(series, request)
    solver = (setup.in_bins() or setup).solver()
    scales = series.scale * setup.scales[solver.series.groups]
    return choose_noise(solver, solver.noise_alone()).score - float(
        np.log(scales).sum()
    )


def run(series: Series, request: Request) -> tuple[Record, SearchFit]:
    """Return the summary that is printed, and the fit point by point."""
    setup, search, outcome = solve(series, request)
    rows = rows_of(setup, search, outcome)
    fit = _fit(setup, search, outcome, rows)
    return summarise(setup, search, outcome, rows, fit), fit


def _first_solution(search: Search, request: Request) -> Solution:
    """Return the best solution with no signals but those that are known."""
    solver = search.solver
    solution = solver.noise_alone()
    known = [search.kinds[0](f, known=True, held=True) for f in request.known]
    for start in [*known, *starmap(TransitingOrbit.of, request.transits)]:
        solution = solution.plus(start.refitted(solver.view(solution)).signal)
        solution = solver.scored(solution)
    if solution.signals:
        solution = solver.fit(solution, wide=True)
    solution = choose_noise(solver, solution)
    for label in [signal.label for signal in solution.free[: len(known)]]:
        # A known period is fitted again if the data demand it.
        freed = solution.updated(replace(solution.signal(label), held=False))
        freed = solver.fit(solver.scored(freed, steps=20))
        if freed.score > solution.score + UNEXPECTED:
            solution = freed
        solution = reshaped(solver, in_colour(solver, solution, label), label)
    return choose_noise(solver, solution) if len(known) else solution


def _corrected(
    setup: Setup, search: Search, solution: Solution
) -> tuple[Setup, Search, Solution] | None:
    """Return a better start, if the solution shows that the first one was too rough.

    A strong fast signal bends within a visit, so that the visit's mean is not its
    middle, and its slope there passes for scatter. And a narrow line in the noise
    needs finer nodes.
    """
    old, noise = setup.visits, search.solver.noise(solution)
    series, state = old.exposures, noise.states(solution.x[None])[0]
    accurate = noise.semiseparable or noise.follows(state)
    if accurate and old.series is series:
        return None
    curve = solution.curve(series)
    bend = old.means(curve) - solution.curve(old.series)
    new = Visits.of(series, old.numbers, curve)
    errors = 0 if series.errors is None else series.errors
    if (
        search.solver.regression(solution).chi2(bend[:, None])[0] < 2
        and np.all(old.scatter <= 2 * new.scatter + errors**2)
        and accurate
    ):
        return None
    new = replace(new, series=replace(new.series, y=new.series.y - bend))
    setup = replace(setup, visits=new)
    search = search_of(setup, state)
    solver = search.solver
    solution = replace(solution, x=solver.noise(solution).locate(state[None])[0])
    solution = choose_noise(solver, solver.fit(solution))
    return setup, search, solution


def _state(solver: Solver, solution: Solution) -> NoiseState:
    noise = solver.noise(solution)
    return noise.space.spec, noise.states(solution.x[None])[0], noise.labels


def _exposure_noise(
    setup: Setup, solver: Solver, solution: Solution, design: Array
) -> NoiseState:
    """Fit the noise of single exposures, with a term for what a visit's share."""
    request, model = setup.request, setup.model(solution.terms)
    series = replace(setup.visits.exposures, design=design)
    band = replace(solver.band, series=series)
    extra = solution.extra[setup.visits.numbers]
    shared = Visit(tau=2 * VISIT_DAYS * (request.day or 1.0), fixed={"tau": True})
    fits = []
    for candidate, penalty in ((model, 0), (model + shared, NOISE_TERM)):
        noise = GaussianNoise(request.specify(candidate), series, True)
        own, starts = Solver(NoiseModels.only(noise), band), solution.x[None]
        if penalty:  # its amplitude takes some of the visits' white noise
            place = len(noise.space.ranges) - 1
            shares = (solution.x[place:].mean() if noise.floors else 0) - np.arange(3)
            starts = np.array([np.insert(solution.x, place, share) for share in shares])
        start = Solution(signals=solution.signals, x=starts[0], extra=extra)
        fitted = choose_error_scales(own, own.scored(own.fit_from(start, starts)[0]))
        fits.append((fitted.score - penalty, _state(own, fitted)))
    return max(fits, key=lambda fit: fit[0])[1]


def _fit(setup: Setup, search: Search, outcome: Outcome, rows: Rows) -> SearchFit:
    """Carry the solution over from the visits to the user's own points."""
    request, visits, solution = setup.request, setup.visits, outcome.solution
    solver, series, names = search.solver, visits.exposures, sorted(solution.chosen)
    own = setup.optional_columns(exposures=True)
    design = np.column_stack([series.design, *(own[name] for name in names)])
    means = np.column_stack(
        [visits.series.design, *(solver.optional[n] for n in names)]
    )
    left = visits.series.y - solution.curve(visits.series)
    factor = solver.factor(replace(solution, signals=()))
    white = factor.whiten(np.column_stack([means, left]))
    fit = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=1e-10)[0]
    residuals = series.y - rows.reported.curve(series) - design @ fit
    residuals *= setup.scales[series.groups]
    noise, single = _state(solver, solution), len(visits.series) == len(series)
    return SearchFit(
        band=replace(
            request.band, maximum=min(request.band.maximum, request.fastest_sought)
        ),
        probability=request.probability,
        normalization=request.normalization,
        signals=[row.signal for row in rows.detected + rows.outside],
        parts=rows.parts,
        possible=[row.signal for row in rows.possible],
        epoch=series.nuisance.epoch,
        scale=series.scale,
        filter_scales=setup.scales,
        chi2=[row.chi2 for row in rows.detected],
        residuals=series.unsort(residuals) * series.scale,
        outliers=series.unsort(solution.extra[visits.numbers] > 0),
        visits=series.unsort(visits.numbers),
        scatter=series.unsort(visits.scatter) * series.scale**2,
        indicators={n: series.unsort(v) for n, v in setup.indicator_values.items()},
        regressors={n: series.unsort(own[n]) for n in names if n not in DRIFT},
        drift=_drift(series, fit, names) * series.scale,
        point_state=noise
        if single
        else _exposure_noise(setup, solver, solution, design),
        visit_state=noise,
        noise_is_held=solver.noises.held is not None,
        noise_is_chosen=request.auto_noise,
    )


def _drift(series: Series, fit: Array, names: list[str]) -> Array:
    """Return the polynomial in time, from the user's trend and from the chosen one."""
    nuisance, size = series.nuisance, series.design.shape[1]
    first = len(nuisance.labels)
    given = np.zeros(first + nuisance.trend + len(nuisance.regressor_names))
    given[nuisance.kept] = fit[:size] + series.coefficients / series.scale
    legendre = np.r_[0, given[first : first + nuisance.trend]]
    found = np.r_[np.polynomial.legendre.leg2poly(legendre), 0, 0]
    for name, value in zip(names, fit[size:], strict=True):
        if name in DRIFT:
            found[1 + DRIFT.index(name)] += value
    return np.trim_zeros(found * (2 / nuisance.span) ** np.arange(len(found)), "b")
