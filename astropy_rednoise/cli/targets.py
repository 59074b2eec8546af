"""Which stars there are, and where each one's results go."""

import argparse
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from astropy.table import QTable

from ..datasets import _FOLDER
from ..io.reading.joining import short_names
from ..io.reading.parquet import ParquetSource, is_parquet
from ..io.reading.reader import SeriesFiles
from .arguments import PLOT_KINDS
from .star import Settings


@dataclass(frozen=True)
class Target:
    #: As results call it; in a summary; and in the names of its files.
    name: str
    star: str
    stem: str
    files: SeriesFiles
    select: dict[str, str]
    output: Path | None = None
    plot: Path | None = None
    #: Whether ``output`` lies in a folder, where a finished result is taken up again.
    resumable: bool = False

    def read(self, settings: Settings) -> QTable:
        roles = ("time", "value", "error", "instrument")
        indicators = settings.indicators or "auto"
        if [name.lower() for name in indicators] == ["none"]:
            indicators = []
        pairs = (pair.partition("=")[::2] for pair in settings.select)
        choices = {role: getattr(settings, role) for role in roles}
        select = dict(pairs) | self.select
        return self.files.table(
            choices, settings.regressors, indicators, select, notes_shown=True
        )

    @property
    def plot_kind(self) -> str | None:
        return None if self.plot is None else self.plot.suffix[1:].lower()


def _plot(plot: Path | None, stem: str, many: bool) -> Path | None:
    if plot is None:
        return None
    if plot.suffix[1:].lower() in PLOT_KINDS and not plot.is_dir():
        return plot.with_name(f"{plot.stem}-{stem}{plot.suffix}") if many else plot
    if not plot.is_dir() and (plot.suffix or not many):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}")
    plot.mkdir(parents=True, exist_ok=True)
    return plot / f"{stem}.png"


def _output(output: Path | None, stem: str, many: bool) -> Path | None:
    if output is None or (not many and not output.is_dir()):
        return output
    if not output.is_dir() and (output.suffix == ".ecsv" or output.exists()):
        raise ValueError(
            "with many files --output must be a folder: each gets a file in it"
        )
    output.mkdir(parents=True, exist_ok=True)
    return output / f"{stem}.peaks.ecsv"


class _Split(NamedTuple):
    """The column that names a file's stars; their names; and the rows of Parquet."""

    column: str
    values: Collection[str]
    source: ParquetSource | None = None


def _split(whole: Target, args: argparse.Namespace) -> _Split | None:
    """Return the stars in a file, if it is to be split."""
    path, select = (
        whole.files.paths[0],
        dict(pair.partition("=")[::2] for pair in args.select),
    )
    try:
        if not args.join and is_parquet(path):
            source = ParquetSource(path)
            if args.split or (source.nested and source.size > 1 and not select):
                column = (
                    source.column_named(args.split)
                    if args.split
                    else source.star_column
                )
                return _Split(column or "row", source.stars(column), source)
        return (
            _Split(args.split, whole.files.values(args.split, select))
            if args.split
            else None
        )
    except (OSError, ValueError):  # reading it again gives the error its place
        return _Split(args.split, ()) if args.split else None


def _parts(whole: Target, split: _Split | None, alone: bool) -> Iterator[Target]:
    """Yield a file's stars, each with a stem that a file can have."""
    if not split or not split.values:
        yield replace(whole, select={split.column: ""}) if split else whole
        return
    taken = set()
    for value in split.values:
        stem = "-".join(
            filter(None, [whole.stem, re.sub(r"[^\w+.-]+", "_", value)[:80]])
        )
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        name = f"{whole.name} [{split.column} = {value}]"
        star = replace(
            whole,
            name=name,
            stem=stem,
            star=value if alone else f"{whole.star}:{value}",
        )
        if split.source and isinstance(split.values, dict):
            part = partial(split.source.star, split.values[value])
            yield replace(star, files=SeriesFiles(whole.files.paths[0], part))
        else:
            yield replace(star, select={split.column: value})


class Targets:
    """The stars of a run. There may be millions, so each is made when reached."""

    def __init__(self, args: argparse.Namespace, stack: ExitStack) -> None:
        labels, paths = (
            args.files or [args.example],
            [Path(name) for name in args.files],
        )
        if args.example:
            paths = [
                stack.enter_context(resources.as_file(_FOLDER / f"{args.example}.ecsv"))
            ]
        groups, stems = [SeriesFiles(path) for path in paths], [""] * len(paths)
        if args.output or args.plot or args.join or args.summary or args.frequencies:
            stems = short_names(paths)
        if args.join:
            labels, groups, stems = (
                [" + ".join(labels)],
                [SeriesFiles(paths)],
                stems[:1],
            )
        files = [
            Target(*names, {})
            for names in zip(labels, stems, stems, groups, strict=True)
        ]
        self._args, self._files = args, [(one, _split(one, args)) for one in files]
        self._size = sum(
            max(len(split.values), 1) if split else 1 for _, split in self._files
        )
        self._many = self._size > 1 or bool(args.split)
        self._inputs = {path.resolve() for path in paths}
        # This finds a wrong path before any work is done.
        for star in islice(self, len(files)):
            self.check(star)

    def check(self, star: Target) -> None:
        written = [
            path.resolve()
            for path in (
                star.output,
                star.plot,
                self._args.summary,
                self._args.frequencies,
            )
            if path
        ]
        if len(set(written) - self._inputs) < len(written):
            raise ValueError(
                "--output, --plot, --summary and --frequencies must not name an input, "
                "or each other"
            )

    def __len__(self) -> int:
        return self._size

    def unplaced(self) -> Iterator[Target]:
        """Yield the stars, without the paths of their results."""
        for whole, split in self._files:
            yield from _parts(whole, split, len(self._files) == 1)

    def __iter__(self) -> Iterator[Target]:
        args = self._args
        for star in self.unplaced():
            output, plot = (
                _output(args.output, star.stem, self._many),
                _plot(args.plot, star.stem, self._many),
            )
            yield replace(
                star, output=output, plot=plot, resumable=output != args.output
            )
