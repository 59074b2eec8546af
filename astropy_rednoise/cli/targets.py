"""Which stars there are, and where each one's results go."""

import argparse
import re
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from astropy.table import QTable

from ..datasets import _FOLDER
from ..io.reading.joining import short_names
from ..io.reading.reader import SeriesFiles
from .arguments import PLOT_KINDS
from .console import explain, wrong_usage
from .star import Settings


@dataclass(frozen=True)
class Target:
    name: str
    files: SeriesFiles
    select: dict[str, str]
    output: Path | None
    plot: Path | None
    #: Whether ``output`` lies in a folder, where a finished result is taken up again.
    resumable: bool

    def read(self, settings: Settings) -> QTable:
        roles = ("time", "value", "error", "instrument")
        indicators = settings.indicators or "auto"
        if [name.lower() for name in indicators] == ["none"]:
            indicators = []
        pairs = (pair.partition("=")[::2] for pair in settings.select)
        choices = {role: getattr(settings, role) for role in roles}
        return self.files.table(
            choices, settings.regressors, indicators, dict(pairs) | self.select
        )

    @property
    def plot_kind(self) -> str | None:
        return None if self.plot is None else self.plot.suffix[1:].lower()


def _plots(plot: Path | None, names: list[str], many: bool) -> list[Path | None]:
    if plot is None:
        return [None] * len(names)
    if plot.suffix[1:].lower() in PLOT_KINDS and not plot.is_dir():
        if not many:
            return [plot]
        return [plot.with_name(f"{plot.stem}-{name}{plot.suffix}") for name in names]
    if not plot.is_dir() and (plot.suffix or not many):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}")
    plot.mkdir(parents=True, exist_ok=True)
    return [plot / f"{name}.png" for name in names]


def _outputs(output: Path | None, names: list[str], many: bool) -> list[Path | None]:
    if output is None or (not many and not output.is_dir()):
        return [output] * len(names)
    if not output.is_dir() and (output.suffix == ".ecsv" or output.exists()):
        raise ValueError(
            "with many files --output must be a folder: each gets a file in it"
        )
    output.mkdir(parents=True, exist_ok=True)
    return [output / f"{name}.peaks.ecsv" for name in names]


_Star = tuple[str, str, SeriesFiles, dict[str, str]]


def _split(
    label: str, name: str, files: SeriesFiles, args: argparse.Namespace
) -> list[_Star]:
    """Return a star for each value of a column, with a name that a file can have."""
    select = dict(pair.partition("=")[::2] for pair in args.select)
    try:
        values = files.values(args.split, select)
    except (OSError, ValueError):  # reading it again gives the error its place
        return [(label, name, files, {args.split: ""})]
    stars, taken = [], set()
    for value in values:
        stem = "-".join(filter(None, [name, re.sub(r"[^\w+.-]+", "_", value)[:80]]))
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        stars.append(
            (f"{label} [{args.split} = {value}]", stem, files, {args.split: value})
        )
    return stars


def targets(args: argparse.Namespace, stack: ExitStack) -> list[Target]:
    labels = args.files or [args.example]
    paths = [Path(name) for name in args.files]
    if args.example:
        paths = [
            stack.enter_context(resources.as_file(_FOLDER / f"{args.example}.ecsv"))
        ]
    try:
        groups, names = [SeriesFiles(path) for path in paths], [""] * len(paths)
        if args.output or args.plot or args.join:
            names = short_names(paths)
        if args.join:
            labels, groups, names = (
                [" + ".join(labels)],
                [SeriesFiles(paths)],
                names[:1],
            )
        stars: list[_Star] = [
            (*star, {}) for star in zip(labels, names, groups, strict=True)
        ]
        if args.split:
            stars = [part for star in stars for part in _split(*star[:3], args)]
        names, many = [star[1] for star in stars], len(stars) > 1 or bool(args.split)
        outputs, plots = (
            _outputs(args.output, names, many),
            _plots(args.plot, names, many),
        )
        written = [path.resolve() for path in (*outputs, *plots) if path]
        if len(set(written) - {path.resolve() for path in paths}) < len(written):
            raise ValueError(
                "--output and --plot must not name an input, or each other"
            )
    except (OSError, ValueError) as error:
        wrong_usage(explain(error))
    return [
        Target(label, files, select, output, plot, output != args.output)
        for (label, _, files, select), output, plot in zip(
            stars, outputs, plots, strict=True
        )
    ]
