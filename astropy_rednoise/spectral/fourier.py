"""Sums of complex exponentials at uneven times."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._cache import digest, shared
from .._typing import Array

# Below this many exponentials a transform's set-up costs more than it saves.
_DIRECT = 20_000
_WIDEST = 1_000_000  # independent frequencies in one transform of an uneven grid
#: A transform of so many frequencies stays in the processor's cache.
_CACHED = 32_768


def regular_step(frequency: Array, reach: float) -> float | None:
    """Return the grid's step if it is even to a phase of 1e-9 at time ``reach``."""
    if len(frequency) < 3:
        return None
    line, step = np.linspace(frequency[0], frequency[-1], len(frequency), retstep=True)
    slack = max(1e-10 / reach, 1e-15 * max(abs(line[0]), abs(line[-1])))
    line -= frequency
    return float(step) if np.abs(line, out=line).max() <= slack else None


def _turn(cycles: Array) -> Array:
    return np.exp(2j * np.pi * (cycles - np.rint(cycles)))


def phasors(t: Array, frequency: Array) -> Array:
    """Return exp(2 pi i f t), with shape (times, frequencies)."""
    step = regular_step(frequency, np.abs(t).max()) if len(frequency) > 32 else None
    if step is None:
        return _turn(np.outer(t, frequency))
    # A product of a coarse and a fine table is ten times cheaper than sines.
    width = int(np.sqrt(len(frequency)))
    coarse = _turn(np.outer(t, frequency[::width]))
    fine = _turn(np.outer(t, step * np.arange(width)))
    table = coarse[:, :, None] * fine[:, None, :]
    return table.reshape(len(t), -1)[:, : len(frequency)]


class FourierSum:
    """The sums of ``values * exp(2 pi i f t)`` over ``t``, for any frequencies."""

    def __init__(self, t: Array, frequency: Array, accuracy: float = 1e-13) -> None:
        self.t, self.frequency = t, frequency
        self._direct = len(t) * len(frequency) <= _DIRECT or len(frequency) < 3
        self._step = None if self._direct else regular_step(frequency, np.abs(t).max())
        # finufft refuses an accuracy that rounding of the phases would not allow.
        modes = len(frequency)
        if not self._direct and self._step is None:
            modes = 2 * np.ptp(t) * np.ptp(frequency)
        eps = max(accuracy, 4e-16 * modes)
        self._options: dict[str, Any] = {"eps": eps, "isign": 1, "nthreads": 1}

    @cached_property
    def _centred(self) -> tuple[Array, Array]:
        """Phase per grid step, and the factor that moves the mid-band to zero."""
        assert self._step is not None
        cycles = self._step * self.t
        middle = self.frequency[0] + self._step * (len(self.frequency) // 2)
        return 2 * np.pi * (cycles - np.rint(cycles)), _turn(middle * self.t)

    def __call__(self, values: Array) -> Array:
        """Sum ``values`` (series, times) into (series, frequencies)."""
        if self._direct:
            return values @ phasors(self.t, self.frequency)
        import finufft

        if self._step is None:
            strengths = np.ascontiguousarray(values, dtype=complex)
            sums = np.empty((len(values), len(self.frequency)), complex)
            # The transform's own grid spans the frequencies, however few they are.
            bands = (self.frequency - self.frequency.min()) * np.ptp(self.t) // _WIDEST
            for rows in (bands == band for band in np.unique(bands)):
                omega = 2 * np.pi * self.frequency[rows]
                sums[:, rows] = finufft.nufft1d3(
                    self.t, strengths, omega, **self._options
                )
            return sums
        phase, shift = self._centred
        strengths = np.multiply(values, shift, order="C")
        return finufft.nufft1d1(phase, strengths, len(self.frequency), **self._options)

    def transposed(self, values: Array) -> Array:
        """Sum ``values`` (series, frequencies) into (series, times)."""
        if self._step is None:
            return FourierSum(self.frequency, self.t, self._options["eps"])(values)
        import finufft

        phase, shift = self._centred
        modes = np.ascontiguousarray(values, dtype=complex)
        return finufft.nufft1d2(phase, modes, **self._options) * shift


class RepeatedSum(FourierSum):
    """The same for real series, a few at a time, with plans that each thread keeps.

    If they may be ``single``, the sums can be complex64, which suits a rough accuracy.
    """

    def __init__(
        self, t: Array, frequency: Array, accuracy: float, single: bool = False
    ) -> None:
        super().__init__(t, frequency, accuracy)
        self._local, self._single = threading.local(), single
        # A smaller grid needs a wider kernel, so it suits many frequencies.
        if accuracy > (1e-9 if len(frequency) > len(t) else 1e-4):
            self._options["upsampfac"] = 1.25
        self.nbytes = 48 * len(t) + 75 * len(frequency)  # with a plan
        # Only while spreading the points is most of a transform's work.
        self._pairs_up = (
            not self._direct
            and 10 * len(frequency) < len(t)
            and 10 * np.ptp(t) * np.abs(frequency).max() < len(t)
        )

    @cached_property
    def _shifts(self) -> Array:
        """The factors that move the middle of each part of a long grid to zero."""
        assert self._step is not None
        size = len(self.frequency)
        # Each part spreads the points again, so it must be much longer than they are.
        count = -(-size // max(_CACHED, 10 * len(self.t)))
        width = -(-size // count)
        middles = self.frequency[0] + self._step * np.arange(
            width // 2, count * width, width
        )
        return _turn(np.outer(middles, self.t))

    def _two(self, values: Array) -> Array:
        """Sum two series as one complex one, and part them by the sums at -f."""
        if not hasattr(self._local, "both"):
            import finufft

            self._local.both = finufft.Plan(3, 1, **self._options)
            omega = 2 * np.pi * self.frequency
            self._local.both.setpts(self.t, s=np.r_[omega, -omega])
        # At one size, neither takes on more than its own share of the error.
        sizes = np.sqrt(np.vecdot(values, values))[:, None]
        packed = np.empty(len(self.t), complex)
        packed.real, packed.imag = values / (sizes + 1e-300)
        here, mirrored = self._local.both.execute(packed).reshape(2, -1)
        return sizes * [here + mirrored.conj(), 1j * (mirrored.conj() - here)] / 2

    def __call__(self, values: Array) -> Array:
        if len(values) == 2 and self._pairs_up:
            return self._two(values)
        if self._step is None:
            return super().__call__(values)
        shifts, size = self._shifts, len(self.frequency)
        width = -(-size // len(shifts))
        single = self._single and width <= _CACHED  # a wider part needs finer phases
        real, kind = (np.float32, np.complex64) if single else (float, complex)
        if not hasattr(self._local, "plan"):
            import finufft

            plan = finufft.Plan(1, (width,), dtype=np.dtype(kind), **self._options)
            plan.setpts(self._centred[0].astype(real))
            self._local.plan = plan
        sums = np.empty((len(values), len(shifts), width), kind)
        for row, parts in zip(values, sums, strict=True):
            for shift, part in zip(shifts, parts, strict=True):
                self._local.plan.execute(np.multiply(row, shift, dtype=kind), part)
        return sums.reshape(len(values), -1)[:, :size]


def transform_for(t: Array, frequency: Array, accuracy: float) -> FourierSum:
    """Return a transform. A rough one is for a search, and keeps its plan."""
    if accuracy < 1e-10:
        return FourierSum(t, frequency, accuracy)
    key = "transform", digest(t, frequency), accuracy
    return shared(key, lambda: RepeatedSum(t, frequency, accuracy))


class PairSum:
    """Quadratic forms of a symmetric matrix M in the cosine c and sine s.

    They are sums over pairs of times, of a wave in the pair's difference and
    a wave in its sum: two transforms in place of a matrix product per frequency.
    """

    def __init__(self, t: Array, frequency: Array, accuracy: float = 1e-13) -> None:
        i, j = np.triu_indices(len(t))
        self._upper, self._count = i * len(t) + j, np.where(i == j, 1.0, 2.0)
        self._difference = RepeatedSum(t[j] - t[i], frequency, accuracy)
        self._sum = RepeatedSum(t[j] + t[i], frequency, accuracy)
        self.nbytes = 12 * self._count.nbytes + 150 * len(frequency)  # with the plans

    def __call__(self, matrices: Sequence[Array]) -> tuple[Array, Array]:
        """Return cMc + sMs, and cMc - sMs + 2i cMs, with a row for each matrix."""
        values = np.array([matrix.take(self._upper) for matrix in matrices])
        values *= self._count
        return self._difference(values).real, self._sum(values)
