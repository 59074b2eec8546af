"""Constructor arguments from an astropy time series."""

import re

import numpy as np
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ..._typing import Numbers, Record, Values
from .inputs import unmask


def _names(value: object) -> list[str]:
    if isinstance(value, str):
        return [value]
    if isinstance(value, list | tuple) and all(isinstance(v, str) for v in value):
        return list(value)
    return []


def is_photometry(name: str | None) -> bool:
    """Tell whether a column's name says that it holds a brightness."""
    return re.search("flux|mag|count|rate", name or "", re.IGNORECASE) is not None


def timeseries_arguments(
    timeseries: TimeSeries | BinnedTimeSeries,
    signal: str | None,
    uncertainty: Values,
    keywords: Record,
) -> Record:
    """Look up column names, and mask the rows whose signal or uncertainty is NaN."""
    if signal is None:
        raise ValueError("signal_column_name should be set to a valid column name")
    if not isinstance(timeseries, TimeSeries | BinnedTimeSeries):
        raise TypeError(
            "Input time series should be an instance of TimeSeries or BinnedTimeSeries"
        )

    def column(argument: str, name: str) -> Numbers:
        if name not in timeseries.colnames:
            raise KeyError(
                f"{argument}={name!r} is not a column. The columns are "
                f"{', '.join(timeseries.colnames)}."
            )
        return timeseries[name]

    arguments: Record = dict(
        keywords, y=column("signal_column_name", signal), dy=uncertainty
    )
    missing = np.isnan(np.asarray(unmask(arguments["y"])[0], dtype=float))
    if isinstance(uncertainty, str):
        arguments["dy"] = column("uncertainty", uncertainty)
    if arguments["dy"] is not None and np.shape(arguments["dy"]) == missing.shape:
        missing |= np.isnan(np.asarray(unmask(arguments["dy"])[0], dtype=float))
    if isinstance(keywords.get("instrument"), str):
        arguments["instrument"] = column("instrument", keywords["instrument"])
    if names := _names(keywords.get("regressors")):
        arguments["regressors"] = {name: column("regressors", name) for name in names}

    binned = isinstance(timeseries, BinnedTimeSeries)
    arguments["t"] = (timeseries.time_bin_center if binned else timeseries.time).copy()
    if missing.any():
        arguments["t"][missing] = np.ma.masked
    return arguments
