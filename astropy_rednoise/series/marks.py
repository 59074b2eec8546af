"""The numbers that stand for a missing value."""

import numpy as np

from .._typing import Array

_NINES = [float(f"{'9' * a}.{'9' * b}") for a in range(1, 8) for b in range(6)][1:]
_MARKS = np.array([*_NINES, *np.negative(_NINES), -9, 1e20, 1e30, -1e30, -32768])


def is_mark(values: Array) -> Array:
    """Tell which numbers are runs of nines, or the like, as float32 holds them too."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype("f4"), _MARKS.astype("f4"))
