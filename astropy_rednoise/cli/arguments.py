"""The command line."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from astropy import units as u

from .. import _limits
from .._version import __version__
from ..datasets import _NAMES
from ..models import _BUILT_IN
from .console import wrong_usage

PLOT_KINDS = ("png", "pdf", "svg")
STRONGEST = "strongest"
_EXAMPLES = """examples:
  rednoise --example hd164922 --plot hd164922.png
  rednoise star.rdb --min-period 2 --known 3.51 --rotation 25
  rednoise star.csv --transit 3.51 2459001.27 --stellar-mass 0.8 --output planets.tex
  rednoise table.txt --time 1 --value 8 --error 9 --noise ar1+quasiperiodic
  rednoise quasar.csv --assess 1884 --plot quasar.png
  rednoise harps.csv hires.vels --join --output peaks.ecsv
  rednoise catalogue.txt --split Name --select Obs=K
  rednoise stars/*.csv --jobs 4 --output results --format json
  rednoise survey.parquet --split objectid --jobs 4 --summary periods.ecsv

Exit status: 0, or 1 if a file failed, or 2 for wrong usage."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        wrong_usage(f"{message} (see --help)")


def _whole(lowest: int, highest: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 40 and lowest <= int(text) <= highest):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {lowest:,} to {highest:,}, not {text!r}"
            )
        return int(text)

    return convert


def _probability(text: str) -> float:
    try:
        if 0 < (value := float(text.removesuffix("%")) / 100 ** text.endswith("%")) < 1:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"must lie between 0 and 1, as 0.01 does, not {text!r}"
    )


def _period(text: str) -> str:
    try:
        period = u.Quantity(text)
        timely = period.unit == u.one or period.unit.is_equivalent(u.day)
        if timely and period.isscalar and 0 < period.value < float("inf"):
            return text
    except (TypeError, ValueError):
        pass
    raise argparse.ArgumentTypeError(
        f"must be a positive time such as 2 or 12h, not {text!r}"
    )


def _mass(text: str) -> float:
    try:
        if 0 < float(text) < 1000:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"must be in solar masses, as 0.8 is, not {text!r}"
    )


def _unit(text: str) -> str:
    try:
        return str(u.Unit(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a unit such as km/s, not {text!r}"
        ) from None


def _rotation(text: str) -> str:
    return text.lower() if text.lower() in ("auto", "none") else _period(text)


def _assessed(text: str) -> str:
    return text if text == STRONGEST else _period(text)


def _pair(text: str) -> str:
    if not text.partition("=")[0].strip() or "=" not in text:
        raise argparse.ArgumentTypeError(
            f"must be COL=VALUE, as in band=V, not {text!r}"
        )
    return text


def _noise(text: str) -> str:
    names = [name.strip() for name in text.lower().split("+")]
    if names != ["auto"] and not set(names) <= set(_BUILT_IN):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not auto, or one or a sum of {', '.join(_BUILT_IN)}"
        )
    return "+".join(names)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="rednoise",
        usage="%(prog)s (FILE... | --example NAME) [options]",
        description="Find the periodic signals that red noise does not explain.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")

    add = top.add_argument_group(
        "data", "COL is a name, or a number counting from 1."
    ).add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help="a text, ECSV, IPAC, MRT, FITS or Parquet table",
    )
    add("--example", choices=_NAMES, metavar="NAME", help=", ".join(_NAMES))
    add("--time", metavar="COL", help="by default, columns go by their usual names")
    add("--value", metavar="COL", help="brings its own error column with it")
    add("--error", metavar="COL", help="or none")
    add("--unit", type=_unit, help="of the values, such as km/s, if the file has none")
    add("--instrument", metavar="COL", help="labels, each with an offset; or none")
    add("--regressors", nargs="+", default=[], metavar="COL", help="fitted linearly")
    add(
        "--indicators",
        nargs="+",
        metavar="COL",
        help="of activity; by default by their usual names; or none",
    )
    add(
        "--select",
        type=_pair,
        action="append",
        default=[],
        metavar="COL=VALUE",
        help="use only these rows",
    )
    add("--keep-flagged", action="store_true", help="keep rows with a bad quality flag")
    add("--split", metavar="COL", help="a result for each value, as for many files")
    trend = _whole(0, _limits.MAX_TREND)
    add("--trend", type=trend, default=0, metavar="N", help="degree of a polynomial")
    add("--join", action="store_true", help="the files are instruments of one star")

    add = top.add_argument_group("search").add_argument
    models = f"auto (the default), or one or a sum of {', '.join(_BUILT_IN)}"
    add("--noise", type=_noise, default="auto", metavar="NAME", help=models)
    shapes = "auto", "keplerian", "sinusoid", "periodic"
    add(
        "--signal",
        choices=shapes,
        default="auto",
        help="auto: orbits for velocities, periodic for a light curve",
    )
    add(
        "--known",
        type=_period,
        nargs="+",
        default=[],
        metavar="P",
        help="periods that are known beforehand",
    )
    add(
        "--transit",
        nargs=2,
        action="append",
        default=[],
        metavar=("P", "T0"),
        help="a planet's period, and a time of its transit as the file counts times",
    )
    add(
        "--rotation",
        type=_rotation,
        default="auto",
        metavar="P",
        help="the star's period; by default it is looked for; or none",
    )
    add("--max-peaks", type=_whole(1, 100), default=10, metavar="N", help="default: 10")
    recipes = "calibrated", "published"
    add("--recipe", choices=recipes, default=recipes[0], help="default: calibrated")
    add("--min-period", type=_period, metavar="P", help="in the times' unit, or as 12h")
    add("--max-period", type=_period, metavar="P", help="default: the time span")
    add("--fap", type=_probability, default=0.01, metavar="P", help="default: 0.01")
    draws = _whole(_limits.MIN_DRAWS, _limits.MAX_DRAWS)
    add(
        "--draws",
        type=draws,
        default=10_000,
        metavar="N",
        help="for --recipe published",
    )
    add(
        "--seed",
        type=_whole(0, 2**63 - 1),
        default=0,
        metavar="N",
        help="for --recipe published",
    )

    add = top.add_argument_group("is this period real?").add_argument
    add(
        "--assess",
        type=_assessed,
        nargs="?",
        const=STRONGEST,
        metavar="P",
        help="test this period, or the strongest, under several noise models",
    )
    add(
        "--trials",
        type=_whole(1, 10**15),
        default=1,
        metavar="N",
        help="the number of objects that this one is the best of",
    )

    add = top.add_argument_group(
        "results", "With many files, PATH is a folder."
    ).add_argument
    add(
        "--stellar-mass",
        type=_mass,
        metavar="M",
        help="in solar masses; adds each row's minimum mass",
    )
    add(
        "--stellar-mass-error",
        type=_mass,
        metavar="M",
        help="for the errors in a .tex table",
    )
    add("--format", choices=("table", "json"), default="table", help="default: table")
    add("--plot", type=Path, metavar="PATH", help="one page, as .png, .pdf or .svg")
    add(
        "--output",
        type=Path,
        metavar="PATH",
        help=".ecsv, of which a folder is resumed; or .tex, the table of a paper",
    )
    add(
        "--summary",
        type=Path,
        metavar="PATH",
        help="one table for all: .ecsv, .csv, .fits or .parquet",
    )
    add(
        "--frequencies",
        type=Path,
        metavar="PATH",
        help="one table of all the fitted sinusoids, in the same formats",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--jobs", type=_whole(1, 1024), default=1, metavar="N", help="stars at a time")
    add("--scheduler", metavar="ADDRESS", help="of a dask cluster to run the files on")
    return top


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    top = parser()
    args = top.parse_intermixed_args(argv)
    if bool(args.files) == bool(args.example):
        top.error("give either one or more files, or --example NAME")
    for period, epoch in args.transit:
        try:
            _period(period), float(epoch)
        except (argparse.ArgumentTypeError, ValueError):
            top.error(f"--transit takes a period and a time, not {period!r} {epoch!r}")
    if args.stellar_mass_error and not args.stellar_mass:
        top.error("--stellar-mass-error goes with --stellar-mass")
    if args.trials > 1 and not args.assess:
        top.error("--trials goes with --assess")
    if args.scheduler and args.jobs > 1:
        top.error("--jobs starts workers here, so it does not go with --scheduler")
    if args.min_period and args.max_period:
        low, high = u.Quantity(args.min_period), u.Quantity(args.max_period)
        if low.unit.is_equivalent(high.unit) and low >= high:
            top.error("--min-period must be below --max-period")
    return args
