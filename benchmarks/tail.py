"""The fitted tail of 10,000 draws against the counted tail of two million."""

import numpy as np

from . import ledger
from .cases import rng_for, sampling, simulate

CELLS = [
    # The tail's shape was set on these.
    ("alpha-cen-b", "ar1-30", "ar1"),
    ("gj581", "slope-1", "powerlaw"),
    ("gj581", "ar1+white", "ar1"),
    ("hd164922", "slope-2", "powerlaw"),
    ("even-300", "white", "white"),
    ("even-300", "ar1-3", "ar1"),
    ("random-40", "ar1-30", "ar1"),
    # These had no part in it.
    ("alpha-cen-b", "slope-1", "powerlaw"),
    ("hd164922", "ar1-3", "ar1"),
    ("random-40", "slope-2", "powerlaw"),
]
STATED = np.array([1e-4, 1e-5])
DIRECT = 2_000_000  # its 20 highest draws lie above 1e-5, so nothing is extrapolated
SEEDS = 20


def trial(times, noise, model, index):
    """Return each seed's probabilities at the directly simulated levels."""
    case = sampling(times)
    ls = case.periodogram(*simulate(times, noise, rng_for("tail", times, noise)))
    options = {"method": f"whittle-{model}", "frequency": 0.01}
    options["maximum_frequency"] = min(200 / case.span, 0.5)
    levels = ls.false_alarm_level(STATED, n_draws=DIRECT, rng=SEEDS, **options)
    return np.ravel(
        [ls.false_alarm_probability(levels, rng=k, **options) for k in range(SEEDS)]
    )


def main():
    settings = ledger.arguments(__doc__, series=1)
    rows = []
    for cell, found in ledger.run("tail", trial, CELLS, settings, chunk=1).items():
        for stated, ratio in zip(
            STATED, (found.reshape(-1, 2) / STATED).T, strict=True
        ):
            spread = f"{ratio.min():.2f} to {ratio.max():.2f}"
            within = f"{np.sum(abs(np.log(ratio)) < np.log(3))} of {len(ratio)}"
            rows.append(
                [*cell[:2], f"{stated:.0e}", f"{np.median(ratio):.2f}", spread, within]
            )
    ledger.table(["times", "noise", "true", "stated / true", "range", "within 3"], rows)


if __name__ == "__main__":
    main()
