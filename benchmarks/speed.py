"""Speed as ratios from one run, with peak memory. Run it on an idle machine."""

import argparse
import copy
import multiprocessing
import resource
import subprocess
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from astropy_rednoise import RedNoiseLombScargle, _cache, datasets

from . import peers, release
from .cases import Bending, rng_for
from .ledger import table

PAPER = {"alpha-cen-b": (1.0, 0.5), "gj581": (1.9042287, 0.4)}  # time unit, top
SCALED = 100  # draws on which a slow loop is timed, to be scaled to 10,000


def arrays(name):
    data = datasets.load(name)
    data.sort("time")
    labels = np.asarray(data["instrument"]) if "instrument" in data.colnames else None
    return *(np.asarray(data[c]) for c in ("time", "value", "error")), labels


def example(name):
    *columns, labels = arrays(name)
    return RedNoiseLombScargle(*columns, instrument=labels)


def light_curve(size):
    """Return red noise at 30 minute cadence with gaps, and a band of 10/7 size."""
    from scipy.signal import lfilter

    rng, slots = rng_for("light curve", size), int(1.1 * size)
    kept = np.flatnonzero(np.arange(slots) * 11 % (slots // 3) >= slots // 33)[:size]
    y = lfilter([0.3], [1, -0.97], rng.normal(size=slots)) + rng.normal(size=slots)
    t = kept / 48 + rng.normal(0, 1e-4, len(kept))
    ls = RedNoiseLombScargle(t, y[kept], rng.uniform(0.9, 1.1, len(kept)))
    return ls, {"maximum_frequency": size * 10 / 7 / 5 / np.ptp(t)}


def paper(name):
    (t, y, dy, _), (unit, top) = arrays(name), PAPER[name]
    span = np.ptp(t)
    grid = np.linspace(0.5 / span, top / unit, int(6 * top * span / unit))
    options = {"recipe": "published", "scope": "pointwise", "time_unit": unit, "rng": 0}
    options |= {"frequency": grid, "maximum_frequency": top / unit}
    return lambda: RedNoiseLombScargle(t, y, dy, trend=1).false_alarm_level(
        [0.05, 0.01, 0.001], "whittle-auto", **options
    )


def loop(name):
    (t, y, dy, _), (unit, top) = arrays(name), PAPER[name]
    return lambda: peers.plain_loop(t / unit, y, dy, top, SCALED, rng_for(name))


def level(name="alpha-cen-b", **options):
    options = {"noise": "ar1", "rng": 0} | options
    return lambda: example(name).false_alarm_level(0.01, "whittle", **options)


def bootstrap():
    ls, options = LombScargle(*arrays("alpha-cen-b")[:3]), {"n_bootstraps": SCALED}
    return lambda: ls.false_alarm_level(0.01, "bootstrap", method_kwds=options)


def product():
    ls, rng = example("alpha-cen-b"), rng_for("product")
    left = rng.random((10_000, len(ls.t)), np.float32)
    right = rng.random((len(ls.t), 2 * len(ls.autofrequency())), np.float32)
    return partial(np.matmul, left, right, np.empty((10_000, right.shape[1]), "f4"))


def whitened():
    return lambda: example("hd164922").whitened(maximum_frequency=0.5).autopower()


def kepmodel():
    grid = example("hd164922").autofrequency(maximum_frequency=0.5)
    return lambda: peers.kepmodel_power(peers.kepmodel_fit(*arrays("hd164922")), grid)


def search(name, noise):
    return lambda: example(name).find_peaks(noise=noise, maximum_frequency=0.5)


def posterior():
    return lambda: example("alpha-cen-b").fit_noise().sample_posterior(rng=0)


def long_level(size, n_draws=1000):
    def work():
        ls, band = light_curve(size)
        ls.false_alarm_level(0.01, "whittle-ar1", n_draws=n_draws, rng=0, **band)

    return work


def long_search(size):
    ls = light_curve(size)[0]
    ls.y = ls.y + 0.5 * np.sin(2 * np.pi * ls.t / 0.7)
    return lambda: copy.copy(ls).search(signal="sinusoid")


def nifty(size, n_draws):
    import nifty_ls

    ls, band = light_curve(size)
    grid, y = ls.autofrequency(**band), rng_for("nifty").normal(size=(200, len(ls.t)))
    call = partial(nifty_ls.lombscargle, ls.t, y, ls.dy, grid[0], grid[-1], len(grid))
    return lambda: [call().power.max() for _ in range(n_draws // len(y))]


def likelihood(dense):
    """One factor of an AR(1) covariance, as a noise fit needs hundreds of."""
    from astropy_rednoise.spectral.factor import DenseFactor

    fit = example("hd164922").fit_noise(likelihood="exact")._fit
    covariance = fit.noise.covariance(fit.state)
    work = (lambda: DenseFactor(covariance.matrix())) if dense else covariance.factor
    return lambda: timeit.timeit(work, number=200)


def constructor(cls):
    columns = arrays("alpha-cen-b")[:3]
    return lambda: timeit.timeit(lambda: cls(*columns), number=5000)


def importing(module):
    return lambda: subprocess.run(
        [sys.executable, "-c", f"import {module}"], check=True
    )


def _measure(setup):
    work, times = setup(), []
    while len(times) < 2 or (sum(times) < 4 and len(times) < 7):
        _cache.clear()  # nothing is left over from the call before
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        if times[0] > 8:
            break
    unit = 1 if sys.platform == "darwin" else 1024
    return min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(setup, known):
    """Return the best time and the peak memory, from a process of its own."""
    key = repr(setup)
    if key not in known:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            known[key] = pool.submit(_measure, setup).result()
    return known[key]


def rows():
    """Yield work, its yardstick, how to run each, and the yardstick's scale."""
    p, scale, default = partial, 10_000 / SCALED, "the default level"
    for name in PAPER:
        yield (
            f"the paper's analysis, {name}",
            "plain loop",
            p(paper, name),
            p(loop, name),
            scale,
        )
    yield default, "astropy's bootstrap", level, bootstrap, scale
    yield default, "bare matrix product", level, product, 1
    yield "100,000 draws", "10,000 draws", p(level, n_draws=100_000), level, 1
    yield "a user's model", default, p(level, noise=Bending), level, 1
    yield "a posterior", default, posterior, level, 1
    yield "whitened, hd164922", "kepmodel", whitened, kepmodel, 1
    same = p(level, "hd164922", maximum_frequency=0.5)
    yield "find_peaks, hd164922", "its level", p(search, "hd164922", "auto"), same, 1
    yield (
        "a search of 20,000 points",
        "2,000 points",
        p(long_search, 20_000),
        p(long_search, 2000),
        1,
    )
    yield (
        "7,000 points, 5,000 draws",
        "nifty-ls",
        p(long_level, 7000, 5000),
        p(nifty, 7000, 5000),
        1,
    )
    yield (
        "70,000 points, 1,000 draws",
        "7,000 points",
        p(long_level, 70_000),
        p(long_level, 7000),
        1,
    )
    yield (
        "celerite2 factor, hd164922",
        "dense factor",
        p(likelihood, False),
        p(likelihood, True),
        1,
    )
    yield (
        "the constructor",
        "LombScargle's",
        p(constructor, RedNoiseLombScargle),
        p(constructor, LombScargle),
        1,
    )
    yield (
        "the import",
        "astropy.timeseries",
        p(importing, "astropy_rednoise"),
        p(importing, "astropy.timeseries"),
        1,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", default=[""], help="rows with any of these"
    )
    parser.add_argument(
        "--survey", type=Path, nargs="+", default=[], help="folders of velocities"
    )
    parser.add_argument("--variables", type=Path, help="a folder of light curves")
    parser.add_argument("--peer", type=Path, help="a script to time on those")
    parser.add_argument("--curve", type=Path, help="a long light curve")
    args = parser.parse_args()
    only, known, lines = args.only, {}, []
    if any(text in "release" for text in only):
        release.compare(args.survey, args.curve, args.variables, args.peer)
    for work, against, ours, theirs, scale in rows():
        if any(text in f"{work} {against}" for text in only):
            (seconds, memory), (other, _) = measure(ours, known), measure(theirs, known)
            ratio = seconds / (other * scale)
            verdict = f"{ratio:.2f}" if ratio > 0.3 else f"1 / {1 / ratio:.0f}"
            lines.append([work, against, verdict, f"{seconds:.2f}", f"{memory:.0f}"])
    if lines:
        table(["work", "against", "time ratio", "seconds", "peak MB"], lines)


if __name__ == "__main__":
    main()
