"""The files of one star or of a survey, in whichever format."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from astropy.table import QTable

from ..._typing import Array
from ..._warnings import warn
from .extract import extract
from .formats import read_sheet
from .groups import rows_by_label, selected
from .joining import join
from .parquet.parts import is_parquet
from .request import Request
from .roles import column_named
from .sheet import Sheet
from .source import read_bytes

if TYPE_CHECKING:
    from .parquet.source import ParquetSource

#: Reads the rows of one star, from each file that has any.
_Read = Callable[[], dict[Path, Sheet]]


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _parquet(path: Path, request: Request) -> "ParquetSource":
    if not find_spec("pyarrow"):
        raise ValueError(
            "Parquet needs pyarrow: pip install 'astropy-rednoise[parquet]'."
        )
    from .parquet.source import ParquetSource

    return ParquetSource(path, request)


class Survey(NamedTuple):
    """The stars in some files. ``stars`` yields each one's name and its own files."""

    column: str
    size: int
    stars: Callable[[], Iterator[tuple[str, "SeriesFiles"]]]


class SeriesFiles:
    """A file, or a list of them to be joined; with ``read``, one star in them."""

    # Only the last survey parsed is kept, so that memory does not grow with the files.
    _parsed: "tuple[SeriesFiles, dict[Path, Sheet]] | None" = None

    def __init__(self, source: Path | list[Path], read: _Read | None = None) -> None:
        self._source, self._read = source, read
        self.paths = source if isinstance(source, list) else [source]

    def _sheets(self, request: Request) -> dict[Path, Sheet]:
        if len(set(self.paths)) < len(self.paths):
            raise ValueError("The same file is given twice.")
        sheets = {}
        for path in self.paths:
            with _about(path):
                if is_parquet(path):
                    sheets[path] = _parquet(path, request).whole()
                else:
                    sheets[path] = read_sheet(read_bytes(path))
        return sheets

    def table(self, request: Request) -> QTable:
        tables = {}
        sheets = self._read() if self._read else self._sheets(request)
        for path, sheet in sheets.items():
            with _about(path):
                tables[path], messages = extract(sheet, request)
            for message in messages:
                warn(f"{path}: {message}")
        if isinstance(self._source, list):
            return join(list(tables.values()), list(tables))
        return tables[self._source]

    def survey(self, request: Request) -> Survey | None:
        """Return the stars of ``request.split``, or those of a nested table."""
        if isinstance(self._source, Path) and is_parquet(self._source):
            with _about(self._source):
                return self._streamed_survey(self._source, request)
        return self._held_survey(request, request.split) if request.split else None

    def _streamed_survey(self, path: Path, request: Request) -> Survey | None:
        source = _parquet(path, request)
        from .parquet.stars import ParquetStars

        field = source.field(request.split) if request.split else source.star_of_row
        if field is None:
            return None
        found = ParquetStars(source, field)
        if len(found) < (1 if request.split else 2):
            return None

        def read(sheet: Callable[[], Sheet]) -> dict[Path, Sheet]:
            with _about(path):
                return {path: sheet()}

        def stars() -> Iterator[tuple[str, SeriesFiles]]:
            for name, sheet in found:
                yield name, SeriesFiles(path, partial(read, sheet))

        return Survey(field.name, len(found), stars)

    def _selected_sheets(self, request: Request) -> dict[Path, Sheet]:
        if SeriesFiles._parsed is None or SeriesFiles._parsed[0] is not self:
            sheets = self._sheets(request)
            for path, sheet in sheets.items():
                with _about(path):
                    if not len(sheet.lines):
                        raise ValueError("The table has no rows.")
                    sheets[path] = selected(sheet, request.select)
            SeriesFiles._parsed = self, sheets
        return SeriesFiles._parsed[1]

    def _held_survey(self, request: Request, column: str) -> Survey:
        rows: dict[str, dict[Path, Array]] = {}
        for path, sheet in self._selected_sheets(request).items():
            with _about(path):
                names = column_named(sheet, "split", column)
            for name, own in rows_by_label(names).items():
                rows.setdefault(name, {})[path] = own

        def read(name: str) -> dict[Path, Sheet]:
            sheets = self._selected_sheets(request)
            return {path: sheets[path].only(own) for path, own in rows[name].items()}

        def stars() -> Iterator[tuple[str, SeriesFiles]]:
            for name in rows:
                yield name, SeriesFiles(self._source, partial(read, name))

        return Survey(column, len(rows), stars)
