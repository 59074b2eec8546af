"""Warnings that point at the user's own line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from astropy.utils.exceptions import AstropyUserWarning

_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, in place of issuing them."""
    messages: list[str] = []
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)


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
