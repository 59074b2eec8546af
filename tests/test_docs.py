"""The README's example, and the tutorials that hand over to other packages."""

import re
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from astropy_rednoise.cli.arguments import parser

ROOT = Path(__file__).parents[1]


def tutorial(name, package):
    pytest.importorskip(package)
    return runpy.run_path(str(ROOT / "docs" / "examples" / f"{name}.py"))


def test_readme_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "README.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    passes = names["fap"] < 0.01
    assert passes.any()
    assert list(passes) == list(names["power"] > names["level"])
    assert_allclose(1 / names["frequency"][passes].value, 74.3, rtol=0.01)
    periods = sorted(names["result"].peaks["period"].value)
    assert_allclose(periods, [12.46, 41.7, 75.7, 1200], rtol=0.01)
    for name in ("levels.png", "page.png"):
        assert (tmp_path / name).stat().st_size > 10_000


def test_the_manual_lists_every_flag():
    page = (ROOT / "docs" / "reference" / "command.rst").read_text(encoding="utf-8")
    flags = set(re.findall(r"--[a-z-]+", parser().format_help()))
    assert flags - set(re.findall(r"--[a-z-]+", page)) == {"--help", "--version"}


@pytest.mark.filterwarnings("ignore")  # the other package's own
def test_radvel_fits_the_known_planets_from_our_peaks():
    names = tutorial("rv_pipeline", "radvel")
    period, k = zip(*sorted(names["orbits"]), strict=True)
    assert_allclose(period, [12.46, 41.7, 75.7, 1200], rtol=0.01)
    ours = names["peaks"][names["peaks"].argsort("period")]["amplitude"]
    assert_allclose(k, ours.value, atol=0.1)  # under half their standard error


@pytest.mark.filterwarnings("ignore")
def test_lightkurve_object_gives_the_rotation():
    names = tutorial("kepler", "lightkurve")
    assert min(abs(names["period"].value / p - 1) for p in (5.27, 2.635)) < 0.03
