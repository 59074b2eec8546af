"""The run: each star is read, analysed, saved and printed, even if another fails."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial

from .._progress import LONG, Advance, progress_bar
from .._text import one_line
from .._typing import Record
from .._version import __version__
from .._warnings import collected
from ..io.report import as_text, describe_data
from ..io.saving.files import check_target, write_bytes
from ..io.saving.search import read_search
from .console import complain, explain, show
from .star import Outcome, Settings, analyse, provenance, reading
from .targets import Target, targets
from .workers import Job, WorkersLost, workers


class _Survey:
    """Results are saved as they end, and printed in the order of the files."""

    def __init__(
        self, args: argparse.Namespace, stars: list[Target], advance: Advance
    ) -> None:
        self._args, self._stars, self._advance = args, stars, advance
        self._settings = Settings.of(args)
        self._waiting: dict[int, Record] = {}
        self._printed = 0
        self.failed = False

    def jobs(self) -> Iterator[Job]:
        for number, star in enumerate(self._stars):
            try:
                outcome = self._prepare(star)
            except Exception as error:
                outcome = {"file": star.name, "error": explain(error)}
            if isinstance(outcome, dict):
                self._report(number, outcome)
            else:
                yield number, outcome

    def _resumed(self, star: Target, same: Record) -> Record | None:
        """Return a star's saved result, if these data and settings would give it."""
        if star.resumable and star.output and not self._args.overwrite:
            with suppress(OSError, ValueError):
                record, same = (
                    read_search(star.output)[0],
                    same | {"package_version": __version__},
                )
                if all(record.pop(key, None) == value for key, value in same.items()):
                    return record | {"file": star.name}
        return None

    def _prepare(self, star: Target) -> Record | Callable[[], Outcome]:
        """Return a star's job, or its result if an earlier run has saved that."""
        with collected() as messages:
            table = star.read(self._settings)
        saved = self._resumed(star, provenance(table, self._settings))
        if saved and (star.plot is None or star.plot.exists()):
            return saved
        output = None if saved else star.output
        for path in filter(None, (output, star.plot)):
            check_target(path, self._args.overwrite)
        alone = len(self._stars) == 1 and not self._args.scheduler
        if alone and len(table) > LONG:
            for line in describe_data(reading(star.name, table)):
                show(one_line(line), sys.stderr)
        wanted = bool(output), star.plot_kind, alone
        return partial(analyse, star.name, table, self._settings, messages, *wanted)

    def finish(self, number: int, result: Callable[[], Outcome]) -> None:
        star = self._stars[number]
        try:
            record, saved, page = result()
            for path, content in ((star.output, saved), (star.plot, page)):
                if path and content:
                    write_bytes(path, content, self._args.overwrite)
        except Exception as error:
            record = {"file": star.name, "error": explain(error)}
        self._report(number, record)

    def abandon(self, reason: str) -> None:
        """Give every star that is not done an error, so that the others are printed."""
        for number in range(self._printed, len(self._stars)):
            if number >= self._printed and number not in self._waiting:
                self._report(
                    number, {"file": self._stars[number].name, "error": reason}
                )

    def _report(self, number: int, record: Record) -> None:
        self._advance(1)
        self._waiting[number] = record
        while self._printed in self._waiting:
            self._print(self._waiting.pop(self._printed))
            self._printed += 1

    def _print(self, record: Record) -> None:
        def named(message: str) -> str:
            known = any(
                message.startswith(str(p))
                for p in self._stars[self._printed].files.paths
            )
            return message if known else f"{record['file']}: {message}"

        if "error" in record:
            self.failed = True
            complain(f"error: {named(record['error'])}")
        if self._args.format == "json":
            show(json.dumps(record, allow_nan=False))
        elif "error" not in record:
            show("\n" * bool(self._printed) + as_text(record))
        for message in record.get("warnings", ()):
            complain(f"warning: {named(message)}")


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        stars = targets(args, stack)
        finished = workers(min(args.jobs, len(stars)), args.scheduler, stack)
        bar = progress_bar(
            None if len(stars) > 1 else False, "stars", "star", len(stars)
        )
        survey = _Survey(args, stars, stack.enter_context(bar))
        try:
            for number, result in finished(survey.jobs()):
                survey.finish(number, result)
        except WorkersLost as error:
            survey.abandon(f"not analysed, since {error}")
    return int(survey.failed)
