"""The answer to whether one period is real."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.time import Time

from ..._typing import Record, Scalar
from ...models.base import TIME, VALUE
from ...search.assessment.run import Curves
from ..arguments.units import Units
from ..search.report import html_of, shown_units, text_of
from ..tables import ResultTable
from .report import Section, sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Assessment:
    """What `RedNoiseLombScargle.assess` has found out about one period.

    It prints as a table, a verdict and a sentence for a paper.

    Attributes
    ----------
    period, amplitude : float or `~astropy.units.Quantity`
        Those of the signal that the period stands for, under the noise model that fits
        best. The amplitude is half the range of the curve.
    claim_excluded : bool
        Whether the data exclude the period that was asked for, in favour of ``period``.
        Then ``fap`` is that of the other signal, and confirms no claim.
    cycles : float
        The number of periods in the span of the data.
    fap : float
        The largest global false alarm probability among the acceptable noise models,
        for the best of ``trials`` objects. This is the number to quote.
    models : `~astropy.table.QTable`
        A row for each ``noise`` model. ``criterion`` is Akaike's, less that of the best
        model. ``goodness_of_fit`` is the p-value that the whitened residuals are
        uncorrelated. A model is ``acceptable`` if its criterion is at most 10 and that
        p-value is at least 0.001. ``delta_log_likelihood`` is what the signal gains.
        ``fap`` is for one object and the whole band, and ``fap_pointwise`` for a period
        that was predicted beforehand. The last columns are the period of any
        ``rotation`` and the ``regressors`` that were fitted with the model.
    segments : `~astropy.table.QTable`
        For each season, or each equal part, from ``start`` to ``stop``: the
        ``amplitude`` and ``phase`` of the signal's strongest harmonic, each with its
        ``_error``. Phases are in turns at ``meta['epoch']``, as in
        `SearchResult.frequencies`.
    stability : float
        The p-value of one amplitude and one phase in all the segments, under the red
        noise. A small value says that the signal changes.

    Examples
    --------
    >>> import numpy as np
    >>> from astropy_rednoise import RedNoiseLombScargle
    >>> rng = np.random.default_rng(0)
    >>> t = np.sort(rng.uniform(0, 100, 60))
    >>> ls = RedNoiseLombScargle(t, np.sin(t) + rng.normal(0, 0.5, 60), 0.5)
    >>> answer = ls.assess(6.3, noise=["white", "ar1"], signal="periodic")
    >>> answer.fap < 0.001, round(answer.cycles)
    (True, 16)
    """

    def __init__(
        self, record: Record, curves: Curves, units: Units, zero: Time | None
    ) -> None:
        self._record, self._curves, self._units = record, curves, units
        self.period: Scalar = units.attach(record["period"], TIME)
        self.amplitude: Scalar = units.attach(record["amplitude"], VALUE)
        self.cycles: float = record["cycles"]
        self.fap: float = record["fap"]
        self.stability: float = record["stability"]
        if record["stability"] is None:
            self.stability = np.nan
        self.claim_excluded: bool = record["claim_excluded"]
        self.models = ResultTable(
            [
                model
                | {
                    "rotation": units.attach(model["rotation"] or np.nan, TIME),
                    "regressors": ", ".join(model["regressors"]),
                }
                for model in record["models"]
            ]
        )
        for name in ("criterion", "delta_log_likelihood"):
            self.models[name].info.format = ".1f"
        for name in ("goodness_of_fit", "fap_pointwise", "fap"):
            self.models[name].info.format = ".2g"

        def date(times: Scalar) -> Scalar | Time:
            times = units.attach(times, TIME)
            return times if zero is None else zero + times

        self.segments = ResultTable(
            record["segments"], meta={"epoch": date(record["epoch"])}
        )
        for name in ("start", "stop"):
            self.segments[name] = date(np.array(self.segments[name]))
        for name in ("amplitude", "amplitude_error"):
            self.segments[name] = units.attach(np.array(self.segments[name]), VALUE)
        for name in self.segments.colnames[2:]:
            self.segments[name].info.format = ".3g"

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the fold, the noise models, the segments, and the growth of evidence.

        The evidence for a steady signal grows in step with the data.

        Parameters
        ----------
        figure : `matplotlib.figure.Figure`, optional
            An empty figure to draw on; a new one by default.

        Returns
        -------
        `matplotlib.figure.Figure`

        Examples
        --------
        >>> import numpy as np
        >>> from astropy_rednoise import RedNoiseLombScargle
        >>> t = np.arange(60.0)
        >>> y = np.sin(t) + np.random.default_rng(0).normal(0, 0.5, 60)
        >>> ls = RedNoiseLombScargle(t, y)
        >>> figure = ls.assess(6.3, noise=["ar1"], signal="periodic").plot()
        """
        from ...plotting.assessment import plot_assessment

        return plot_assessment(self._record, self._curves, figure)

    def _sections(self) -> list[Section]:
        return sections(self._record, *shown_units(self._record))

    def __repr__(self) -> str:
        return text_of(self._sections())

    def _repr_html_(self) -> str:
        return html_of(self._sections())
