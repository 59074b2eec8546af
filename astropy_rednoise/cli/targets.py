"""Which stars there are, and where each one's results go."""

import argparse
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from astropy.table import QTable

from ..datasets import _FOLDER
from ..io.joining import short_names
from ..io.reader import read_series
from .arguments import PLOT_KINDS
from .console import explain, wrong_usage
from .star import Settings


@dataclass(frozen=True)
class Target:
    name: str
    sources: list[Path]
    output: Path | None
    plot: Path | None
    #: Whether ``output`` lies in a folder, where a finished result is taken up again.
    resumable: bool

    def read(self, settings: Settings) -> QTable:
        columns = settings.time, settings.value, settings.error, settings.instrument
        source = self.sources if len(self.sources) > 1 else self.sources[0]
        return read_series(source, *columns, regressors=settings.regressors)

    @property
    def plot_kind(self) -> str | None:
        return None if self.plot is None else self.plot.suffix[1:].lower()


def _plots(plot: Path | None, names: list[str]) -> list[Path | None]:
    if plot is None:
        return [None] * len(names)
    if plot.suffix[1:].lower() in PLOT_KINDS and not plot.is_dir():
        if len(names) == 1:
            return [plot]
        return [plot.with_name(f"{plot.stem}-{name}{plot.suffix}") for name in names]
    if not plot.is_dir() and (plot.suffix or len(names) == 1):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}")
    plot.mkdir(parents=True, exist_ok=True)
    return [plot / f"{name}.png" for name in names]


def _outputs(output: Path | None, names: list[str]) -> list[Path | None]:
    if output is None or (len(names) == 1 and not output.is_dir()):
        return [output] * len(names)
    if not output.is_dir() and (output.suffix == ".ecsv" or output.exists()):
        raise ValueError(
            "with many files --output must be a folder: each gets a file in it"
        )
    output.mkdir(parents=True, exist_ok=True)
    return [output / f"{name}.peaks.ecsv" for name in names]


def targets(args: argparse.Namespace, stack: ExitStack) -> list[Target]:
    labels = args.files or [args.example]
    paths = [Path(name) for name in args.files]
    if args.example:
        paths = [
            stack.enter_context(resources.as_file(_FOLDER / f"{args.example}.ecsv"))
        ]
    try:
        groups, names = [[path] for path in paths], [""] * len(paths)
        if args.output or args.plot or args.join:
            names = short_names(paths)
        if args.join:
            labels, groups, names = [" + ".join(labels)], [paths], names[:1]
        outputs, plots = _outputs(args.output, names), _plots(args.plot, names)
        written = [path.resolve() for path in (*outputs, *plots) if path]
        if len(set(written) - {path.resolve() for path in paths}) < len(written):
            raise ValueError(
                "--output and --plot must not name an input, or each other"
            )
    except (OSError, ValueError) as error:
        wrong_usage(explain(error))
    return [
        Target(label, group, output, plot, output != args.output)
        for label, group, output, plot in zip(
            labels, groups, outputs, plots, strict=True
        )
    ]
