"""Reading a time series from a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from astropy.table import QTable

from ..._warnings import warn
from .cells import labels
from .extract import Choices, extract
from .formats import read_sheet
from .groups import selected
from .joining import join
from .parquet import ParquetSource, is_parquet
from .roles import chosen
from .sheet import Sheet
from .source import read_bytes


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


class SeriesFiles:
    """A file, or a list of them to be joined. Parts of it are read from one parse."""

    # Only the last files parsed are kept, so that memory does not grow with a survey.
    _parsed: "tuple[SeriesFiles, list[Sheet]] | None" = None

    def __init__(
        self, source: Path | list[Path], part: Callable[[], Sheet] | None = None
    ) -> None:
        """``part`` reads one star of a file that is not to be parsed whole."""
        self._part = part
        self.paths = source if isinstance(source, list) else [source]
        self._joined, self._kept = isinstance(source, list), False

    def _sheets(self, select: Mapping[str, object]) -> list[Sheet]:
        if (parsed := SeriesFiles._parsed) and parsed[0] is self:
            return parsed[1]
        sheets = []
        for path in self.paths:
            with _about(path):
                if self._part:
                    sheets.append(self._part())
                elif is_parquet(path):
                    sheets.append(
                        ParquetSource(path).whole({} if self._kept else select)
                    )
                else:
                    sheets.append(read_sheet(read_bytes(path)))
        if self._kept:
            SeriesFiles._parsed = self, sheets
        return sheets

    def values(self, name: str, select: Mapping[str, object]) -> list[str]:
        """Return the values of a column, in the order in which they come."""
        self._kept = True
        found: list[str] = []
        for path, sheet in zip(self.paths, self._sheets(select), strict=True):
            with _about(path):
                column = chosen(selected(sheet, dict(select)), "split", name)
            found += labels(column).tolist() if column else []
        return list(dict.fromkeys(found))

    def table(
        self,
        choices: Choices,
        regressors: Sequence[str | int],
        indicators: str | Sequence[str | int],
        select: Mapping[str, object],
        notes_shown: bool = False,
    ) -> QTable:
        tables, names = [], None if indicators == "auto" else _listed(indicators)
        for path, sheet in zip(self.paths, self._sheets(select), strict=True):
            with _about(path):
                table, messages = extract(
                    sheet, choices, regressors, names, dict(select), notes_shown
                )
            for message in messages:
                warn(f"{path}: {message}")
            tables.append(table)
        return join(tables, self.paths) if self._joined else tables[0]


def _listed(names: str | int | Sequence[str | int] | None) -> list[str | int]:
    return [names] if isinstance(names, str | int) else list(names or ())


def read_series(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    time: str | int | None = None,
    value: str | int | None = None,
    error: str | int | None = None,
    instrument: str | int | None = None,
    *,
    regressors: Sequence[str | int] = (),
    indicators: str | Sequence[str | int] | None = None,
    select: Mapping[str, object] | None = None,
) -> QTable:
    """Read a time series from a text table, ECSV, IPAC, MRT, VOTable, FITS or Parquet.

    Rows with a missing number, a limit, an error that is not positive or a bad
    quality flag are skipped, with a warning. See :doc:`/reference/files`.

    Parameters
    ----------
    path : path-like or list of them
        The file. Several files of one star are joined, each as an instrument.
    time, value, error, instrument : str or int, optional
        A column's name, or its number **counting from 1**. By default columns are
        found by their usual names; with no header they are the first three.
        ``error`` and ``instrument`` may be ``'none'``.
    regressors : list of str or int, optional
        Further columns to read, which every row must have.
    indicators : 'auto' or list of str or int, optional
        Activity indicators to read; ``'auto'`` goes by their usual names. Their gaps
        are NaN, and cost no row.
    select : dict, optional
        Keep the rows in which each column has the given value, as in
        ``{"Name": "51 Peg"}``.

    Returns
    -------
    `~astropy.table.QTable`
        Columns ``time``, ``value`` and, if present, ``error``, ``instrument`` and
        the regressors and indicators, with the file's units. Dates become Julian
        dates. ``meta["columns"]`` and ``meta["indicators"]`` name what was used,
        ``meta["time_origin"]`` is the Julian date of time 0 if it is known, and
        ``meta["skipped"]`` counts the rows that were not.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from astropy_rednoise import read_series
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "star.csv")
    ...     _ = path.write_text("BJD,RV (m/s),e_RV\\n1.5,3.1,0.9\\n2.5,-1.2,1.1\\n")
    ...     data = read_series(path)
    >>> data["value"]
    <Quantity [ 3.1, -1.2] m / s>
    >>> data.meta["columns"]
    {'time': 'BJD', 'value': 'RV (m/s)', 'error': 'e_RV'}
    """
    choices: Choices = {
        "time": time,
        "value": value,
        "error": error,
        "instrument": instrument,
    }
    if select is not None and not isinstance(select, Mapping):
        raise TypeError(f"select must be a dict of columns and values, not {select!r}.")
    if isinstance(path, str | PathLike):
        files = SeriesFiles(Path(path).expanduser())
    elif isinstance(path, list | tuple) and path:
        files = SeriesFiles([Path(one).expanduser() for one in path])
    else:
        raise TypeError(f"path must be a path, or a list of them, not {path!r}.")
    return files.table(choices, _listed(regressors), indicators or (), select or {})
