"""Text for people: numbers with their errors, and words from a file made harmless."""

import math


def one_line(text: object) -> str:
    """Return text with no line breaks or control codes, which names may hold."""
    words = " ".join(str(text).split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in words)


def with_error(value: float | None, error: float | None) -> str:
    """Return a value with as many digits as its error bar supports."""
    if value is None:
        return "-"
    if not error or not math.isfinite(error):
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(error))
    if places > 10 or abs(value) >= 1e9:
        power = math.floor(math.log10(max(abs(value), error)))
        digits = min(max(places + power, 1), 12)
        return f"{value:.{digits}e} +- {error:.1e}"
    return " +- ".join(f"{round(x, places):.{max(places, 0)}f}" for x in (value, error))


def compact(unit: object) -> str:
    """Return a unit as it is written by hand: m/s, or /d."""
    return (
        str(unit)
        .replace(" / ", "/")
        .removeprefix("1" if str(unit).startswith("1 /") else "")
    )


def amount(value: float | None, unit: object = "", style: str = ".4g") -> str:
    return "-" if value is None else f"{value:{style}} {compact(unit)}".strip()
