"""Offsets, trend and regressors: the columns fitted beside the sinusoid."""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .._warnings import warn


@dataclass(frozen=True, eq=False)
class Nuisance:
    """The recipe for the nuisance columns, at the data's times or at others."""

    labels: tuple[str, ...]  # instruments; one empty label if there are none
    trend: int
    epoch: float
    span: float
    regressor_names: tuple[str, ...]
    centre: Array
    spread: Array
    kept: Array | None = None  # columns that are independent of earlier ones

    def columns(self, t: Array, groups: Array, regressors: Array | None) -> Array:
        """Return the columns at centred times; no regressors means their means."""
        offsets = groups[:, None] == np.arange(len(self.labels))
        drift = np.polynomial.legendre.legvander(2 * t / self.span, self.trend)[:, 1:]
        if regressors is None:
            regressors = np.broadcast_to(self.centre, (len(t), len(self.centre)))
        design = np.hstack([offsets, drift, (regressors - self.centre) / self.spread])
        return design if self.kept is None else design[:, self.kept]

    def independent(self, design: Array) -> "Nuisance":
        """Leave out, with a warning, each column that earlier ones already span."""
        names = [f"the offset of {label!r}" for label in self.labels]
        names += [f"the trend term of degree {k + 1}" for k in range(self.trend)]
        names += [f"regressor {name}" for name in self.regressor_names]
        basis = np.empty((len(design), 0))
        kept = []
        for index, column in enumerate(design.T):
            left = column - basis @ (basis.T @ column)
            left -= basis @ (basis.T @ left)
            if np.linalg.norm(left) > 1e-7 * np.sqrt(len(design)):
                basis = np.column_stack([basis, left / np.linalg.norm(left)])
                kept.append(index)
            else:
                warn(
                    f"Leaving out {names[index]}: it is constant, or repeats "
                    "the offsets, the trend or another regressor."
                )
        return replace(self, kept=np.array(kept))
