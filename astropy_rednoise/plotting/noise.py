"""Noise fits over the periodogram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from . import style
from .thinning import envelope, running_median

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..core.noise.fit import NoiseFit


def plot_fits(fits: Sequence["NoiseFit"], ax: "Axes | None", xaxis: str) -> "Axes":
    ax, frequency, power = style.axes(ax), fits[0].frequency, fits[0].power
    x = style.abscissa(ax, frequency, xaxis)
    ax.plot(
        *envelope(x, np.asarray(power), True),
        color=style.FAINT,
        linewidth=0.6,
        label="Periodogram",
    )
    for index, fit in enumerate(fits):
        expected = np.asarray(fit.expected(frequency))
        curve = running_median(x, expected) if len(x) > 300 else (x, expected)
        ax.plot(*curve, label=style.plain(fit._name), **style.line(index))
    ax.set_yscale("log")
    ax.set_ylim(bottom=np.quantile(np.asarray(power[power > 0]), 0.02) / 2)
    name = "Standardized power" if fits[0]._recipe.standardizes else "Power (psd)"
    ax.set_ylabel(style.label(name, getattr(power, "unit", None)))
    style.legend(ax)
    return ax
