"""The search on simulated stars that break its assumptions, or strain them.

Each function returns the result of a search, and the periods that should have rows.
"""

import numpy as np

from astropy_rednoise import RedNoiseLombScargle
from astropy_rednoise.search.signals.kepler import true_anomaly

from . import ledger
from .cases import log_uniform, rng_for
from .light_curves import FILTERS, campaign, dip, noise, search, spots, survey


def orbit(t, period, e, rng):
    cos, sin = true_anomaly(2 * np.pi * (t / period + rng.random()), e)
    omega = rng.uniform(0, 2 * np.pi)
    return cos * np.cos(omega) - sin * np.sin(omega)


def planets(t, y, rng, minimum_period=1.1):
    ls = RedNoiseLombScargle(t, y + rng.normal(0, 2, len(t)), 2)
    return ls.search(minimum_period=minimum_period)


def _with_bad_visits(t, y, count, largest, rng):
    for day in rng.choice(np.rint(t), count):
        y[np.rint(t) == day] += rng.uniform(0.1, largest)
    return y


def bad_visits(rng):
    t, dy, bands = survey(rng, rng.integers(20, 80), rng.choice([1, 3]), 800)
    y = _with_bad_visits(t, rng.normal(0, dy), rng.integers(1, 4), 0.8, rng)
    return search(t, y, dy, bands, minimum_period=0.1), []


def cloudy_nights(rng):
    nights = np.sort(rng.choice(200, rng.integers(15, 40), replace=False))
    t = np.concatenate(
        [n + np.sort(rng.uniform(0, 0.25, rng.integers(3, 25))) for n in nights]
    )
    y = rng.normal(0, 0.01, len(t))
    bad = np.isin(t.astype(int), rng.choice(nights, rng.integers(1, 3)))
    y += bad * rng.uniform(0.05, 0.3) * rng.normal(1, 0.3, len(t))
    return search(t, y, 0.01), []


def outburst(rng):
    t, dy, bands = survey(rng, rng.integers(40, 150), rng.choice([1, 2]), 1100)
    x, size = (t - rng.choice(t)) / log_uniform(rng, 2, 40), log_uniform(rng, 0.3, 3)
    y = 1 / (1 + x**2) if rng.random() < 0.5 else (x > 0) * np.exp(-np.abs(x))
    return search(t, rng.normal(0, dy) - size * y, dy, bands, minimum_period=0.1), []


def flares(rng):
    t = campaign(rng, 27, 1 / 48)[0]
    y = noise(t, None, None, "white", rng)
    for start in rng.uniform(0, 27, rng.integers(1, 8)):
        size, decay = log_uniform(rng, 0.05, 1), log_uniform(rng, 0.02, 0.1)
        y += size * (t > start) * np.exp(-np.abs(t - start) / decay)
    return search(t, y), []


def red_noise_in_few_visits(rng):
    t, dy, bands = survey(rng, rng.integers(8, 16), 3, 1000)
    y = noise(t, dy, bands, rng.choice(["rough", "smooth", "gaussian"]), rng)
    return search(t, y, dy, bands, minimum_period=0.5), []


def changing_colour(rng):
    t, dy, bands = survey(rng, rng.integers(8, 40), rng.choice([1, 3]))
    y = noise(t, dy, bands, rng.choice(["rough", "smooth", "gaussian"]), rng)
    y += (bands == "g") * noise(t, 0.1 * dy, None, "gaussian", rng)
    return search(t, y, dy, bands, minimum_period=1.1), []


def bad_velocities(rng):
    starts = survey(rng, rng.integers(20, 70), 1)[0]
    t = np.concatenate([s + 0.005 * np.arange(rng.integers(1, 4)) for s in starts])
    y = sum(
        (np.abs(t - night) < 0.3) * rng.choice([-1, 1]) * log_uniform(rng, 10, 100)
        for night in rng.choice(starts, rng.integers(1, 4))
    )
    return planets(t, y, rng), []


def smooth_velocities(rng):
    t = campaign(rng, 8, 1 / 48)[0]
    return planets(t, 200 * noise(t, None, None, "gaussian", rng), rng, None), []


def detached_binary(rng):
    t, dy, _ = survey(rng, rng.integers(100, 300), 1, 800)
    period, width = log_uniform(rng, 1, 8), log_uniform(rng, 0.008, 0.03)
    second = rng.choice([0, 0.2, 0.4])
    y = 0.6 * dip(t / period, width) + second * dip(t / period + 0.5, width)
    return search(t, y + rng.normal(0, dy), dy, minimum_period=0.1), [period]


def few_transits(rng):
    t, period = campaign(rng, 27, 1 / 48)[0], rng.uniform(5.5, 13)
    y = noise(t, None, None, "white", rng)
    y -= log_uniform(rng, 0.05, 0.5) * ((t + 1) % period < 0.2)
    return search(t, y), [period]


def sparse_pulsator(rng):
    """Its filters differ in scale and in phase."""
    t, dy, bands = survey(rng, rng.integers(14, 30), 5, 800)
    period, scale = rng.uniform(0.3, 0.8), np.array([FILTERS[b] for b in bands])
    phases = np.outer(t / period + 0.05 * scale, order := np.arange(1, 11))
    y = (
        0.3
        * scale
        * (np.sin(2 * np.pi * phases) @ rng.uniform(0.3, 0.7) ** (order - 1))
    )
    return search(t, y + rng.normal(0, dy), dy, bands, minimum_period=0.2), [period]


def weak_pulsator_and_bad_visits(rng):
    t, dy, bands = survey(rng, rng.integers(60, 120), 3, 800)
    period = rng.uniform(0.3, 5)
    y = rng.normal(0, dy) + 0.03 * np.sin(2 * np.pi * t / period)
    y = _with_bad_visits(t, y, 2, 0.5, rng)
    return search(t, y, dy, bands, minimum_period=0.1), [period]


def equal_minima(rng):
    t, dy, _ = survey(rng, rng.integers(40, 150), 1, 800)
    period = log_uniform(rng, 0.15, 2)
    y = 0.5 * dip(t / period, rng.uniform(0.08, 0.2)) + rng.normal(0, 2 * dy)
    return search(t, y, dy, minimum_period=0.1), [period]


def transit(rng):
    t, period = campaign(rng, 27, 1 / 48)[0], rng.uniform(1.5, 6)
    y = noise(t, None, None, rng.choice(["white", "smooth"]), rng)
    y -= log_uniform(rng, 0.02, 0.2) * ((t + 1) % period < 0.1)
    return search(t, y), [period]


def spotted_star(rng):
    t, period = campaign(rng, 60, 1 / 10)[0], log_uniform(rng, 0.8, 18)
    y = spots(t, period, rng) + rng.normal(0, log_uniform(rng, 0.003, 0.05), len(t))
    y += rng.choice([0, 0.5]) * np.sin(t / rng.uniform(4, 12))
    return search(t, y), [period]


def opposite_spots(rng):
    t, period = campaign(rng, 60, 1 / 10)[0], log_uniform(rng, 2, 12)
    sizes = 1 + 0.3 * np.sin(t / rng.uniform(5, 15) + rng.uniform(0, 6, (2, 1)))
    facing = np.cos(2 * np.pi * t / period + 0.5 * np.sin(t / 11))
    y = sizes[0] * np.maximum(facing, 0) ** 2 + sizes[1] * np.maximum(-facing, 0) ** 2
    return search(t, y + rng.normal(0, 0.05, len(t))), [period]


def two_rotators(rng):
    t, periods = campaign(rng, 75, 1 / 12)[0], rng.uniform([9, 0.6], [18, 1.5])
    y = spots(t, periods[0], rng) + 0.1 * spots(t, periods[1], rng)
    y += log_uniform(rng, 0.3, 3) * np.sin(t / rng.uniform(8, 20))
    return search(t, y + rng.normal(0, 0.02, len(t))), periods


def planet_and_distant_companion(rng):
    t, period = survey(rng, rng.integers(30, 70), 1)[0], log_uniform(rng, 5, 1500)
    far = orbit(t, log_uniform(rng, 3500, 20000), rng.uniform(0, 0.6), rng)
    y = log_uniform(rng, 10, 300) * far + 8 * orbit(t, period, 0.1, rng)
    return planets(t, y, rng), [period]


def hot_jupiter_in_long_visits(rng):
    starts, period = survey(rng, 30, 1, 800)[0], rng.uniform(1.2, 3)
    t = np.concatenate([s + rng.uniform(0, 0.15, rng.integers(1, 6)) for s in starts])
    y = 3000 * orbit(t, period, 0, rng) + 4 * orbit(t, 17.3, 0, rng)
    return planets(t, y, rng), [period, 17.3]


def double_mode_pulsator(rng):
    """A Cepheid's two modes, with their harmonics, sums and differences."""
    t, dy, _ = survey(rng, rng.integers(200, 400), 1, 1500)
    periods = log_uniform(rng, 0.6, 4) * np.array([1, rng.uniform(0.7, 0.8)])
    phases = 2 * np.pi * (t[:, None] / periods + rng.random(2))
    linear = np.sin(phases) @ [1, rng.uniform(0.3, 0.9)]
    y = 0.2 * (linear + 0.25 * linear**2 + 0.06 * linear**3)
    return search(t, y + rng.normal(0, dy / 3), dy / 3, minimum_period=0.2), periods


def several_modes(rng):
    """Steady modes that lie close together, as in a Gamma Doradus star."""
    t, count = campaign(rng, 27, 1 / 24)[0], rng.integers(3, 6)
    frequency = rng.uniform(0.8, 2) + np.cumsum(rng.uniform(0.13, 0.25, count))
    waves = np.sin(2 * np.pi * (np.outer(t, frequency) + rng.random(count)))
    y = waves @ rng.uniform(0.02, 0.06, count) + noise(t, None, None, "white", rng)
    return search(t, y), 1 / frequency


STARS = (
    *(bad_visits, cloudy_nights, outburst, flares, red_noise_in_few_visits),
    *(changing_colour, bad_velocities, smooth_velocities, detached_binary),
    *(equal_minima, few_transits, transit, sparse_pulsator),
    *(weak_pulsator_and_bad_visits, double_mode_pulsator, several_modes),
    *(spotted_star, opposite_spots, two_rotators),
    *(planet_and_distant_companion, hot_jupiter_in_long_visits),
)


def is_right(result, periods):
    """Tell whether the rows within the span are those of the true periods."""
    span = np.ptp(result._whole[0].t)
    rows = result.peaks[result.peaks["period"] < span]
    found, true = np.sort(rows["frequency"]), np.sort(np.reciprocal(periods))
    slack = np.maximum(0.5 / span, 0.1 * true * ("quasiperiodic" in rows["shape"]))
    return len(found) == len(true) and bool(np.all(np.abs(found - true) < slack))


def trial(name, index):
    result, periods = globals()[name](rng_for("hard", name, index))
    return is_right(result, periods), len(result.peaks) > 0


def main():
    settings = ledger.arguments(__doc__, series=100)
    cells = [(star.__name__,) for star in STARS]
    found = ledger.run("hard-stars", trial, cells, settings, chunk=10)
    ledger.table(
        ["star", "series", "right", "with a row"],
        [
            [name.replace("_", " "), len(part), *map(ledger.percent, part.T)]
            for (name,), part in found.items()
        ],
    )


if __name__ == "__main__":
    main()
