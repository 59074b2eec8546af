"""Sums of damped waves that stand in for any spectrum on a long series."""

import numpy as np

from .._typing import Array

_PER_E_FOLD = 1.6
_DYNAMIC_RANGE = 1e-14


def term_spectra(terms: Array, frequency: Array) -> Array:
    """Return the spectrum of each term (a, b, c, d): (frequencies, terms)."""
    a, b, c, d = terms.T
    w2 = (2 * np.pi * frequency[:, None]) ** 2
    top = (a * c + b * d) * (c**2 + d**2) + (a * c - b * d) * w2
    return 4 * top / ((w2 - c**2 - d**2) ** 2 + 4 * c**2 * w2)


def _oscillators(frequency: Array, damping: float) -> Array:
    omega, one = 2 * np.pi * frequency, np.ones(len(frequency))
    return np.column_stack([one, damping * one, damping * omega, omega])


def approximate_terms(nodes: Array, spectrum: Array) -> Array:
    """Fit terms with positive weights to a spectrum, in relative error.

    The sampled process folds power from above the last node back below it, so
    the fit is made to the folded spectrum of the terms.
    """
    from scipy.optimize import nnls

    if not spectrum.max() > 0:
        return np.empty((0, 4))
    size = int(_PER_E_FOLD * np.log(nodes[-1] / nodes[0])) + 2
    knees = np.geomspace(nodes[0], nodes[-1], size)
    decays = _oscillators(knees, 1.0) * [1, 0, 1, 0]
    inner = spectrum[1:-1]
    peaks = nodes[1:-1][(inner > spectrum[:-2]) & (inner >= spectrum[2:])][:8]
    near = np.outer(peaks, [0.97, 0.985, 1, 1.015, 1.03]).ravel()
    terms = np.vstack(
        [decays, _oscillators(knees / np.sqrt(2), 1.0), _oscillators(knees, 0.5)]
        + [_oscillators(near, damping) for damping in (0.3, 0.15, 0.07, 0.03, 0.015)]
    )
    folded = term_spectra(terms, nodes)
    for image in 2 * nodes[-1] * np.arange(1, 5):
        folded += term_spectra(terms, image - nodes) + term_spectra(
            terms, image + nodes
        )
    folded /= np.maximum(spectrum, _DYNAMIC_RANGE * spectrum.max())[:, None]
    norms = np.linalg.norm(folded, axis=0)
    weights = (
        nnls(folded / norms, np.ones(len(nodes)), maxiter=50 * len(terms))[0] / norms
    )
    terms[:, :2] *= weights[:, None]
    return terms[weights > 0]
