"""Type aliases used across the package."""

from typing import Any, TypeAlias

import numpy as np
from astropy.time import Time, TimeDelta
from astropy.units import Quantity
from numpy.typing import ArrayLike

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
#: What users hand over: numbers in any container, with or without a unit.
Values: TypeAlias = ArrayLike | Quantity
Times: TypeAlias = Values | Time | TimeDelta
Scalar: TypeAlias = float | Quantity
#: What they get back, with a unit if the data have one.
Numbers: TypeAlias = Array | Quantity
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
#: Plain data, as JSON or a file's header holds them.
Record: TypeAlias = dict[str, Any]
