"""Warnings that point at the user's own line."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import cast

from astropy.utils.exceptions import AstropyUserWarning

_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)
_silenced: ContextVar[str | None] = ContextVar("silenced", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, in place of issuing them."""
    messages: list[str] = []
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)


class _ThisThread:
    """Stands for a filter's pattern, and matches only where `quietly` is in force."""

    def match(self, text: str) -> bool:
        pattern = _silenced.get()
        return pattern is not None and re.match(pattern, text) is not None


@contextmanager
def quietly(pattern: str = "") -> Iterator[None]:
    """Ignore other libraries' warnings, in this thread alone.

    `warnings.catch_warnings` swaps the filters of the whole process, and threads that
    overlap can leave the wrong ones in place.
    """
    entry = "ignore", _ThisThread(), Warning, None, 0
    filters = cast("list[object]", warnings.filters)
    token = _silenced.set(pattern)
    filters.insert(0, entry)
    try:
        yield
    finally:
        _silenced.reset(token)
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(entry)


def warn(message: str) -> None:
    """Issue an `AstropyUserWarning` from the first frame outside this package."""
    if (messages := _messages.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("astropy_rednoise.", "contextlib", "functools")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AstropyUserWarning, stacklevel=level)
