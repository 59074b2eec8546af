"""The run: each star is read, analysed, saved and printed, even if another fails."""

import argparse
import errno
import json
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain

from .._progress import LONG, Advance, progress_bar
from .._text import one_line
from .._typing import Record
from .._version import __version__
from .._warnings import collected
from ..core.search.report import as_text, describe_data
from ..io.saving.files import check_target, write_bytes
from ..io.saving.search import read_search
from ..io.saving.summary import FrequencySummary, Summary
from .console import complain, explain, show, wrong_usage
from .star import Outcome, Settings, analyse, provenance, reading
from .targets import Target, Targets
from .workers import Job, WorkersLost, workers

# The disk is full or read-only, so that the next star could not be saved either.
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES


class _Survey:
    """Results are saved as they end, and printed in the order of the files."""

    def __init__(
        self,
        args: argparse.Namespace,
        stars: Targets,
        summaries: list[Summary],
        advance: Advance,
    ) -> None:
        self._args, self._stars, self._advance = args, stars, advance
        self._settings, self._summaries = Settings.of(args), summaries
        self._coming = enumerate(stars)
        self._begun: dict[int, Target] = {}
        self._provenance: dict[int, Record] = {}
        self._waiting: dict[int, Record] = {}
        self._printed = 0
        #: Of the stars that "failed", were "searched", and had a row "found".
        self.counts: Counter[str] = Counter()

    def jobs(self) -> Iterator[Job]:
        for number, star in self._coming:
            self._begun[number] = star
            try:
                outcome = self._prepare(number, star)
            except Exception as error:
                outcome = {"file": star.name, "error": explain(error)}
            if isinstance(outcome, dict):
                self._report(number, outcome)
            else:
                yield number, outcome

    def _resumed(self, star: Target, same: Record) -> Record | None:
        """Return a star's saved result, if these data and settings would give it."""
        records = []
        if star.resumable and star.output and not self._args.overwrite:
            with suppress(OSError, ValueError):
                records = [read_search(star.output)[0]]
        elif self._summaries and not star.output:
            records = self._summaries[0].saved(star.name)
        same = same | {"package_version": __version__}
        for record in records:
            if all(record.pop(key, None) == value for key, value in same.items()):
                return record | {"file": star.name}
        return None

    def _prepare(self, number: int, star: Target) -> Record | Callable[[], Outcome]:
        """Return a star's job, or its result if an earlier run has saved that."""
        self._stars.check(star)
        with collected() as messages:
            table = star.read(self._stars.request)
        same = self._provenance[number] = provenance(table, self._settings)
        saved = self._resumed(star, same)
        if saved and (star.plot is None or star.plot.exists()):
            return saved
        output = None if saved else star.output
        for path in filter(None, (output, star.plot)):
            check_target(path, self._args.overwrite)
        alone = len(self._stars) == 1 and not self._args.scheduler
        if alone and len(table) > LONG:
            for line in describe_data(reading(star.name, table)):
                show(one_line(line), sys.stderr)
        wanted = output, star.plot_kind, alone
        return partial(analyse, star.name, table, self._settings, messages, *wanted)

    def finish(self, number: int, result: Callable[[], Outcome]) -> None:
        star = self._begun[number]
        try:
            record, saved, page = result()
        except Exception as error:
            self._report(number, {"file": star.name, "error": explain(error)})
            return
        try:
            for path, content in ((star.output, saved), (star.plot, page)):
                if path and content:
                    write_bytes(path, content, self._args.overwrite)
        except OSError as error:
            if error.errno in _NO_ROOM:
                self._report(number, record)
                raise
            record = {"file": star.name, "error": explain(error)}
        self._report(number, record)

    def abandon(self, reason: str) -> None:
        """Give every star that is not done an error, so that the others are printed."""
        for number, star in chain(list(self._begun.items()), self._coming):
            if number >= self._printed and number not in self._waiting:
                self._begun[number] = star
                self._report(number, {"file": star.name, "error": reason})

    def _report(self, number: int, record: Record) -> None:
        self._advance(1)
        same = self._provenance.pop(number, {})
        self.counts.update(["failed" if "error" in record else "searched"])
        self.counts.update(found=bool(record.get("peaks")))
        self._waiting[number] = record
        try:
            for summary in self._summaries:
                summary.add(record if "error" in record else record | same)
        finally:  # a result is printed even if it cannot be saved
            while self._printed in self._waiting:
                self._print(self._waiting.pop(self._printed))
                del self._begun[self._printed]
                self._printed += 1

    def _print(self, record: Record) -> None:
        def named(message: str) -> str:
            paths = self._begun[self._printed].files.paths
            if len(paths) == 1:  # a star of a survey has more of a name than its file
                message = message.removeprefix(f"{paths[0]}: ")
            known = any(message.startswith(str(path)) for path in paths)
            return message if known else f"{record['file']}: {message}"

        if "error" in record:
            complain(f"error: {named(record['error'])}")
        if self._args.format == "json":
            show(json.dumps(record, allow_nan=False))
        elif "error" not in record:
            show("\n" * bool(self._printed) + as_text(record))
        for message in record.get("warnings", ()):
            complain(f"warning: {named(message)}")


def _exit_on_termination(stack: ExitStack) -> None:
    """Let a termination unwind the stack, which stops the workers."""
    if threading.current_thread() is threading.main_thread():
        before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        stack.callback(signal.signal, signal.SIGTERM, before)


def run(args: argparse.Namespace) -> int:
    with ExitStack() as stack:
        _exit_on_termination(stack)
        try:
            with collected() as messages:
                stars = Targets(args, stack)
            wanted = (Summary, args.summary), (FrequencySummary, args.frequencies)
            summaries = [
                stack.enter_context(closing(kind(path, args.overwrite)))
                for kind, path in wanted
                if path
            ]
        except (OSError, ValueError) as error:
            wrong_usage(explain(error))
        for message in messages:
            complain(f"warning: {message}")
        finished = workers(min(args.jobs, len(stars)), args.scheduler, stack)
        with progress_bar(
            None if len(stars) > 1 else False, "stars", "star", len(stars)
        ) as advance:
            survey = _Survey(args, stars, summaries, advance)
            try:
                for number, result in finished(survey.jobs()):
                    survey.finish(number, result)
            except WorkersLost as error:
                survey.abandon(f"not analysed, since {error}")
                summaries = []  # their journals stay, for the next run
        counts = survey.counts
        status = int(counts["failed"] > 0)
        expected = round(args.fap * counts["searched"], 6)
        if counts["searched"] > 1:
            line = (
                f"{counts['found']} of {counts['searched']} stars have a signal. "
                "At this threshold, expect a false row for about "
                f"{float(f'{expected:.2g}'):g} of them."
            )
            if args.format == "table":
                show(f"\n{line}")
            else:
                complain(line)
        for summary in summaries:
            meta = {
                "false_alarm_probability": args.fap,
                "expected_false_rows": expected,
            }
            try:
                with collected() as messages:
                    summary.write(((s.star, s.name) for s in stars.unplaced()), meta)
                for message in messages:
                    complain(f"warning: {message}")
            except (OSError, ValueError) as error:
                complain(
                    f"error: {explain(error).rstrip('.')}. "
                    f"The results are kept in {summary.journal}."
                )
                status = 1
    return status
