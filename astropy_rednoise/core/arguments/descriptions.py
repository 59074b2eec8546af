"""The descriptions of arguments that several public methods take."""

import re
from collections.abc import Callable
from textwrap import indent
from typing import TypeVar

_Function = TypeVar("_Function", bound=Callable[..., object])

_SHARED = """
samples_per_peak : float, optional
    Frequencies of the grid across each peak; 5 by default.
nyquist_factor : float, optional
    The default top of the band, in mean Nyquist frequencies; 5 by default.
minimum_frequency : float or `~astropy.units.Quantity`, optional
    The bottom of the band that is searched.
maximum_frequency : float or `~astropy.units.Quantity`, optional
    The top of the band that is searched.
method_kwds : dict, optional
    Another place for the keyword-only arguments. The bootstrap's
    ``n_bootstraps`` and ``random_seed`` stand for ``n_draws`` and ``rng``.
recipe : {'calibrated', 'published'}, optional
    How the noise is fitted and simulated: see :doc:`/reference/method`. The
    default is ``'calibrated'``; ``'published'`` reproduces the paper.
likelihood : {'debiased', 'whittle', 'exact'}, optional
    For the calibrated fit. The default is ``'debiased'`` for the ordinary
    periodogram, and ``'exact'`` wherever the data are whitened. Filters that are
    observed together have ``'exact'`` too, if their noise is a sum of damped waves,
    as AR(1) is.
time_unit : float or `~astropy.units.Quantity`, optional
    The published recipe's time step; the median spacing by default.
n_draws : int, optional
    Series to simulate, where any are: at least 100. The default is 10,000, but the
    global levels of over 1,200 points take 200 (1,000 with no ``frequency``) if those
    follow the known form of the tail.
rng : int or `numpy.random.Generator`, optional
    Seed. A generator is drawn from once for each object.
progress : bool, optional
    Whether to show a bar on stderr. By default it appears for long work in a
    terminal or a notebook.
executor : `concurrent.futures.Executor`, optional
    Where blocks of draws run. It does not change the result.
uncertainty : {'refit', 'resample', 'posterior', 'none'}, optional
    How the uncertainty of the noise parameters enters. The default is
    ``'refit'``; or ``'resample'`` in the published recipe; or ``'none'`` for a
    `NoiseFit` of other data.
noise : str, `~astropy.modeling.Model` or `NoiseFit`, optional
    A built-in model's name, a sum such as ``'ar1+quasiperiodic'``, or a model,
    which is fitted and left unchanged; ``'auto'``, to choose among white noise,
    AR(1) and a power law; or a fit, which is used as it is.
power_method : {'flexible', 'fast'}
    The ``method`` of astropy's ``power``. The fast periodogram weighs each filter by
    its power over the grid, so its level is for the grid of this band.
scope : {'global', 'pointwise'}, optional
    The chance of crossing the level anywhere in the band (the default), or at
    one frequency that was chosen beforehand.
instrument : array-like, optional
    The label at each time, or one for all. By default the data's own times keep
    theirs, and other times take the mean offset.
regressors : array-like, optional
    Their values at each time. By default the data's own times keep theirs, and
    other times take the means.
normalization : {'standard', 'model', 'log', 'psd'}, optional
    That of the object by default.
ax : `matplotlib.axes.Axes`, optional
    Where to draw; a new figure by default.
xaxis : {'period', 'frequency'}
    What the horizontal axis shows.
peaks : table or array-like, optional
    Peaks, or periods, to label.
"""
_TEXTS = {
    found[1]: found[0] for found in re.finditer(r"(\w+) : .*(\n    .*)+", _SHARED)
}


def described(function: _Function) -> _Function:
    """Fill ``{shared}`` in a docstring with the arguments that it leaves out."""
    text, code = function.__doc__ or "", function.__code__
    if place := re.search(r"^( *)\{shared\}", text, re.MULTILINE):
        names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        missing = [
            _TEXTS[n]
            for n in names
            if n in _TEXTS and f" {n} : " not in f" {text}".replace("\n", " ")
        ]
        function.__doc__ = text.replace(place[0], indent("\n".join(missing), place[1]))
    return function
