"""Several noise models, ranked."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ...fitting.selection import Ranking
from ..arguments.descriptions import described
from .fit import NoiseFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NoiseComparison:
    """The result of `RedNoiseLombScargle.compare_noise`.

    Attributes
    ----------
    table : `~astropy.table.QTable`
        A row per model, the best first: ``model``, ``n_parameters`` (free ones),
        ``nll``, ``score`` and ``margin``, the score less the best one. The score
        is an information criterion in the calibrated recipe, where a margin
        under about 2 is no preference, and the mean NLL in the published one.
    fits : list of `NoiseFit`
        In the order of the table.
    best : `NoiseFit`
        The winner.

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> print(ls.compare_noise().table["model"][-1])
    White
    """

    def __init__(self, ranking: Ranking, fits: list[NoiseFit]) -> None:
        order = np.argsort(ranking.scores, kind="stable")
        self.fits = [fits[index] for index in order]
        self.best = self.fits[0]
        resampled = ranking.resampled
        self._resampled_nll = resampled and [resampled[index][1] for index in order]
        scores = ranking.scores[order]
        self.table = QTable(
            {
                "model": [fit._name for fit in self.fits],
                "n_parameters": [len(fit._fit.noise.lower) for fit in self.fits],
                "nll": [fit.nll for fit in self.fits],
                "score": scores,
                "margin": scores - scores[0],
            }
        )
        for name in ("nll", "score", "margin"):
            self.table[name].info.format = ".2f"

    @described
    def plot(self, ax: "Axes | None" = None, *, xaxis: str = "frequency") -> "Axes":
        """Draw every fit over the periodogram.

        Parameters
        ----------
        {shared}

        Returns
        -------
        `matplotlib.axes.Axes`

        Examples
        --------
        >>> from astropy_rednoise import RedNoiseLombScargle, datasets
        >>> ls = RedNoiseLombScargle(*datasets.load("gj581").itercols())
        >>> len(ls.compare_noise().plot().lines)
        4
        """
        from ...plotting.noise import plot_fits

        return plot_fits(self.fits, ax, xaxis)

    def __repr__(self) -> str:
        return "\n".join(self.table.pformat(max_lines=-1, max_width=-1))
