"""Reading a time series from a file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from astropy.table import QTable

from .._typing import Record
from .._warnings import warn
from .extract import extract
from .formats import read_sheet
from .joining import join
from .source import read_bytes


def _read(path: Path, choices: Record, regressors: Sequence[Any]) -> QTable:
    try:
        table = extract(read_sheet(read_bytes(path)), choices, regressors)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if table.meta["skipped"]:
        reasons = "; ".join(table.meta["skipped_because"])
        warn(f"{path}: skipped {table.meta['skipped']} row(s): {reasons}.")
    return table


def read_series(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    time: str | int | None = None,
    value: str | int | None = None,
    error: str | int | None = None,
    instrument: str | int | None = None,
    *,
    regressors: Sequence[str | int] = (),
) -> QTable:
    """Read a time series from a text table, ECSV, IPAC, MRT or FITS file.

    Rows with a missing number, an error that is not positive or a light curve's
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
        Further columns to read, such as activity indices.

    Returns
    -------
    `~astropy.table.QTable`
        Columns ``time``, ``value`` and, if present, ``error``, ``instrument`` and
        the regressors, with the file's units. Dates become Julian dates.
        ``meta["columns"]`` names the columns that were used, and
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
    choices = {"time": time, "value": value, "error": error, "instrument": instrument}
    extra = [regressors] if isinstance(regressors, str | int) else list(regressors)
    if isinstance(path, str | PathLike):
        return _read(Path(path).expanduser(), choices, extra)
    if not isinstance(path, list | tuple) or not path:
        raise TypeError(f"path must be a path, or a list of them, not {path!r}.")
    paths = [Path(one).expanduser() for one in path]
    return join([_read(one, choices, extra) for one in paths], paths)
