"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
