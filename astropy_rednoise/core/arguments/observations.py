"""A snapshot of an object's data, as plain arrays beside their units."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from astropy import units as u

from ..._cache import digest
from ..._typing import Array
from ..._unofficial import relative_times
from ..._warnings import warn
from ...series import Series, build_series
from ...series.filters import on_one_scale
from .inputs import as_floats
from .units import Units, in_unit

if TYPE_CHECKING:
    from astropy.timeseries import LombScargle


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows in the user's order. They are checked when `series` is first used."""

    t: Array
    y: Array
    dy: Array | None
    units: Units
    instrument: Array | None = None
    trend: int = 0
    regressors: Array | None = None
    regressor_names: tuple[str, ...] = ()
    error_covariance: Array | None = None
    mean: str = "fitted"  # or "subtracted" first, or "zero"
    rows: Array | None = None  # where masked rows were left out, the others' indices
    time_step: float = 0.0  # of the number format that the times came in
    scaled: bool = False  # whether `series` has its instruments on one scale
    filter_scales: Array | None = (
        None  # those of a saved fit; otherwise they are fitted
    )

    @classmethod
    def of(cls, ls: "LombScargle", scaled: bool = False) -> "Observations":
        """Copy the present data of a `RedNoiseLombScargle`."""
        times = relative_times(ls)
        t, y = as_floats("t", times), as_floats("y", ls.y)
        units = Units(*(getattr(x, "unit", None) or u.one for x in (ls.y, times)))
        dy = None if ls.dy is None else in_unit("dy", ls.dy, units.value)
        for name, values in (("y", y), ("dy", dy)):
            if values is not None and values.shape not in (t.shape, ()):
                raise ValueError(
                    f"{name} has shape {values.shape}, but t has {t.shape}."
                )
        covariance = ls.error_covariance
        if covariance is not None:
            covariance = in_unit("error_covariance", covariance, units.value**2)
        coarse = times.dtype.kind == "f" and times.dtype.itemsize < 8
        return cls(
            t,
            np.broadcast_to(y, t.shape),
            None if dy is None else np.broadcast_to(dy, t.shape),
            units,
            None if ls.instrument is None else np.array(ls.instrument, dtype=str),
            ls.trend,
            None if ls.regressors is None else as_floats("regressors", ls.regressors),
            ls._regressor_names,
            covariance,
            "fitted" if ls.fit_mean else "subtracted" if ls.center_data else "zero",
            ls._rows,
            float(np.spacing(np.abs(np.asarray(times)).max())) if coarse else 0.0,
            scaled,
        )

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for equal data in the same order."""
        arrays = self.t, self.y, self.dy, self.instrument, self.regressors
        settings = self.trend, self.units, self.mean, *["scaled"] * self.scaled
        return digest(*arrays, self.error_covariance), *settings

    @cached_property
    def series(self) -> Series:
        series = build_series(
            self.t,
            self.y,
            self.dy,
            instrument=self.instrument,
            trend=self.trend,
            regressors=self.regressors,
            regressor_names=self.regressor_names,
            error_covariance=self.error_covariance,
            rows=self.rows,
            mean=self.mean,
        )
        if self.time_step > 1e-6 * series.scales.span:
            warn(
                f"t is float32, whose precision at these times is only "
                f"{self.units.attach(self.time_step, (0, 1)):.2g}. Read the times as "
                "float64, or subtract an epoch before converting them."
            )
        if not self.scaled:
            return series
        from ...fitting.filters import fitted_scales  # the engine is slow to import

        given = self.filter_scales
        return on_one_scale(series, fitted_scales(series) if given is None else given)

    @property
    def groups(self) -> Array:
        """Each row's index into the sorted labels of the instruments."""
        return self.series.unsort(self.series.groups)

    def same_as(self, other: "Observations") -> bool:
        """Tell whether both hold the same measurements, in whatever order."""
        one, two = self.series, other.series
        return (
            (self.units, self.mean, self.scaled)
            == (other.units, other.mean, other.scaled)
            and one.nuisance.labels == two.nuisance.labels
            and one.design.shape == two.design.shape
            and (self.dy is None) == (other.dy is None)
            and (one.error_covariance is None) == (two.error_covariance is None)
            and np.allclose(one.t, two.t, rtol=0, atol=1e-9 * one.scales.span)
            and np.allclose(one.y * one.scale, two.y * two.scale, 0, 1e-7 * one.scale)
            and np.allclose(one.weights, two.weights, rtol=1e-7, atol=0)
            and bool(np.isclose(one.psd_unit, two.psd_unit, rtol=1e-7, atol=0))
        )

    @property
    def chi2(self) -> float:
        """What the offsets, trend and regressors leave, as astropy counts it."""
        return self.series.chi2 * self.series.psd_unit

    def power_unit(self, normalization: str) -> u.UnitBase:
        return (
            self.units.value**2 if normalization == "psd" and self.dy is None else u.one
        )
