"""The data's units, taken off at the door and put back on results."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from astropy import units as u
from astropy.time import TimeDelta
from astropy.units import UnitBase

from ..._typing import Array, Numbers, Record, Values
from .inputs import as_floats

Dimension = tuple[int, int]  # powers of the value's unit and of the time's


@dataclass(frozen=True)
class Units:
    """The units of y and t; dimensionless where they have none."""

    value: UnitBase = u.one
    time: UnitBase = u.one

    @classmethod
    def named(cls, names: Record) -> "Units":
        """Return the units that a record names."""
        return cls(unit_named(names["value"]), unit_named(names["time"]))

    def of(self, dimension: Dimension) -> UnitBase:
        return self.value ** dimension[0] * self.time ** dimension[1]

    def attach(self, values: Values, dimension: Dimension) -> Numbers:
        return with_unit(values, self.of(dimension))

    def strip(self, name: str, values: Values, dimension: Dimension) -> Array:
        """Return an argument as plain numbers in the data's units."""
        unit = self.of(dimension)
        if isinstance(values, TimeDelta):
            values = values.to(u.day)
        if isinstance(values, list | tuple) and values and hasattr(values[0], "unit"):
            values = u.Quantity(values)
        if getattr(values, "unit", None) is None and unit != u.one:
            raise ValueError(
                f"{name} needs a unit, since the data have one: pass a Quantity in "
                f"{unit} or an equivalent."
            )
        return in_unit(name, values, unit)

    @property
    def day(self) -> float | None:
        """One day in the data's time unit. Bare times are taken to be days."""
        if self.time == u.one:
            return 1.0
        return float(u.day.to(self.time)) if self.time.is_equivalent(u.day) else None


def unit_named(text: str, like: Units | None = None) -> UnitBase:
    """Return the unit that prints as ``text``, even if astropy has not enabled it."""
    with suppress(ValueError):
        return u.Unit(text)
    from astropy.units import cds, imperial

    known = vars(cds) | vars(imperial)  # a foot before a femtotonne
    if like:
        known |= {base.name: base for base in like.value.bases + like.time.bases}
    unit = u.one
    for sign, side in zip((1, -1), text.split(" / "), strict=False):
        for word in side.removeprefix("(").split():
            found = re.fullmatch(r"([^\d(].*?)\(?(-?[\d/]+)?\)*", word)
            if not found:
                unit = u.Unit(float(word) * unit)
                continue
            base = u.Unit(found[1], parse_strict="silent")
            if isinstance(base, u.UnrecognizedUnit):
                base = known.get(found[1]) or u.def_unit(found[1])
            unit *= base ** (sign * Fraction(found[2] or 1))
    return unit


def with_unit(values: Values, unit: UnitBase) -> Numbers:
    """Return a Quantity, or plain numbers if there is no dimension."""
    return values if unit is None or unit == u.one else values * unit


def in_unit(name: str, values: Values, unit: UnitBase) -> Array:
    """Convert a Quantity to ``unit``; bare numbers are taken to be in it."""
    given = getattr(values, "unit", None)
    if given is None:
        return as_floats(name, values)
    try:
        return as_floats(name, values) * given.to(unit)
    except u.UnitsError:
        wanted = "no unit" if unit == u.one else f"units of {unit}"
        raise u.UnitConversionError(
            f"{name} has units of '{given}', but these data call for {wanted}."
        ) from None
