"""Reading a time series from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from astropy.table import QTable
from astropy.units import UnitBase

from .files import SeriesFiles
from .request import Choices, Request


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
    keep_flagged: bool = False,
    unit: str | UnitBase | None = None,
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
        ``error`` and ``instrument`` may be ``'none'``. In nested Parquet, a dotted
        name such as ``'forcedSource.psfFlux'`` also chooses the nested table.
    regressors : list of str or int, optional
        Further columns to read, which every row must have.
    indicators : 'auto' or list of str or int, optional
        Activity indicators to read; ``'auto'`` goes by their usual names. Their gaps
        are NaN, and cost no row.
    select : dict, optional
        Keep the rows in which each column has the given value, as in
        ``{"Name": "51 Peg"}``.
    keep_flagged : bool, optional
        Keep the rows that a quality flag marks as bad.
    unit : str or `~astropy.units.Unit`, optional
        That of the values and their errors, where the file does not say.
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
    wanted = None if indicators == "auto" else _listed(indicators)
    request = Request(choices, _listed(regressors), wanted, select or {}, keep_flagged)
    return files.table(replace(request, unit=None if unit is None else str(unit)))
