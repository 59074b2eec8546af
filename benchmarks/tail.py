"""The far tail of 10,000 draws against the counted tail of two million."""

import numpy as np

from . import ledger
from .cases import rng_for, sampling, simulate

CELLS = [
    # The chains' settings were chosen on these.
    ("hd164922", "ar1-3", "ar1"),
    ("random-40", "slope-2", "powerlaw"),
    # These had no part in it.
    ("gj581", "slope-1", "powerlaw"),
    ("alpha-cen-b", "ar1-30", "ar1"),
    ("alpha-cen-b", "slope-1", "powerlaw"),
    ("gj581", "ar1+white", "ar1"),
    ("hd164922", "slope-2", "powerlaw"),
    ("even-300", "white", "white"),
    ("even-300", "ar1-3", "auto"),
    ("random-40", "ar1-30", "ar1"),
]
STATED = np.array([1e-4, 1e-5])
DIRECT = 2_000_000  # its 20 highest draws lie above 1e-5, so nothing is extrapolated
SEEDS = 20
KINDS = {"by frequency": 0.01, "flat": None}


def _question(times, noise, model):
    case = sampling(times)
    ls = case.periodogram(*simulate(times, noise, rng_for("tail", times, noise)))
    top = min(200 / case.span, 0.5)
    return ls, {"method": f"whittle-{model}", "maximum_frequency": top}


def direct(times, noise, model, index):
    """Return the directly simulated levels of each kind."""
    ls, options = _question(times, noise, model)
    options |= {"n_draws": DIRECT, "rng": SEEDS}
    return np.ravel(
        [ls.false_alarm_level(STATED, frequency=f, **options) for f in KINDS.values()]
    )


def trial(times, noise, model, levels, seed):
    """Return one run's probabilities at those levels."""
    ls, options = _question(times, noise, model)
    pairs = zip(np.reshape(levels.split(), (2, -1)), KINDS.values(), strict=True)
    return np.ravel(
        [
            ls.false_alarm_probability(
                level.astype(float), frequency=f, rng=seed, **options
            )
            for level, f in pairs
        ]
    )


def main():
    settings = ledger.arguments(__doc__, series=SEEDS)
    counted = ledger.run("tail-direct", direct, CELLS, settings, settings.series, 1)
    cells = [(*cell, " ".join(map(str, row[0]))) for cell, row in counted.items()]
    rows = []
    for cell, found in ledger.run("tail", trial, cells, settings, chunk=5).items():
        ratios = found.reshape(-1, 2, 2) / STATED
        for kind, part in zip(KINDS, ratios.transpose(1, 2, 0), strict=True):
            rows.append([*cell[:3], kind])
            for ratio in part:
                within = np.sum(abs(np.log(ratio)) < np.log(3))
                spread = f"{np.median(ratio):.2f} ({ratio.min():.2f}-{ratio.max():.2f})"
                rows[-1] += [spread, f"{within} of {len(ratio)}"]
    ends = [text for p in STATED for text in (f"stated / true, {p:.0e}", "within 3")]
    ledger.table(["times", "noise", "fitted", "level", *ends], rows)


if __name__ == "__main__":
    main()
