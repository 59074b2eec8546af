"""Coverage and false alarms of the posterior, and the rate of the fit check."""

import numpy as np

from . import ledger
from .calibration import DRAWS, band_for
from .cases import rng_for, sampling, simulate
from .ledger import percent, table

TIMES = "even-300", "alpha-cen-b"
CHECKED = [("alpha-cen-b", "ar1-30", "ar1"), ("gj581", "slope-1", "powerlaw")]


def trial(what, times, noise, model, index):
    rng, case = rng_for(what, times, noise, index), sampling(times)
    ls, band = case.periodogram(*simulate(times, noise, rng)), band_for(times)
    if what == "check":
        return [ls.fit_noise(model, **band).goodness_of_fit(200, rng)]
    if what == "coverage":
        tau = ls.fit_noise(model, **band).sample_posterior(2000, rng)["tau"]
        return [np.mean(tau < 30 * case.spacing)]
    frequency, power = ls.autopower(**band)
    options = {"frequency": frequency, "n_draws": DRAWS, "rng": rng, **band}
    found = ls.false_alarm_probability(
        power, f"whittle-{model}", uncertainty="posterior", **options
    )
    probes = options | {"frequency": frequency[[10, 100, 1000]]}
    levels = [
        ls.false_alarm_level(0.01, f"whittle-{model}", uncertainty=kind, **probes)
        for kind in ("posterior", "refit")
    ]
    return [found.min(), *levels[0] / levels[1]]


def main():
    settings = ledger.arguments(__doc__, series=200)

    def run(what, cells, share=1):
        cells = [(what, *cell) for cell in cells]
        return ledger.run("posterior", trial, cells, settings, share, chunk=10).items()

    red = [(times, "ar1-30", "ar1") for times in TIMES]
    inside = [
        [c[1], len(r), percent(abs(r - 0.5) <= 0.45)] for c, r in run("coverage", red)
    ]
    table(["times", "series", "true tau in the 90% interval"], inside)
    for what, cells, share, stated in (
        ("alarms", red, 1, (0.1, 0.01)),
        ("check", CHECKED, 0.4, (0.1, 0.05, 0.01)),
    ):
        rows = [
            [*cell[1:3], len(found), *(percent(found[:, 0] <= p) for p in stated)]
            for cell, found in run(what, cells, share)
        ]
        table([what, "noise", "series", *(f"{p:.0%}" for p in stated)], rows)
    for cell, found in run("alarms", red):
        spread = np.percentile(found[:, 1:], [5, 50, 95]).round(2)
        print(f"1% levels over the default's, {cell[1]}: 5, 50 and 95% at {spread}")


if __name__ == "__main__":
    main()
