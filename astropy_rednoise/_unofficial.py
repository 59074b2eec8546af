"""Everything that we use of astropy and celerite2 beyond their public API.

A subclass of ``LombScargle`` needs its relative times and its checks. celerite2's
public classes neither whiten nor apply the transposed factor.
"""

from collections.abc import Callable
from functools import cache

from astropy.timeseries import LombScargle
from astropy.units import Quantity, UnitBase

from ._typing import Array, Numbers, Scalar, Times


def relative_times(ls: LombScargle, t: Times | None = None) -> Quantity:
    """Return ``t``, or the object's own times, as its periodogram counts them."""
    return ls._trel if t is None else ls._validate_t(ls._as_relative_time("t", t))


def checked_frequency(ls: LombScargle, frequency: Scalar) -> Numbers:
    return ls._validate_frequency(frequency)


def power_unit(ls: LombScargle, normalization: str) -> UnitBase | int:
    return ls._power_unit(normalization)


def power_methods() -> list[str]:
    """Return the methods of ``power``, with those that other packages have added."""
    from astropy.timeseries.periodograms.lombscargle.implementations import main

    return ["auto", *main.METHODS]


@cache
def celerite(routine: str) -> Callable[..., Array]:
    """Return one of celerite2's compiled recursions."""
    from celerite2 import driver

    return getattr(driver, routine)


@cache
def celerite_error() -> type[Exception]:
    from celerite2 import driver

    return driver.LinAlgError
