"""From ``rng``, ``n_draws``, ``executor`` and ``progress`` to a runner."""

import numpy as np

from ... import _limits
from ..._blocks import Runner
from ..._typing import Seed
from .inputs import whole_number
from .options import Options


def seed_from(rng: Seed) -> int:
    """Draw the one number from which every block's random numbers are spawned."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**63 - 1, dtype=np.int64))
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number from 0 or a numpy Generator, not {rng!r}."
        ) from None


def runner_for(options: Options, seed: int, n_draws: int) -> Runner:
    """Return the runner, with ``n_draws`` unless the options say otherwise."""
    if options.n_draws is not None:
        n_draws = whole_number(
            "n_draws", options.n_draws, _limits.MIN_DRAWS, _limits.MAX_DRAWS
        )
    executor = options.executor
    if executor is not None and hasattr(executor, "get_executor"):  # a dask client
        executor = executor.get_executor(pure=False)
    return Runner(n_draws, seed, executor, options.progress)
