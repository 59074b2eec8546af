"""Lines for the terminal: results on stdout, everything else on stderr."""

import sys
from typing import NoReturn, TextIO

from .._text import one_line


def show(text: str, stream: TextIO | None = None) -> None:
    """Print at once, in whatever encoding the stream has."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(
        text.encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )


def complain(message: object) -> None:
    show(f"rednoise: {one_line(message)}", sys.stderr)


def wrong_usage(message: object) -> NoReturn:
    complain(f"error: {message}")
    raise SystemExit(2)


def explain(error: BaseException) -> str:
    """Return an exception as one plain line."""
    if isinstance(error, OSError) and error.strerror:
        return one_line(f"{error.filename}: " * bool(error.filename) + error.strerror)
    if isinstance(error, ValueError | OSError | NotImplementedError):
        return one_line(error)
    return one_line(f"{type(error).__name__}: {error}")
