"""Step 5, for any spectrum but AR(1): waves of random phase."""

import numpy as np

from .._typing import Array
from ..spectral.fourier import FourierSum, phasors


class CosineSum:
    """Sums of ``amplitude * cos(2 pi f t + phase)`` over an even grid of ``f``."""

    def __init__(self, t: Array, frequency: Array) -> None:
        self._transform, self._matrix = FourierSum(t, frequency, 1e-7), None
        self.nbytes = 0
        if len(t) * len(frequency) <= 4_000_000:
            wave = phasors(t, frequency).T
            self._matrix = np.vstack([wave.real, -wave.imag]).astype(np.float32)
            self.nbytes = self._matrix.nbytes

    def __call__(self, amplitude: Array, phase: Array) -> Array:
        """Sum (series, frequencies) into (series, times)."""
        real, imaginary = amplitude * np.cos(phase), amplitude * np.sin(phase)
        if self._matrix is not None:
            return np.hstack([real, imaginary]) @ self._matrix
        return self._transform.transposed(real + 1j * imaginary).real
