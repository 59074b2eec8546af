"""What column headings mean: their usual names, and their units."""

import re

from astropy import units as u

from ..._warnings import quietly

# Patterns for `key`s, the preferred ones first.
_DAYS = "(tdb|utc|tt)?[0-9]*"
TIME = (
    f"(bjd|jdb|btjd|bkjd|bmjd){_DAYS}",
    f"(hjd|hmjd|heliocentricjuliandate){_DAYS}",
    f"(rjd|jd|mjd|juliandate|julianday|obsmjd|obsjd|mjdobs|jdobs|midpointmjdtai|expmidptmjd){_DAYS}",
    f"(time|times|t|obstime|tobs|gtransittime|ages?)(bjd|btjd|bkjd|hjd|jd|mjd)?{_DAYS}",
    f"(datetime|timestamp|dateobs|obsdate|date|epoch|days?|years?)(bjd|jd|mjd)?{_DAYS}",
)
VELOCITY = "rvs?|vrad|mnvel|vel|rvel|radvel|radialvelocity|velocity|vr|hrv"
PHOTOMETRY = (
    # lightkurve keeps the mission's columns beside the user's processed flux.
    "flux|[num]?jy",
    "pdcsapflux",
    "(energy|photon)flux|sapflux|kspsapflux|psfflux|forcediffimflux|(net|count)?rate|counts",
    "tammag2?",
    "mag|magnitude",
    "tamflux2?",
    "magpsf|psfmag|[ubvrigzjhk]mag",
    "scienceflux|gtransitflux",
    # Of several apertures or bands, the first.
    *(f"(mag|flux|rate){number}|w{number}mpro" for number in range(10)),
)
VALUE = (VELOCITY, *PHOTOMETRY, "values?|y")
ERROR = (
    "errs?|errors?|e|sig|sigma|unc|uncertainty|uncertainties|std|stddev|stderr|dy"
    "|(standard|stat)err(or)?|sd|se"
)
INSTRUMENT = ("inst|instr|ins|instruments?|insname|spectrograph", "tel|telescope")
#: Further labels, each of which gets an offset too.
FILTER = (
    "filter|filt|filtercode|filtername|photfilter|fid|filterid|band|passband|bandpass",
)
DATA_SET = ("datasets?",)
#: These are labels only if they hold a few words.
SHORT_LABEL = ("f|obs|observatory|site|set",)
#: These number the instruments, if they hold a few whole numbers.
NUMBERED_LABEL = ("offset",)
#: These may be labels, even if they hold numbers.
DOUBTFUL_LABEL = (
    "source|src|ref|reference|camera|cam|observer(code)?|obs|set|sector|quarter",
)
STAR = (
    "(star|(dia)?object|obj|target|source|system|input)?(name|id)|star|object|target|system|oid"
    "|hd|hip|gj|tic(id)?|kic|kepid|epic|toi|koi|designation|simbad(name)?",
)
#: Notes on how a point was measured.
REMARK = ("comments?|notes?|remarks?|charts?|(comp|check)star[0-9]*|[ck]name",)
#: Columns that may mark bad rows. Those whose meaning is known are in flags.py.
FLAG = (
    "quality|sapquality|catflags|dq|err|grade|.*reject(ed)?(by.*)?|qualframe|infobitssci",
    "blend|isdiffpos|.*flags?|qual|f(rv|vel|rvel|mag|flux)|l(mag|flux|rv)",
)
INDICATORS = (
    "(ccf)?fwhm",
    "bis|bisspan|bisector(span)?|vspan|ccfbis",
    "(ccf)?contrast|cont",
    "s|sindex|svalue|sval|shk|smw|caii|cahk|ca|icaii",
    "(log)?rp?hk",
    "(ew|i)?ha(lpha)?(index)?|h\u03b1",
    "i?na(i|d|d1|d2|id)?(index)?",
    "crx",
    "dlw",
)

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
        (u.year, "yr yrs year years"),
        (u.kyr, "ka ky kyr kyrs"),
        (u.Myr, "myr"),
    )
    for spelling in spellings.split()
}
_RATES = dict.fromkeys(
    ("counts/s", "cts/s", "c/s", "counts/sec", "countss-1"), u.ct / u.s
)
_SPELLINGS = (
    _SPEEDS | _TIMES | _RATES | {"e-/s": u.electron / u.s, "mag": u.mag, "counts": u.ct}
)
# As in "s since 2000-01-01" and "cal yr BP".
_WITH_ORIGIN = re.compile(
    r"(?:cal\.?\s*)?(\w+)[\s_]+(?:(?:since|from|after|before)\b.*|bp|b2k|ago|ce|ad)",
    re.I,
)
_JANSKY = {"njy": u.nJy, "ujy": u.uJy, "mjy": u.mJy, "jy": u.Jy}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
# As in "Energy Flux [0.1-100 GeV](MeV cm-2 s-1)".
_BAND = re.compile(r"\s*\[[\d.]+\s*-\s*[\d.]+\s*[kMGT]?eV\]$")
_SPEED_SUFFIX = re.compile(r"(.+?)[\s_/]+([ck]?m)[_/p]?s(?:-1)?", re.IGNORECASE)


def key(name: str) -> str:
    """Return a name with no case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def matches(patterns: tuple[str, ...], name: str) -> bool:
    return any(re.fullmatch(pattern, key(name)) for pattern in patterns)


def mentions(patterns: tuple[str, ...], name: str) -> bool:
    """Tell the same of a name that a catalogue may have added a word to, as lc_fid."""
    words = [name, name.rpartition("_")[0], *re.split(r"[\s_]", name, maxsplit=1)]
    return any(matches(patterns, one) for one in words if one == name or len(one) > 2)


def implied_unit(name: str) -> str:
    """Return the unit that a name such as mjd or mag leaves no doubt of, if any."""
    if re.search("jd|julian", key(name)) and matches(TIME, name):
        return "d"
    return (
        "mag" if re.search("mag|mpro", key(name)) and matches(PHOTOMETRY, name) else ""
    )


def error_pattern(value: str) -> str:
    """Return the pattern for the errors of a value, as in e_RV, svrad or flux_err."""
    stem = re.escape(key(value))
    pattern = f"({ERROR}|s|d)({stem})|({stem})({ERROR})"
    if "_" in value:  # rel_flux_T1 and rel_flux_err_T1
        start, end = (re.escape(key(part)) for part in value.rsplit("_", 1))
        pattern += f"|{start}(err|error){end}"
    # MAG_0 and MER_0, RATE1 and ERROR1
    if found := re.fullmatch(r"([a-z]+)(\d+)", stem):
        pattern += f"|({ERROR}|{found[1][0]}er|{error_pattern(found[1])}){found[2]}"
    if found := re.fullmatch(r"(w\d|[jhk])(m.*|flux)", stem):  # w1mpro and w1sigmpro
        pattern += f"|{found[1]}sig{found[2]}"
    return pattern


def split_unit(heading: str) -> tuple[str, str]:
    """Return the name and the unit in a heading such as ``rv (km/s)`` or ``t_days``."""
    heading = heading.strip()
    if (found := _BRACKETED.fullmatch(heading)) and found[1]:
        # The brackets of log(R'hk) or err(RV) hold no unit.
        named = matches(VALUE, found[2]) and key(found[2]) not in (*_JANSKY, "counts")
        if key(found[1]) not in ("log", "log10", "ln") and not named:
            return _BAND.sub("", found[1]) or found[1], found[2].strip()
        if key(found[2]) == "mag":
            return found[1], "mag"
    if key(heading) in _JANSKY:
        return heading, str(_JANSKY[key(heading)])
    if found := re.fullmatch(r"(age|time)[\s_]+(\w+[\s_]+bp)", heading, re.IGNORECASE):
        return found[1], found[2]
    stem, _, last = re.sub(r"[\s/]+", "_", heading).rpartition("_")
    if matches(TIME, stem):
        return (stem, last) if last.lower() in (*_TIMES, "ms") else (heading, "")
    if found := _SPEED_SUFFIX.fullmatch(heading):
        return found[1], f"{found[2]}/s"
    return heading, ""


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that a file means by ``text``, or None if it is not known."""
    text = text.strip().strip("()[]")
    if re.fullmatch(r"mag\(.*|(AB|ST|Vega) ?mag", text):  # a zero point is an offset
        return u.mag
    squeezed = re.sub(r"[\s^*.{}$]", "", text.lower()).replace("⁻¹", "-1")
    if squeezed in _SPELLINGS:
        return _SPELLINGS[squeezed]
    if found := _WITH_ORIGIN.fullmatch(text):
        return parse_unit(found[1])
    if re.search(r"jd\b|jd_|\bdays?\b", text.lower()):  # as in "BJD - 2457000, days"
        return u.day
    if not re.search(r"[^\W\d_]|%", text) or len(text) > 60:
        return None
    try:
        with quietly():
            unit = u.Unit(text)
    except (ValueError, TypeError, ArithmeticError):
        return None
    return unit if isinstance(unit, u.UnitBase) and unit != u.one else None
