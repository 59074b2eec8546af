"""A kind of signal is one file. This one is a triangle wave."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import sawtooth

from astropy_rednoise import RedNoiseLombScargle, SearchResult
from astropy_rednoise.search.signals.base import Signal, best
from astropy_rednoise.search.signals.kinds import KINDS
from astropy_rednoise.search.signals.least_squares import fit_in
from astropy_rednoise.search.signals.sinusoid import highest_peaks


def triangle(angle):
    return np.arcsin(np.sin(angle)) * 2 / np.pi


@dataclass(frozen=True, eq=False)
class Triangle(Signal):
    shape = "triangle"

    def columns(self, at):
        return triangle(2 * np.pi * self.frequency * at.t[:, None] + [np.pi / 2, 0])

    def slopes(self, at):
        angle = 2 * np.pi * self.frequency * at.t[:, None] + [np.pi / 2, 0]
        slope = 4 * at.t * (np.sign(np.cos(angle)) @ self.coefficients)
        return slope[:, None][:, self.held :]

    @classmethod
    def propose(cls, view):
        return best([fit_in(view, cls(peak)) for peak in highest_peaks(view)])

    def refitted(self, view):
        return fit_in(view, self)


def test_the_search_finds_it_and_saves_it(monkeypatch, tmp_path):
    monkeypatch.setitem(KINDS, "triangle", (Triangle,))
    rng = np.random.default_rng(0)
    t = np.r_[-200, np.sort(rng.uniform(-200, 200, 150)), 200]
    curve = 40 * sawtooth(2 * np.pi * t / 13.7, width=0.5)
    ls = RedNoiseLombScargle(t, curve + rng.normal(size=len(t)), 1)
    result = ls.search(signal="triangle", minimum_period=2)
    assert_allclose(result.peaks["period"], [13.7], rtol=1e-4)
    assert_allclose(result.peaks["amplitude"], [40], rtol=0.02)
    assert len(ls.search(signal="sinusoid", minimum_period=2).peaks) > 1
    result.write(tmp_path / "star.ecsv")
    assert_allclose(SearchResult.read(tmp_path / "star.ecsv").model(t), curve, atol=1)
    assert "triangle" in str(result)
