"""Which stars there are, and where each one's results go."""

import argparse
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from importlib import resources
from itertools import islice
from pathlib import Path

from astropy.table import QTable

from ..datasets import _FOLDER
from ..io.reading.files import SeriesFiles, Survey
from ..io.reading.joining import short_names
from ..io.reading.request import Request
from ..io.saving.search import check_suffix
from .arguments import PLOT_KINDS


@dataclass(frozen=True)
class Target:
    #: As results call it; in a summary; and in the names of its files.
    name: str
    star: str
    stem: str
    files: SeriesFiles
    output: Path | None = None
    plot: Path | None = None
    #: Whether ``output`` lies in a folder, where a finished result is taken up again.
    resumable: bool = False
    #: Why the stars in the files could not be listed.
    failure: Exception | None = None

    def read(self, request: Request) -> QTable:
        if self.failure:
            raise self.failure
        return self.files.table(request)

    @property
    def plot_kind(self) -> str | None:
        return None if self.plot is None else self.plot.suffix[1:].lower()


def _request(args: argparse.Namespace) -> Request:
    indicators = args.indicators
    if [name.lower() for name in indicators or ()] == ["none"]:
        indicators = []
    return Request(
        {
            role: getattr(args, role)
            for role in ("time", "value", "error", "instrument")
        },
        regressors=args.regressors,
        indicators=indicators,
        select=dict(pair.partition("=")[::2] for pair in args.select),
        keep_flagged=args.keep_flagged,
        split=args.split,
        unit=args.unit,
        notes_shown=True,
    )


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
    if output is None:
        return None
    if not many and not output.is_dir():
        check_suffix(output)
        return output
    if not output.is_dir() and (output.suffix in (".ecsv", ".tex") or output.exists()):
        raise ValueError(
            "with many files --output must be a folder: each gets a file in it"
        )
    output.mkdir(parents=True, exist_ok=True)
    return output / f"{stem}.peaks.ecsv"


def _with_survey(whole: Target, request: Request) -> tuple[Target, Survey | None]:
    try:
        return whole, whole.files.survey(request)
    except (OSError, ValueError) as error:  # the other files are searched all the same
        return replace(whole, failure=error), None


def _stars_in(whole: Target, survey: Survey, alone: bool) -> Iterator[Target]:
    """Yield a file's stars, each with a stem that a file can have."""
    for value, files in survey.stars():
        plain = re.sub(r"[^\w+.-]+", "_", value)[:80]
        yield Target(
            name=f"{whole.name} [{survey.column} = {value}]",
            star=value if alone else f"{whole.star}:{value}",
            stem="-".join(filter(None, [whole.stem, plain])),
            files=files,
        )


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
            Target(*names) for names in zip(labels, stems, stems, groups, strict=True)
        ]
        self._args, self.request = args, _request(args)
        self._files = [_with_survey(one, self.request) for one in files]
        self._size = sum(survey.size if survey else 1 for _, survey in self._files)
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
        for whole, survey in self._files:
            if survey:
                yield from _stars_in(whole, survey, len(self._files) == 1)
            else:
                yield whole

    def __iter__(self) -> Iterator[Target]:
        args, taken = self._args, set()
        if not (args.output or args.plot):
            yield from self.unplaced()
            return
        for star in self.unplaced():
            stem = star.stem
            while stem.casefold() in taken:
                stem += "_"
            taken.add(stem.casefold())
            output = _output(args.output, stem, self._many)
            plot = _plot(args.plot, stem, self._many)
            yield replace(
                star, output=output, plot=plot, resumable=output != args.output
            )
