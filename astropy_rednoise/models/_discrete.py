"""What the discrete-time models share: lag polynomials and a time step."""

from math import comb
from typing import Any

import numpy as np
from astropy.modeling import Parameter

from .._typing import Numbers
from ..series import Scales
from .base import TIME, VALUE, NoiseModel, pure

_MAX_ORDER = 8


def _stable(coefficients: list[Numbers]) -> Numbers:
    """Tell whether 1 - c1 z - c2 z^2 ... has all its roots outside the unit circle."""
    stable: Numbers | bool = True
    with np.errstate(all="ignore"):
        while coefficients:  # Levinson's recursion, run backwards
            *rest, last = coefficients
            stable = stable & (np.abs(last) < 1)
            pairs = zip(rest, rest[::-1], strict=True)
            coefficients = [(a + last * b) / (1 - last**2) for a, b in pairs]
    return stable


class DiscreteModel(NoiseModel):
    """Parameters ``amplitude``, ``ar1``..., ``ma1``..., any others, then ``step``."""

    _dimensions = {"amplitude": VALUE, "step": TIME}
    _param_names: tuple[str, ...] = ()

    def __init__(
        self, p: int, q: int, extra: dict[str, Parameter], **kwargs: Any
    ) -> None:
        for name, order in (("p", p), ("q", q)):
            if not isinstance(order, int | np.integer) or not 0 <= order <= _MAX_ORDER:
                raise ValueError(
                    f"{name} must be an integer from 0 to {_MAX_ORDER}, not {order!r}."
                )
        self.p, self.q = int(p), int(q)
        self._step_given = kwargs.get("step") is not None
        if not self._step_given:
            kwargs.pop("step", None)
        names = [f"ar{k + 1}" for k in range(p)] + [f"ma{k + 1}" for k in range(q)]
        parameters = {
            "amplitude": Parameter("amplitude", default=1.0, min=0),
            **{name: Parameter(name, default=0.0) for name in names},
            **extra,
            "step": Parameter("step", default=1.0, min=0, fixed=True),
        }
        # Per instance, as astropy's polynomials do: the orders set the parameters.
        self._param_names = tuple(parameters)
        for name, parameter in parameters.items():
            parameter.model = self
            self.__dict__[name] = parameter
        super().__init__(**kwargs)

    @property
    def param_names(self) -> tuple[str, ...]:
        """Names of the parameters, in the order ``evaluate`` takes them."""
        return self._param_names

    def _arma(
        self, frequency: Numbers, parameters: tuple[Numbers, ...]
    ) -> tuple[Numbers, Numbers]:
        """Return the ARMA spectrum, and the frequency in cycles per step."""
        amplitude, *coefficients, step = parameters
        cycles = pure(frequency * step)
        z = np.exp(-2j * np.pi * cycles)
        ar, ma = coefficients[: self.p], coefficients[self.p : self.p + self.q]
        top = 1 + sum(c * z ** (k + 1) for k, c in enumerate(ma))
        bottom = 1 - sum(c * z ** (k + 1) for k, c in enumerate(ar))
        shape = np.abs(top / bottom) ** 2 * (np.abs(cycles) <= 0.5 + 1e-9)
        return 2 * amplitude**2 * step * shape, cycles

    def _ranges(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {
            f"{kind}{k}": (-0.999 * comb(order, k), 0.999 * comb(order, k))
            for kind, order in (("ar", self.p), ("ma", self.q))
            for k in range(1, order + 1)
        }

    def _defaults(self, scales: Scales) -> dict[str, float]:
        untouched = not self._step_given and self.step.value == 1 and not self.step.unit
        return {"step": scales.spacing} if untouched else {}

    def _cutoff(self, *parameters: float) -> float:
        return 0.5 / parameters[-1]

    def _admissible(self, *parameters: Numbers) -> Numbers:
        ar, ma = parameters[1 : 1 + self.p], parameters[1 + self.p :][: self.q]
        return _stable(list(ar)) & _stable([-c for c in ma])

    def _structure(self) -> dict[str, int]:
        return {"p": self.p, "q": self.q}
