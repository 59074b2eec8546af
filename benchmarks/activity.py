"""Planet or star, on simulated active stars whose indicators lag and are noisy."""

import numpy as np
from scipy import linalg

from astropy_rednoise import RedNoiseLombScargle

from . import ledger
from .cases import log_uniform, rng_for, root
from .ledger import percent, table

#: A planet is within reach if the true covariance gives it this log likelihood, at
#: which a 1% level on these times is passed about 19 times in 20.
REACH = 25


def active_star(rng):
    """Return times, velocities, indicators, and the covariance of the velocities."""
    nights = np.concatenate(
        [
            365 * k + rng.choice(220, rng.integers(20, 45), replace=False)
            for k in range(5)
        ]
    )
    t = np.sort(nights + rng.normal(0, 0.06, len(nights)))
    period, life = rng.uniform(10, 45), rng.uniform(1.5, 5)
    lag, cycle = t[:, None] - t, rng.uniform(600, 2500)
    spots = root(np.exp(-0.5 * (lag / (life * period)) ** 2))
    turn = 2 * np.pi * t / period
    # Each harmonic has a complex amplitude that wanders as spots come and go.
    waves = [
        (spots @ rng.normal(size=(len(t), 2)) @ [1, 1j]) * np.exp(1j * k * turn)
        for k in (1, 2, 3)
    ]
    slow = np.exp(2j * np.pi * (t / cycle + rng.random()))

    def seen(sizes, cycle_size, delay):
        parts = zip((1, 2, 3), sizes, waves, strict=True)
        fast = sum(size * wave * np.exp(1j * k * delay) for k, size, wave in parts)
        return (fast + cycle_size * slow * np.exp(0.3j * delay)).real

    sizes = rng.uniform(1.5, 4) * np.array(
        [1, rng.uniform(0.3, 1), rng.uniform(0.1, 0.5)]
    )
    cycle_size = rng.uniform(1, 5)
    rv = seen(sizes, cycle_size, 0) + rng.normal(0, 1.2, len(t))
    indicators = {
        name: seen([1, 0.5, 0.2], 1.5, rng.uniform(0.2, 1.2))
        + rng.normal(0, noise, len(t))
        for name, noise in (("fwhm", 0.5), ("rhk", 0.3))
    }
    rotation = sum(
        s**2 * np.cos(2 * np.pi * k * lag / period) for k, s in enumerate(sizes, 1)
    )
    covariance = rotation * (spots @ spots.T) + 1.2**2 * np.eye(len(t))
    return (
        t,
        rv,
        indicators,
        covariance + cycle_size**2 / 2 * np.cos(2 * np.pi * lag / cycle),
    )


def trial(kind, index):
    """Return flags: a false candidate, a planet in reach, and its candidate."""
    rng = rng_for("activity", index)
    t, rv, indicators, covariance = active_star(rng)
    frequency = np.exp(-rng.uniform(np.log(2), np.log(200)))
    planet = log_uniform(rng, 1, 6) * np.sin(2 * np.pi * (frequency * t + rng.random()))
    reach = planet @ linalg.solve(covariance, planet) / 2 > REACH
    if kind != "active":  # a quiet star, with red noise and no planet
        red = root(9 * np.exp(-np.abs(t[:, None] - t) / 30)) @ rng.normal(size=len(t))
        rv, planet, reach = red + rng.normal(0, 1.2, len(t)), 0, False
        indicators = {
            n: rng.normal(size=len(t)) for n in indicators if kind == "useless"
        }
    ls = RedNoiseLombScargle(t, rv + planet, 1.0)
    peaks = ls.search(indicators=indicators, minimum_period=1.1).peaks
    found = peaks["frequency"][peaks["origin"] == "candidate"]
    ours = (np.abs(found - frequency) < 0.5 / np.ptp(t)) & (kind == "active")
    return np.any(~ours), reach, np.any(ours)


def false_rotation(index):
    """Return the probability of the rotation in an indicator that has none, or 1."""
    rng = rng_for("false rotation", index)
    t, rv, *_ = active_star(rng)
    lag = np.abs(t[:, None] - t)
    brief, slow = log_uniform(rng, 2, 30), rng.uniform(100, 600)
    cycle = rng.choice([0, 4]) * np.exp(-0.5 * (lag / slow) ** 2)
    index_values = root(np.exp(-lag / brief) + cycle) @ rng.normal(size=len(t))
    indicators = {"s": index_values + rng.normal(0, 0.5, len(t))}
    ls = RedNoiseLombScargle(t, rng.normal(size=len(rv)), 1.0)
    found = ls.search(indicators=indicators, minimum_period=20)._record["rotation"]
    return [found["fap"] if found else 1]


def main():
    settings = ledger.arguments(__doc__, series=200)
    cells = [("active",), ("useless",), ("none",)]
    rows = [
        [
            kind,
            len(f),
            percent(f[:, 0]),
            int(f[:, 1].sum()),
            percent(f[f[:, 1] > 0, 2]) if f[:, 1].any() else "-",
        ]
        for (kind,), f in ledger.run(
            "activity", trial, cells, settings, chunk=10
        ).items()
    ]
    table(
        ["indicators", "stars", "a false candidate", "planets in reach", "candidates"],
        rows,
    )
    for part in ledger.run("rotations", false_rotation, [()], settings, 0.2).values():
        print(
            f"Of {len(part)} indicators with no rotation, {percent(part < 1)}% show "
            f"one; {percent(part < 0.1)}% at 10% and {percent(part < 0.01)}% at 1%."
        )


if __name__ == "__main__":
    main()
