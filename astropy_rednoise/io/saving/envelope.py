"""Our ECSV files: each says what it is, and which versions made it."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeVar

from astropy.table import Table

from ..._typing import Record
from ..._version import __version__
from ..reading.formats import read_ecsv
from ..reading.source import read_bytes

_Restored = TypeVar("_Restored")


@dataclass(frozen=True)
class FileFormat:
    """A kind of saved result, and the newest version of its format."""

    kind: str
    newest: int

    def content(self, table: Table, meta: Record, version: int | None = None) -> bytes:
        """Return a file, by default of the newest version."""
        table.meta = {
            "format": f"astropy-rednoise {self.kind}",
            "format_version": version or self.newest,
            "package_version": __version__,
            **meta,
        }
        table.write(text := io.StringIO(), format="ascii.ecsv")
        return text.getvalue().encode()

    def read(
        self, path: str | PathLike[str], restore: Callable[[Table], _Restored]
    ) -> _Restored:
        """Open a file and ``restore`` it. Any damage is one error that names it."""
        try:
            return restore(self._checked_table(Path(path).expanduser()))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except (AttributeError, ArithmeticError, LookupError, TypeError) as error:
            raise ValueError(
                f"{path}: The saved file is damaged ({error!r})."
            ) from None

    def _checked_table(self, path: Path) -> Table:
        # Unlike a user's table, it is taken letter for letter.
        lines = re.split("\r?\n", read_bytes(path).decode("utf-8-sig", "replace"))
        table = read_ecsv(lines) if lines[0].startswith("# %ECSV") else Table()
        if table.meta.get("format") != f"astropy-rednoise {self.kind}":
            raise ValueError(f"It is not a {self.kind} file saved by astropy-rednoise.")
        version = table.meta.get("format_version")
        if version not in range(1, self.newest + 1):
            raise ValueError(
                f"It has format version {version!r}, and this release reads only up to "
                f"{self.newest}. Upgrade astropy-rednoise."
            )
        return table
