"""The posterior of the noise parameters, by emcee."""

import numpy as np
from scipy.spatial.distance import cdist

from .._blocks import Stream, block_size, chunks, generator
from .._progress import progress_bar
from .._typing import Array
from .._warnings import warn
from .likelihood import Fit
from .whittle import WhittleLikelihood

_AUTOCORRELATION_TIMES = 50
_SIMULATIONS = 400
MAX_STEPS = 20_000


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**exponent) @ vectors.T


def _scores(
    likelihood: WhittleLikelihood, fit: Fit, curvature: Array, rng: np.random.Generator
) -> Array:
    """Return the scores of series simulated from the fit, a row for each.

    On clustered times a few slow waves set the level of the whole periodogram.
    That level multiplies every score but moves only the fitted scale, by its
    logarithm, so it is divided out and counted as such.
    """
    noise, scores = fit.noise, []
    for part in chunks(_SIMULATIONS, block_size(len(noise.series))):
        rows = np.arange(part.stop - part.start)
        data = likelihood.observe(noise.simulate(fit.state[None], len(rows), rng))
        level = np.ones((len(rows), 1), data.dtype)
        if noise.scaling.any():
            level[:, 0] = np.mean(data / likelihood.expected(fit.x), axis=1)
        score = likelihood.objective(data / level, fit.x[0 * rows], rows)[1]
        scores.append(score - np.log(level) * (curvature @ noise.scaling))
    return np.vstack(scores)


class LogPosterior:
    """Prior times likelihood, for a batch of walkers.

    Whittle's likelihood takes neighbouring powers to be independent, which on
    uneven times they are not. It is stretched about its maximum until its
    curvature is the true one (Ribatet, Cooley & Davison 2012, Statistica
    Sinica 22, 813), measured from the scores of simulated series.
    """

    def __init__(self, fit: Fit, rng: np.random.Generator) -> None:
        self._fit, likelihood, noise = fit, fit.likelihood, fit.noise
        # The prior's own curvature keeps flat directions finite.
        prior = np.diag(12 / (noise.upper - noise.lower) ** 2)
        claimed = likelihood.objective(likelihood.data, fit.x, np.zeros(1, int))[2][0]
        self.spread, self._stretch = _power(claimed + prior, -0.5), np.eye(len(prior))
        if not isinstance(likelihood, WhittleLikelihood):
            return
        actual = np.atleast_2d(np.cov(_scores(likelihood, fit, claimed, rng).T)) + prior
        # In coordinates where the claimed curvature is 1, never narrow a direction.
        values, vectors = np.linalg.eigh(self.spread @ actual @ self.spread)
        widen = (vectors * np.sqrt(np.maximum(values, 1))) @ vectors.T
        self._stretch = self.spread @ np.linalg.inv(self.spread @ widen)
        self.spread = self.spread @ widen

    def __call__(self, x: Array) -> Array:
        fit, noise = self._fit, self._fit.noise
        inside = np.all((x >= noise.lower) & (x <= noise.upper), axis=1)
        result = np.full(len(x), -np.inf)
        if inside.any():
            moved = noise.clip(fit.x + (x[inside] - fit.x) @ self._stretch.T)
            nll = fit.likelihood.nll(moved, fit.likelihood.data)
            result[inside] = noise.log_prior(x[inside]) - nll
        return np.where(np.isnan(result), -np.inf, result)


class _Jumps:
    """Proposes a point near any that the chain has visited, wherever a walker stands.

    Where a term of the noise vanishes, the data leave its amplitude and its shape free
    over their whole range, and two terms can change roles. Small steps take hundreds of
    tries to cross such a plain. So each coordinate may also be drawn from its prior.
    """

    _FROM_PRIOR, _KEPT, _NEIGHBOURS = 0.03, 200, 12

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper

    def learn(self, points: Array, rng: np.random.Generator) -> None:
        self._centres = points[rng.choice(len(points), self._KEPT)]
        # Each centre spreads as its nearest neighbours do: widely along a plain.
        scaled = self._centres / (self._centres.std(axis=0) + 1e-9)
        nearest = np.argsort(cdist(scaled, scaled))[:, : self._NEIGHBOURS]
        self._widths = 0.6 * self._centres[nearest].std(axis=1) + 1e-9

    def _log_density(self, x: Array) -> Array:
        offsets = np.abs(x[:, None] - self._centres) / self._widths
        near = np.exp(-np.minimum(offsets, 80)) / (2 * self._widths)
        each = near * (1 - self._FROM_PRIOR) + self._FROM_PRIOR / (
            self._upper - self._lower
        )
        return np.log(each.prod(axis=2).mean(axis=1) + 1e-300)

    def __call__(self, x: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """Return the proposals, and ln of Hastings' ratio for each."""
        picks = random.randint(self._KEPT, size=len(x))
        near = self._centres[picks] + self._widths[picks] * random.laplace(size=x.shape)
        anywhere = random.uniform(self._lower, self._upper, x.shape)
        new = np.where(random.random(x.shape) < self._FROM_PRIOR, anywhere, near)
        return new, self._log_density(x) - self._log_density(new)


def _first_walkers(
    fit: Fit, density: LogPosterior, size: int, rng: np.random.Generator
) -> Array:
    """Return the likeliest of points about the fit and across the box."""
    noise = fit.noise
    shape = 40 * size, len(noise.lower)
    local = fit.x + rng.standard_normal(shape) @ density.spread.T
    local = np.where(local < noise.lower, 2 * noise.lower - local, local)
    local = np.where(local > noise.upper, 2 * noise.upper - local, local)
    x = local[: 2 * size]
    log_density = density(x)
    if np.isfinite(log_density).sum() < 1.5 * size:  # a prior that excludes the fit
        x = np.vstack([local, rng.uniform(noise.lower, noise.upper, shape)])
        log_density = np.concatenate(
            [density(x[part]) for part in chunks(len(x), size)]
        )
    best = np.argsort(-log_density)[:size]
    if not np.isfinite(log_density[best]).all():
        raise ValueError(
            "The priors are zero almost everywhere within the parameters' bounds. "
            "Set each parameter's bounds to the range of its prior."
        )
    return x[best]


def sample_posterior(
    fit: Fit, size: int, seed: int, progress: bool | None, max_steps: int = MAX_STEPS
) -> Array:
    """Return coordinates from a chain that is 50 autocorrelation times long."""
    import emcee

    dimensions = len(fit.noise.lower)
    if not dimensions:
        return np.empty((size, 0))
    rng = generator(seed, Stream.POSTERIOR)
    density = LogPosterior(fit, rng)
    walkers = max(24, 4 * dimensions)
    state = emcee.State(
        _first_walkers(fit, density, walkers, rng),
        random_state=np.random.RandomState(rng.integers(2**32)).get_state(),
    )
    jumps = _Jumps(fit.noise.lower, fit.noise.upper)
    jumps.learn(state.coords, rng)
    moves = [
        (emcee.moves.MHMove(jumps), 0.75),
        (emcee.moves.DEMove(), 0.15),
        (emcee.moves.DEMove(gamma0=0.4), 0.1),
    ]
    sampler = emcee.EnsembleSampler(
        walkers, dimensions, density, moves=moves, vectorize=True
    )
    target = min(600, max_steps)
    with progress_bar(progress, "posterior", "step", None) as advance:
        state = sampler.run_mcmc(
            state, max(target // 6, 1), skip_initial_state_check=True
        )
        jumps.learn(sampler.get_chain(flat=True), rng)
        while True:
            steps = target - sampler.iteration
            state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
            advance(steps)
            chain = sampler.get_chain(discard=target // 6)
            with np.errstate(all="ignore"):  # a stuck walker gives NaN
                time = emcee.autocorr.integrated_time(chain, tol=0).max()
            needed = _AUTOCORRELATION_TIMES * time if time > 0 else np.inf
            if len(chain) >= needed:
                break
            if target >= max_steps:
                warn(
                    f"The posterior has not converged: after {target} steps the chain "
                    f"is shorter than {_AUTOCORRELATION_TIMES} autocorrelation times "
                    f"({time:.0f} steps each). Raise max_steps in sample_posterior, "
                    "or fix or bound the parameters that the data do not constrain."
                )
                break
            jumps.learn(chain.reshape(-1, dimensions), rng)
            target = int(min(max(1.3 * needed, target + 200), 2 * target, max_steps))
    points = chain.reshape(-1, dimensions)
    return points[rng.choice(len(points), size, replace=size > len(points))]
