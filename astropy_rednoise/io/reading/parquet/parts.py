"""Which files of a folder are data.

A HATS catalogue (https://hats.readthedocs.io) keeps its rows in files named ``Npix=``.
Its thumbnail, its margins and its indexes repeat some of those rows.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import unquote

from ...._warnings import warn
from ..formats import parsed

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

_SUFFIXES = ".parquet", ".pq", ".parq"
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_COPIES = re.compile(r"(?m)^dataproduct_type\s*=\s*(margin|index|association|map|ext)")
_Read = TypeVar("_Read")


@dataclass(frozen=True)
class Part:
    """One file, with its path inside the folder; that is empty for a lone file."""

    path: Path
    name: str

    @property
    def keys(self) -> dict[str, str | None]:
        """The columns that its folders stand for, as in ``objectid=0042/``."""
        pairs = (folder.partition("=") for folder in Path(self.name).parts[:-1])
        return {
            name: None if value == _NO_VALUE else unquote(value)
            for name, sign, value in pairs
            if sign
        }

    def read(self, work: Callable[[], _Read]) -> _Read:
        """Run pyarrow on this file, and name the file if that fails."""
        try:
            return parsed("Parquet", work)
        except ValueError as error:
            if not self.name:
                raise
            raise ValueError(
                f"Its part {self.name} cannot be read. {error} Download it again, or "
                "move it out of the folder."
            ) from None

    def open(self) -> "ParquetFile":
        from pyarrow.parquet import ParquetFile

        return self.read(
            lambda: ParquetFile(self.path, buffer_size=2**20, pre_buffer=False)
        )


def _starts_as_parquet(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _holds_copies(folder: Path) -> bool:
    """Tell whether a folder is a margin, index or extension of a HATS catalogue."""
    files = (folder / name for name in ("properties", "hats.properties"))
    return any(
        file.is_file() and _COPIES.search(file.read_text(errors="replace"))
        for file in files
    )


def _files(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if folder.resolve() in above:  # a link that leads back up
        return
    for path in sorted(folder.iterdir()):
        if re.match(r"\.|_[^=]*$", path.name):
            continue  # by convention these are metadata
        if path.is_dir():
            if not _holds_copies(path):
                yield from _files(path, (*above, folder.resolve()))
        elif path.suffix in _SUFFIXES or _starts_as_parquet(path):
            yield path


def is_parquet(path: Path) -> bool:
    if path.is_dir():
        return next(_files(path), None) is not None
    return _starts_as_parquet(path)


def _warn_of_absent_partitions(folder: Path, parts: list[Part]) -> None:
    listing = folder / "partition_info.csv"
    if not listing.is_file():
        return
    listed = len(listing.read_text(errors="replace").split()) - 1
    present = {tuple(re.findall(r"N(?:order|pix)=(\d+)", part.name)) for part in parts}
    if len(present) < listed:
        warn(
            f"{folder}: it holds {len(present)} of the {listed} partitions that "
            f"{listing.name} lists. The stars of the others are not read."
        )


def data_parts(path: Path) -> list[Part]:
    """Return the files that hold the rows of a file or a folder."""
    if not path.is_dir():
        return [Part(path, "")]
    parts = [Part(file, file.relative_to(path).as_posix()) for file in _files(path)]
    partitions = [part for part in parts if "Npix=" in part.name]
    if partitions:
        _warn_of_absent_partitions(path, partitions)
    return partitions or parts
