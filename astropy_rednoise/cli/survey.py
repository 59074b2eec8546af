"""The run: each star is read, analysed, saved and printed, even if another fails."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from .._progress import progress_bar
from .._warnings import collected
from ..io.writing import check_target, write_bytes
from .console import complain, explain, show
from .report import as_json, as_text
from .results import fingerprint, saved_result, write_result
from .star import Record, Settings, analyse
from .targets import Target, targets
from .workers import Job, connect, finished


class _Survey:
    """Results are saved as they end, and printed in the order of the files."""

    def __init__(
        self,
        args: argparse.Namespace,
        stars: list[Target],
        advance: Callable[[int], object],
    ) -> None:
        self._args, self._stars, self._advance = args, stars, advance
        self._settings = Settings.of(args)
        self._read: dict[int, tuple[str, list[str]]] = {}  # fingerprint and warnings
        self._waiting: dict[int, Record] = {}
        self._printed = 0
        self.failed = False

    def jobs(self) -> Iterator[Job]:
        for number, star in enumerate(self._stars):
            try:
                outcome = self._prepare(number, star)
            except Exception as error:
                outcome = {"file": star.name, "error": explain(error)}
            if isinstance(outcome, dict):
                self._report(number, outcome)
            else:
                yield number, outcome

    def _prepare(self, number: int, star: Target) -> Record | Callable[[], Any]:
        """Return a star's job, or its result if an earlier run has saved that."""
        with collected() as messages:
            table = star.read(self._settings)
        data, saved = fingerprint(table), None
        if star.resumable and star.output and not self._args.overwrite:
            saved = saved_result(star.output, self._settings, data)
        if saved and (star.plot is None or star.plot.exists()):
            return saved | {"file": star.name}
        for path in filter(None, (None if saved else star.output, star.plot)):
            check_target(path, self._args.overwrite)
        self._read[number] = "" if saved else data, messages
        return partial(analyse, star.name, table, self._settings, star.plot_kind)

    def finish(self, number: int, result: Callable[[], Any]) -> None:
        star, (data, messages) = self._stars[number], self._read.pop(number)
        try:
            record, picture = result()
            record["warnings"] = messages + record["warnings"]
            if star.output and data:
                write_result(
                    star.output, record, self._settings, data, self._args.overwrite
                )
            if star.plot:
                write_bytes(star.plot, picture, self._args.overwrite)
        except Exception as error:
            record = {"file": star.name, "error": explain(error)}
        self._report(number, record)

    def _report(self, number: int, record: Record) -> None:
        self._advance(1)
        self._waiting[number] = record
        while self._printed in self._waiting:
            self._print(self._waiting.pop(self._printed))
            self._printed += 1

    def _print(self, record: Record) -> None:
        def named(message: str) -> str:
            known = any(
                message.startswith(str(p)) for p in self._stars[self._printed].sources
            )
            return message if known else f"{record['file']}: {message}"

        if "error" in record:
            self.failed = True
            complain(f"error: {named(record['error'])}")
        if self._args.format == "json":
            show(as_json(record))
        elif "error" not in record:
            show("\n" * bool(self._printed) + as_text(record, self._settings))
        for message in record.get("warnings", ()):
            complain(f"warning: {named(message)}")


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        stars = targets(args, stack)
        client = connect(min(args.jobs, len(stars)), args.scheduler, stack)
        bar = progress_bar(
            None if len(stars) > 1 else False, "stars", "star", len(stars)
        )
        survey = _Survey(args, stars, stack.enter_context(bar))
        for number, result in finished(survey.jobs(), client):
            survey.finish(number, result)
    return int(survey.failed)
