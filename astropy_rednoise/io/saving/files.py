"""Writing a file whole or not at all, and the envelope of our ECSV files."""

import errno
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from astropy.table import Table

from ..._typing import Record
from ..._version import __version__
from ..reading.formats import read_ecsv
from ..reading.source import read_bytes


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(
        f"{path} exists. To replace it, pass --overwrite (overwrite=True in Python)."
    )


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it.")
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is not an ordinary file, so it cannot be replaced.")
    if not os.access(path.resolve().parent, os.W_OK):
        raise PermissionError(f"The folder {path.parent} is read-only. Choose another.")


@contextmanager
def file_named(path: Path) -> Iterator[None]:
    """Give an error in writing the name of the file that the user knows."""
    try:
        yield
    except OSError as error:
        if error.errno:
            error.filename = str(path)
        raise


def write_bytes(path: Path, content: bytes, overwrite: bool) -> None:
    """Write to a neighbouring file, and move that into place."""
    check_target(path, overwrite)
    path = path.resolve()
    draft = path.with_name(f".rednoise-{secrets.token_hex(8)}.part")
    try:
        with file_named(path), draft.open("xb") as file:
            if path.exists():  # before the content, which may be private
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            try:
                os.link(draft, path)  # unlike a rename, this never replaces a file
                return
            except OSError as error:
                if error.errno == errno.EEXIST or path.exists():
                    raise _exists(path) from None
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def table_bytes(table: Table, kind: str, version: int, meta: Record) -> bytes:
    """Return ECSV that says what it is, and which versions made it."""
    table.meta = {
        "format": f"astropy-rednoise {kind}",
        "format_version": version,
        "package_version": __version__,
        **meta,
    }
    text = io.StringIO()
    table.write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def read_table(path: Path, kind: str, newest: int) -> Table:
    """Open a file of `table_bytes`."""
    # Unlike a user's table, it is taken letter for letter.
    lines = re.split("\r?\n", read_bytes(path).decode("utf-8-sig", "replace"))
    table = read_ecsv(lines) if lines[0].startswith("# %ECSV") else Table()
    if table.meta.get("format") != f"astropy-rednoise {kind}":
        raise ValueError(f"It is not a {kind} file saved by astropy-rednoise.")
    if (version := table.meta.get("format_version")) not in range(1, newest + 1):
        raise ValueError(
            f"It has format version {version!r}, and this release reads only up to "
            f"{newest}. Upgrade astropy-rednoise."
        )
    return table


@contextmanager
def damage_named(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever a damaged file causes into one error that names it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (AttributeError, ArithmeticError, LookupError, TypeError) as error:
        raise ValueError(f"{path}: The saved file is damaged ({error!r}).") from None
