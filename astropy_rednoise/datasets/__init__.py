"""Published time series to try the package on."""

from importlib import resources

from astropy.table import QTable

__all__ = ["load"]

_FOLDER = resources.files(__name__) / "data"
_NAMES = tuple(sorted(file.name.removesuffix(".ecsv") for file in _FOLDER.iterdir()))


def load(name: str) -> QTable:
    """Return a bundled time series.

    Parameters
    ----------
    name : str
        ``'alpha-cen-b'`` or ``'gj581'`` (activity indices); ``'hd164922'``,
        ``'hd192310'`` or ``'rv-challenge'`` (radial velocities); or
        ``'kic6102338'`` (a Kepler light curve).

    Returns
    -------
    `~astropy.table.QTable`
        Columns ``time``, ``value``, ``error`` and, where there are several,
        ``instrument``. Cite ``meta["reference"]`` if you use the data.

    Examples
    --------
    >>> from astropy_rednoise import datasets
    >>> data = datasets.load("hd164922")
    >>> len(data), data.meta["reference"]
    (401, 'Fulton et al. 2016, ApJ 830, 46')
    """
    if name not in _NAMES:
        raise ValueError(
            f"No example is named {name!r}. Choose from {', '.join(_NAMES)}."
        )
    text = (_FOLDER / f"{name}.ecsv").read_text(encoding="utf-8")
    return QTable.read(text.splitlines(), format="ascii.ecsv")
