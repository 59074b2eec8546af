"""What column headings mean: their usual names, and their units."""

import re
import warnings

from astropy import units as u

# Patterns for `key`s, the preferred ones first.
_DAYS = "(tdb|utc|tt)?[0-9]*"
TIME = (
    f"(bjd|jdb|btjd|bkjd|bmjd){_DAYS}",
    f"(hjd|rjd|jd|mjd|juliandate|julianday){_DAYS}",
    f"(time|times|t|obstime|tobs)(bjd|btjd|bkjd|hjd|jd|mjd)?{_DAYS}",
    f"(datetime|timestamp|dateobs|obsdate|date|epoch|days?)(bjd|jd|mjd)?{_DAYS}",
)
VELOCITY = "rvs?|vrad|mnvel|vel|rvel|radvel|radialvelocity|velocity|vr"
VALUE = (VELOCITY, "pdcsapflux", "flux", "sapflux", "mag|magnitude", "values?|y")
ERROR = "errs?|errors?|e|sig|sigma|unc|uncertainty|uncertainties|std|stddev|stderr|dy"
INSTRUMENT = ("inst|instr|ins|instruments?|insname|spectrograph", "tel|telescope")
QUALITY = ("quality|sapquality",)

_SPEEDS = {
    f"{length}{spelling}": u.Unit(f"{length}/s")
    for length in ("cm", "m", "km")
    for spelling in ("/s", "/sec", "s-1", "ps")
}
_TIMES = {
    spelling: unit
    for unit, spellings in (
        (u.day, "d day days"),
        (u.s, "s sec secs second seconds"),
        (u.min, "min minute minutes"),
        (u.hour, "h hr hrs hour hours"),
        (u.year, "yr year years"),
    )
    for spelling in spellings.split()
}
_SPELLINGS = _SPEEDS | _TIMES | {"e-/s": u.electron / u.s, "mag": u.mag}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_SPEED_SUFFIX = re.compile(r"(.+?)[\s_/]+([ck]?m)[_/p]?s(?:-1)?", re.IGNORECASE)


def key(name: str) -> str:
    """Return a name with no case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def matches(patterns: tuple[str, ...], name: str) -> bool:
    return any(re.fullmatch(pattern, key(name)) for pattern in patterns)


def error_pattern(value: str) -> str:
    """Return the pattern for the errors of a value, as in e_RV, svrad or flux_err."""
    stem = re.escape(key(value))
    return f"({ERROR}|s|d)({stem})|({stem})({ERROR})"


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in a heading such as ``rv (km/s)`` or ``t_days``."""
    heading = heading.strip()
    if (found := _BRACKETED.fullmatch(heading)) and found[1]:
        # The brackets of log(R'hk) or err(RV) hold no unit.
        if key(found[1]) not in ("log", "log10", "ln") and not matches(VALUE, found[2]):
            return found[1], found[2].strip()
        if key(found[2]) == "mag":
            return found[1], "mag"
    stem, _, last = re.sub(r"[\s/]+", "_", heading).rpartition("_")
    if matches(TIME, stem):
        return (stem, last) if last.lower() in (*_TIMES, "ms") else (heading, "")
    if found := _SPEED_SUFFIX.fullmatch(heading):
        return found[1], f"{found[2]}/s"
    return heading, ""


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that a file means by ``text``, or None if it is not known."""
    text = text.strip().strip("()[]")
    squeezed = re.sub(r"[\s^*.{}$]", "", text.lower()).replace("⁻¹", "-1")
    if squeezed in _SPELLINGS:
        return _SPELLINGS[squeezed]
    if re.search(r"jd\b|jd_|\bdays?\b", text.lower()):  # as in "BJD - 2457000, days"
        return u.day
    if not re.search(r"[^\W\d_]|%", text) or len(text) > 60:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            unit = u.Unit(text)
    except (ValueError, TypeError, ArithmeticError):
        return None
    return unit if isinstance(unit, u.UnitBase) and unit != u.one else None
