"""From ``rng``, ``n_draws``, ``executor`` and ``progress`` to a runner."""

from typing import Any

import numpy as np

from .._blocks import Runner
from .options import Options


def seed_from(rng: Any) -> int:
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
    executor = options.executor
    if hasattr(executor, "get_executor"):  # a dask client
        executor = executor.get_executor(pure=False)
    return Runner(int(options.n_draws or n_draws), seed, executor, options.progress)
