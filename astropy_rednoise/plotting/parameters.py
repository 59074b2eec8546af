"""How well the noise parameters are known."""

from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter

from .._threads import single_blas
from .._typing import Array, Numbers, Record, Seed
from ..core.arguments.options import Options
from ..core.arguments.seeds import runner_for, seed_from
from ..fitting.resampling import resample
from . import style

if TYPE_CHECKING:
    from astropy.table import QTable
    from matplotlib.axes import Axes

    from ..core.noise.comparison import NoiseComparison
    from ..core.noise.fit import NoiseFit

_BINS = 40
_GRID = 41


def _shown(name: str, column: Numbers) -> tuple[Array, str]:
    """Return samples and their label, in the logarithm if they span decades."""
    values = np.asarray(column, dtype=float)
    text = style.label(name, getattr(column, "unit", None))
    if values.min() > 0 and np.quantile(values, 0.99) > 10 * np.quantile(values, 0.01):
        return np.log10(values), rf"$\log_{{10}}$ {text}"
    return values, text


def _summary(values: Array) -> str:
    """Return the median and the central 68%; or at a bound, the 95% limit."""
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
    if low == values.min():  # many samples lie on the lower bound
        return f"$< {np.quantile(values, 0.95):.2g}$"
    if high == values.max():  # or on the upper one, as an error scale's do
        return f"$> {np.quantile(values, 0.05):.2g}$"
    places = max(1 - int(np.floor(np.log10((high - low) / 2))), 0)
    shown = (f"{x:.{places}f}" for x in (middle, high - middle, middle - low))
    return "${}^{{+{}}}_{{-{}}}$".format(*shown)


def _contours(
    panel: "Axes", x: Array, y: Array, limits: list[tuple[float, float]]
) -> None:
    """Draw the regions that hold 68% and 95% of the samples, and those outside."""
    counts, *edges = np.histogram2d(x, y, _BINS, limits)
    density = gaussian_filter(counts, 1.0, mode="nearest")
    ordered = np.sort(density, axis=None)[::-1]
    held = np.searchsorted(ordered.cumsum() / ordered.sum(), [0.95, 0.68])
    levels = np.unique([*ordered[held], 1.001 * ordered[0]])
    centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
    few = slice(None, None, 1 + len(x) // 3000)
    panel.plot(x[few], y[few], ".", color="0.6", markersize=1, zorder=0)
    panel.contourf(*centres, density.T, levels, colors=["#c6dbef", "#6baed6"])
    panel.contour(*centres, density.T, levels[:-1], colors="k", linewidths=0.7)
    panel.set_ylim(*limits[1])


def _range(values: Array) -> tuple[float, float]:
    """Return limits that a few far samples do not stretch."""
    low, high = np.quantile(values, [0.002, 0.998])
    return (low, high) if high > low else (values.min(), values.max())


def _varies(column: Numbers) -> bool:
    values = np.asarray(column, dtype=float)
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def plot_corner(samples: "QTable", ax: "Axes | None" = None) -> "Axes":
    """Draw each parameter's histogram, and each pair's 68% and 95% regions.

    A title gives the median and the central 68%, which the dotted lines mark. A
    parameter that piles up at a bound gets its 95% limit.

    Parameters
    ----------
    samples : table
        From `~astropy_rednoise.NoiseFit.sample_posterior` or
        `~astropy_rednoise.NoiseFit.resample`. Constant columns are left out.
    ax : `matplotlib.axes.Axes`, optional
        The area to fill with panels, which become its ``child_axes``.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> ax = plotting.plot_corner(ls.fit_noise("ar1").resample(1000, rng=1))
    """
    shown = [_shown(n, samples[n]) for n in samples.keys() if _varies(samples[n])]  # noqa: SIM118
    if not shown:
        raise ValueError("No column of samples varies, so there is nothing to draw.")
    size = len(shown)
    limits = [_range(values) for values, _ in shown]
    ax = style.axes(ax, (2 + 1.4 * size,) * 2)
    ax.set_axis_off()
    for column, row in combinations_with_replacement(range(size), 2):
        panel = ax.inset_axes(np.array([column, size - 1 - row, 0.94, 0.94]) / size)
        (x, x_label), (y, y_label) = shown[column], shown[row]
        if row == column:
            panel.hist(x, _BINS, range=limits[column], histtype="step", color="k")
            for value in np.quantile(x, [0.16, 0.5, 0.84]):
                panel.axvline(value, color="k", linestyle=":", linewidth=0.8)
            panel.set_title(_summary(x), fontsize="small")
            panel.set_yticks([])
        else:
            _contours(panel, x, y, [limits[column], limits[row]])
            panel.locator_params("y", nbins=4)
        panel.set_xlim(*limits[column])
        panel.locator_params("x", nbins=3)
        last, first = row == size - 1, column == 0 and row > 0
        panel.tick_params(labelbottom=last, labelleft=first, labelsize="x-small")
        panel.set_xlabel(x_label if last else "", fontsize="small")
        panel.set_ylabel(y_label if first else "", fontsize="small")
    return ax


@single_blas()
def plot_nll_surface(
    fit: "NoiseFit", n_draws: int = 10_000, rng: Seed = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the negative log-likelihood, the resampled fits and their histograms.

    The surface runs through the fit, along its first two free parameters.

    Parameters
    ----------
    fit : `~astropy_rednoise.NoiseFit`
        A fit to data with error bars.
    n_draws : int
        Resampled series.
    rng : int or `numpy.random.Generator`, optional
        Seed.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw; a new figure by default.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> fit = ls.fit_noise("powerlaw", recipe="published")
    >>> plotting.plot_nll_surface(fit, n_draws=1000, rng=1).get_xlabel()
    'slope'
    """
    best, noise = fit._fit, fit._fit.noise
    if len(noise.lower) < 2:
        raise ValueError(f"A surface needs two free parameters; {fit._name} has fewer.")
    runner = runner_for(Options(n_draws=n_draws), seed_from(rng), n_draws)
    draws = resample([best], runner)[0][0]
    both = np.vstack([np.quantile(draws, [0.002, 0.998], axis=0), best.x])[:, :2]
    pad = 0.5 * np.ptp(both, axis=0) + 0.15
    edges = np.linspace(both.min(axis=0) - pad, both.max(axis=0) + pad, _GRID)
    x = np.repeat(best.x, _GRID**2, axis=0)
    x[:, :2] = np.stack(np.meshgrid(*edges.T), axis=-1).reshape(-1, 2)
    x = noise.clip(x)
    rise = best.likelihood.nll(x, best.likelihood.data) - best.nll
    grid, cloud, centre = (fit._columns(noise.states(p)) for p in (x, draws, best.x))
    names = [name for name, column in grid.items() if _varies(column)][:2]
    mesh, cloud_xy, centre_xy = (
        np.array([np.asarray(columns[name]) for name in names])
        for columns in (grid, cloud, centre)
    )

    ax = style.axes(ax, (5.5, 5))
    levels = 2.0 ** np.arange(-1, 9)
    surface = *mesh.reshape(2, _GRID, _GRID), rise.reshape(_GRID, _GRID)
    contours = ax.contour(*surface, levels, colors=style.DATA, linewidths=0.7)
    ax.clabel(contours, fmt="+%g", fontsize="x-small")
    dots: Record = {"color": style.COLOURS[0], "markersize": 1.5, "rasterized": True}
    ax.plot(*cloud_xy, ".", alpha=0.3, label="Resampled", **dots)
    ax.plot(*centre_xy, "X", color=style.COLOURS[1], label=f"Fit, NLL {fit.nll:.1f}")
    ax.legend(fontsize="small", loc="upper right")
    x_label, y_label = (style.label(n, getattr(grid[n], "unit", None)) for n in names)
    ax.set(xlabel=x_label, ylabel=y_label)
    top = ax.inset_axes((0, 1.01, 1, 0.15), sharex=ax)
    side = ax.inset_axes((1.01, 0, 0.15, 1), sharey=ax)
    top.hist(cloud_xy[0], _BINS, color=style.COLOURS[0])
    side.hist(cloud_xy[1], _BINS, color=style.COLOURS[0], orientation="horizontal")
    top.set_axis_off()
    side.set_axis_off()
    return ax


def plot_nll_histogram(
    comparison: "NoiseComparison", ax: "Axes | None" = None
) -> "Axes":
    """Draw each model's negative log-likelihoods on the resampled series.

    Parameters
    ----------
    comparison : `~astropy_rednoise.NoiseComparison`
        From the published recipe, on data with error bars.
    ax : `matplotlib.axes.Axes`, optional
        Where to draw; a new figure by default.

    Returns
    -------
    `matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_rednoise import RedNoiseLombScargle, datasets, plotting
    >>> data = datasets.load("gj581")
    >>> ls = RedNoiseLombScargle(data["time"], data["value"], data["error"])
    >>> comparison = ls.compare_noise(recipe="published", n_draws=1000, rng=1)
    >>> ax = plotting.plot_nll_histogram(comparison)
    """
    if not comparison._resampled_nll:
        raise ValueError(
            "This comparison has no resampled series. Make it with "
            "compare_noise(recipe='published'), on data with dy."
        )
    ax = style.axes(ax)
    pairs = zip(comparison.fits, comparison._resampled_nll, strict=True)
    for index, (fit, nll) in enumerate(pairs):
        ax.hist(
            nll,
            _BINS,
            histtype="step",
            label=style.plain(fit._name),
            **style.line(index),
        )
    ax.set_xlabel("Negative log-likelihood")
    ax.set_ylabel("Resampled series")
    style.legend(ax)
    return ax
