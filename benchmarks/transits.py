"""The semi-amplitudes of transiting planets of simulated active stars."""

import numpy as np

from astropy_rednoise import RedNoiseLombScargle

from . import ledger
from .cases import log_uniform, rng_for, root
from .light_curves import survey


def active_star(rng):
    """Return times, and velocities of spots and of errors of 1 m/s."""
    t = survey(rng, rng.integers(50, 110), 1, 520)[0]
    lag = (t[:, None] - t) / log_uniform(rng, 12, 35)
    matrix = np.exp(
        -0.5 * (lag / rng.uniform(1.5, 3)) ** 2 - 2 * np.sin(np.pi * lag) ** 2
    )
    spots = root(matrix + 1e-9 * np.eye(len(t))) @ rng.standard_normal(len(t))
    return t, log_uniform(rng, 1.5, 5) * spots + rng.standard_normal(len(t))


def weighed(amplitude, index):
    """Return the miss, the error bar, whether the limit holds, and the probability."""
    rng = rng_for("transits", str(amplitude), index)
    (t, y), period = active_star(rng), log_uniform(rng, 1.5, 9)
    epoch = rng.uniform(0, period)
    y -= amplitude * np.sin(2 * np.pi * (t - epoch) / period)
    result = RedNoiseLombScargle(t, y, 1).search(
        signal="keplerian", transits=[(period, epoch)], minimum_period=1.1
    )
    row = result.peaks[np.abs(result.peaks["period"] - period).argmin()]
    miss = row["amplitude"] - amplitude
    return miss, row["amplitude_error"], amplitude < row["amplitude_limit"], row["fap"]


def main():
    settings = ledger.arguments(__doc__, series=200)
    found = ledger.run("transits", weighed, [(1.0,), (0.0,)], settings, chunk=10)
    rows = []
    for (amplitude,), part in found.items():
        miss, error, is_under, fap = part.T
        bias = f"{miss.mean():.3f} +- {miss.std() / len(miss) ** 0.5:.3f}"
        shares = np.abs(miss) < error, is_under, fap < 0.05
        rows.append([amplitude, len(part), bias, *map(ledger.percent, shares)])
    ledger.table(
        ["K", "stars", "bias", "within the error", "under the limit", "pass 5%"], rows
    )


if __name__ == "__main__":
    main()
