"""A companion's minimum mass."""

import numpy as np
from astropy import constants
from astropy import units as u

from ..._typing import Array, Record, Values
from ..arguments.observations import Observations
from ..arguments.units import in_unit, unit_named

_SPEED = u.m / u.s
_BEST_PRECISION = 0.08  # m/s


def minimum_mass(
    period: Values, amplitude: Values, stellar_mass: Values, eccentricity: Values = 0
) -> u.Quantity:
    r"""Return a companion's minimum mass, :math:`M \sin i`, in Earth masses.

    It solves the mass function for an edge-on orbit, so it holds for a heavy companion
    too:

    .. math:: \frac{M^3}{(M_\star + M)^2} = \frac{P K^3 (1 - e^2)^{3/2}}{2 \pi G}

    Parameters
    ----------
    period : array-like or `~astropy.units.Quantity`
        :math:`P`; bare numbers are days.
    amplitude : array-like or `~astropy.units.Quantity`
        The semi-amplitude :math:`K`, or a detection limit; bare numbers are m/s.
    stellar_mass : array-like or `~astropy.units.Quantity`
        :math:`M_\star`; bare numbers are solar masses.
    eccentricity : array-like
        :math:`e`, from 0 to below 1.

    Returns
    -------
    `~astropy.units.Quantity`

    Examples
    --------
    >>> from astropy import units as u
    >>> from astropy_rednoise import minimum_mass
    >>> minimum_mass(1 * u.yr, 8.95 * u.cm / u.s, 1 * u.M_sun).round(2)
    <Quantity 1. earthMass>
    """
    given = {
        "period": in_unit("period", period, u.day),
        "amplitude": in_unit("amplitude", amplitude, _SPEED),
        "stellar_mass": in_unit("stellar_mass", stellar_mass, u.M_sun),
    }
    for name, values in given.items():
        if np.any(values < 0) or (name != "amplitude" and np.any(values == 0)):
            raise ValueError(f"{name} must be positive.")
    e = in_unit("eccentricity", eccentricity, u.one)
    if np.any((e < 0) | (e >= 1)):
        raise ValueError("eccentricity must be from 0 to below 1.")
    star = given["stellar_mass"] * u.M_sun
    speed = given["amplitude"] * np.sqrt(1 - e**2) * _SPEED
    function = given["period"] * u.day * speed**3 / (2 * np.pi * constants.G)
    return (_mass_ratio((function / star).to_value(u.one)) * star).to(u.M_earth)


def _mass_ratio(function: Array) -> Array:
    """Solve q³ / (1 + q)² = ``function``. Each step takes a third off the error."""
    ratio = np.cbrt(function)
    for _ in range(90):
        ratio = np.cbrt(function * (1 + ratio) ** 2)
    return ratio


def speed_unit(record: Record) -> u.UnitBase:
    """Return the unit of a search's velocities. Bare ones are taken for m/s."""
    value = unit_named(record["units"]["value"] or "m / s")
    if record["signal"] == "periodic" or not value.is_equivalent(_SPEED):
        raise ValueError("--stellar-mass needs velocities, and this is a light curve.")
    return value


def refuse_implausible_unit(data: Observations) -> None:
    """Refuse to take bare velocities for m/s where no spectrograph is so precise."""
    error = float(np.std(data.y) if data.dy is None else np.median(data.dy))
    if data.units.value == u.one and error < _BEST_PRECISION:
        raise ValueError(
            f"The velocities have no unit, and errors of {error:.2g} are too small for "
            "m/s. For a mass, pass --unit km/s (in Python, unit= in read_series, or a "
            "Quantity)."
        )


def add_minimum_masses(record: Record) -> None:
    """Give each row of a search its mass in Earths, if the record has the star's."""
    if "stellar_mass" not in record:
        return
    time, value = unit_named(record["units"]["time"] or "d"), speed_unit(record)
    for peak in record["peaks"] + record["possible"]:
        elements = peak["period"] * time, abs(peak["amplitude"]) * value
        mass = minimum_mass(
            *elements, record["stellar_mass"], peak["eccentricity"] or 0
        )
        peak["minimum_mass"] = float(np.copysign(mass.value, peak["amplitude"]))
