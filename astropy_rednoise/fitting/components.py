"""An astropy model as a sum of plain spectra."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from astropy.modeling import CompoundModel, Model

from .._typing import Array
from ..models import NoiseModel, White
from ..series import Scales
from ..spectral.process import Process
from ..spectral.quadrature import refined_nodes, spectrum_nodes


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """A private copy of a model; ``factors`` turn its values into the data's units."""

    model: Model
    factors: Array
    units: tuple[Any, ...]  # of each parameter as the model holds it, if known
    #: Values, in the data's units, at which the spectrum must be followed closely.
    focus: Array | None = None


def leaves(model: Model) -> Iterator[Model]:
    """Yield the models that are added together."""
    if isinstance(model, CompoundModel) and model.op == "+":
        yield from leaves(model.left)
        yield from leaves(model.right)
    else:
        yield model


def model_name(model: Model) -> str:
    """Return a short name such as ``AR1 + QuasiPeriodic``."""
    if isinstance(model, CompoundModel):
        sides = [model_name(model.left), model_name(model.right)]
        name = f" {model.op} ".join(sides)
        return name if model.op == "+" else f"({name})"
    orders = model._structure().values() if isinstance(model, NoiseModel) else ()
    return type(model).__name__ + (f"({', '.join(map(str, orders))})" if orders else "")


def _shortcut(model: Model, name: str) -> Any:
    """Return a closed form, unless a subclass has since changed the spectrum."""
    for cls in type(model).__mro__:
        if name in vars(cls):
            return getattr(model, name)
        if "evaluate" in vars(cls):
            break
    return None


def _scaled(
    function: Callable[..., Any], values: Array, scale: float, x: Array
) -> Array:
    return scale * function(x, *values)


class SpectralComponent:
    """One summand, whose parameters are the columns ``where`` of the values."""

    def __init__(
        self, model: Model, where: slice, start: Array, scales: Scales
    ) -> None:
        self.model, self.where = model, where
        self.white = type(model) is White
        self._hooks = model if isinstance(model, NoiseModel) else White()
        self.ranges = self._hooks._ranges(scales)
        for name, value in self._hooks._defaults(scales).items():
            start[where.start + model.param_names.index(name)] = value
        self.nodes = spectrum_nodes(scales, self._hooks._cutoff(*start[where]))
        self.semiseparable = all(
            _shortcut(model, n) for n in ("covariance", "_semiseparable")
        )
        self.semiseparable &= bool(self._hooks._is_semiseparable(*start[where]))
        self._span = scales.span
        self._use(self.nodes)
        self._broadcasts = self._try_broadcasting(start)
        self._check(start)
        self.amplitude, self.exponent = self._find_amplitude(start)

    @property
    def shape(self) -> list[int]:
        """The columns of the parameters other than the amplitude."""
        columns = range(self.where.start, self.where.stop)
        return [index for index in columns if index != self.amplitude]

    def _use(self, nodes: Array) -> None:
        self.nodes = nodes
        self.widths = np.diff(np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]])
        self._seen = self.widths * (nodes >= min(1 / self._span, nodes[-2]))

    def _nodes_for(self, values: Array) -> Array:
        own = values[self.where]
        if self.white or not np.isfinite(self.spectrum(self.nodes, values[None])).all():
            return self.nodes
        # A narrow line is nearly always at a parameter, or at its inverse.
        sizes = np.abs(own[own != 0])
        hints = np.outer(np.r_[sizes, 1 / sizes], [1, 2, 3, 0.5 / np.pi]).ravel()
        return refined_nodes(
            self.nodes,
            lambda frequency: self._evaluate(frequency, own[None], False)[0],
            hints,
            self._span,
        )

    def follows(self, values: Array) -> bool:
        """Tell whether the nodes are fine enough for the spectrum at ``values``."""
        return len(self._nodes_for(values)) == len(self.nodes)

    def refine(self, values: Array) -> None:
        """Add the nodes that the spectrum at ``values`` needs."""
        self._use(self._nodes_for(values))

    def _evaluate(self, frequency: Array, values: Array, together: bool) -> Array:
        with np.errstate(all="ignore"):
            if together:
                result = self.model.evaluate(frequency, *values.T[:, :, None])
                shape = len(values), len(frequency)
                return np.broadcast_to(np.asarray(result, dtype=float), shape)
            rows = [self.model.evaluate(frequency, *row) for row in values]
        return np.array([np.broadcast_to(row, frequency.shape) for row in rows], float)

    def _try_broadcasting(self, start: Array) -> bool:
        values = start[self.where] * np.array([[1.0], [1.01]])
        singly = self._evaluate(self.nodes, values, False)
        try:
            together = self._evaluate(self.nodes, values, True)
        except (TypeError, ValueError, IndexError):
            return False
        return bool(np.allclose(together, singly, rtol=1e-9, atol=0, equal_nan=True))

    def _check(self, start: Array) -> None:
        values = start[self.where]
        spectrum = self._evaluate(self.nodes, values[None], False)[0]
        bad = ~(np.isfinite(spectrum) & (spectrum >= 0))
        pairs = zip(self.model.param_names, values, strict=True)
        given = f"{model_name(self.model)}({', '.join(f'{n}={v:g}' for n, v in pairs)})"
        if bad.any():
            raise ValueError(
                f"The spectrum of {given} is {spectrum[bad][0]:g} at frequency "
                f"{self.nodes[bad][0]:g}. A noise spectrum must be finite and not "
                "negative: check its evaluate method and its parameters."
            )
        if not np.all(self._hooks._admissible(*values)):
            raise ValueError(f"{given} must be stationary and invertible.")

    def _find_amplitude(self, start: Array) -> tuple[int | None, float]:
        """Find a parameter that only scales the spectrum, and its power."""
        for index in range(self.where.start, self.where.stop):
            # Away from round defaults, at which a shape may happen to be flat.
            for shift in (1.0, 1.013):
                trial = np.tile(start * shift + (shift - 1) * (start == 0), (3, 1))
                trial[:, index] = [1, 2, 4]
                one, two, four = self.spectrum(self.nodes, trial)
                if not one.max() > 0 or not two.max() > 1.01 * one.max():
                    break
                ratio = two.max() / one.max()
                if not np.allclose([two, four], [one * ratio, one * ratio**2], 1e-9, 0):
                    break
            else:
                return index, float(np.log2(ratio))
        return None, 1.0

    def spectrum(self, frequency: Array, values: Array) -> Array:
        """Return the spectrum for each row of values; NaN where they are not valid."""
        own = values[:, self.where]
        result = self._evaluate(frequency, own, self._broadcasts)
        valid = (result.min(axis=1) >= 0) & (result.max(axis=1) < np.inf)
        valid &= self._hooks._admissible(*own.T)
        return result if valid.all() else np.where(valid[:, None], result, np.nan)

    def variance(self, values: Array) -> Array:
        """Return the variance at the frequencies that the times can see."""
        if self.semiseparable:  # valid for any values in their bounds
            own = values[:, self.where].T[:, :, None]
            return self.model.evaluate(self.nodes, *own) @ self._seen
        spectrum = self.spectrum(self.nodes, values)
        return spectrum[:, 0] if self.white else spectrum @ self._seen

    def unit_amplitude(self, values: Array) -> Array:
        """Return a copy of the values with the amplitude set to 1."""
        values = values.copy()
        if self.amplitude is not None:
            values[:, self.amplitude] = 1
        return values

    def process(self, values: Array, scale: float) -> Process:
        """Return the process for one row of values, with its power times ``scale``."""
        own = values[self.where]
        sampled = scale * self.spectrum(self.nodes, values[None])[0]
        covariance = _shortcut(self.model, "covariance")
        if not callable(covariance):
            return Process(self.nodes, sampled)
        return Process(
            self.nodes,
            sampled,
            partial(_scaled, self.model.evaluate, own, scale),
            partial(_scaled, covariance, own, scale),
            self.waves(values[None], scale)[0] if self.semiseparable else None,
        )

    def waves(self, values: Array, scale: float) -> Array:
        """Return the exact semiseparable terms: (rows of values, terms, 4)."""
        terms = np.array(self.model._semiseparable(*values[:, self.where].T))
        return terms.transpose(2, 0, 1) * [scale, scale, 1, 1]
