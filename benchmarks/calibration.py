"""How often noise alone crosses a stated level."""

import numpy as np

from . import ledger
from .cases import NOISES, SAMPLINGS, Bending, rng_for, sampling, simulate
from .ledger import percent, table

FREQUENCIES = 2000
DRAWS = 1000
# Pointwise probabilities are kept at this many frequencies in each end fifth.
PROBES = 12

RIGHT = [
    (times, noise, model) for times in SAMPLINGS for noise, model in NOISES.items()
]
AUTO = [(times, noise, "auto") for times, noise, _ in RIGHT]
WRONG = [
    (times, noise, model)
    for times in SAMPLINGS
    for noise, model in [
        ("slope-1", "ar1"),
        ("ar1-30", "powerlaw"),
        ("student", "auto"),
    ]
]
STEEP = [
    (times, noise, model)
    for times in SAMPLINGS
    for noise, model in [("slope-3", "powerlaw"), ("walk", "ar1")]
]
OTHERS = [
    (times, noise, method)
    for times in ("alpha-cen-b", "even-300")
    for noise in ("white", "ar1-30")
    for method in ("baluev", "published")
]
USER = [("alpha-cen-b", "bending", "bending")]
LONG = [("long-3000", "ar1-30", "ar1")]
LONG += [("long-3000", "slope-1", model) for model in ("powerlaw", "ar1")]


def band_for(times):
    if times == "even-300":  # beyond Nyquist the periodogram only repeats
        return {"maximum_frequency": 0.5, "samples_per_peak": FREQUENCIES / 150}
    return {"maximum_frequency": FREQUENCIES / 5 / sampling(times).span}


def trial(times, noise, model, index):
    """Return the global, the flat and some pointwise probabilities of one series."""
    rng, case = rng_for(times, noise, index), sampling(times)
    ls = case.periodogram(*simulate(times, noise, rng))
    band = band_for(times)
    frequency, power = ls.autopower(**band)
    if model == "baluev":
        return [ls.false_alarm_probability(power.max(), **band)] * 2
    options = band | {"method": f"whittle-{model}", "n_draws": DRAWS, "rng": rng}
    if model == "bending":
        options |= {"method": "whittle", "noise": Bending()}
    if model == "published":
        options |= {"method": "whittle-auto", "recipe": "published"}
    found = [
        ls.false_alarm_probability(power, frequency=frequency, **options).min(),
        ls.false_alarm_probability(power.max(), **options),
    ]
    if model == "auto":
        return found
    fifth = np.linspace(2, len(frequency) // 5, PROBES).astype(int)
    k = np.r_[fifth, -fifth]
    options |= {"frequency": frequency[k], "scope": "pointwise"}
    return np.r_[found, ls.false_alarm_probability(power[k], **options)].round(6)


def _rates(rows):
    return f"{percent(rows[:, 0] <= 0.1)} / {percent(rows[:, 0] <= 0.01)}"


def _ends(rows):
    return [percent(half <= 0.01, 2) for half in np.split(rows[:, 2:], 2, axis=1)]


def report(results):
    for title, cells in (("the right model", RIGHT), ("auto", AUTO)):
        found = {cell[:2]: results[cell] for cell in cells if cell in results}
        if not found:
            continue
        sizes = sorted({len(rows) for rows in found.values()})
        print(f"Global 10% / 1%, with {title}; series per cell: {sizes}\n")
        grid = [
            [
                noise,
                *(
                    _rates(found[t, noise]) if (t, noise) in found else ""
                    for t in SAMPLINGS
                ),
            ]
            for noise in NOISES
        ]
        table(["noise", *SAMPLINGS], grid)
        pooled = []
        for times in (*SAMPLINGS, "all"):
            parts = [rows for key, rows in found.items() if times in (key[0], "all")]
            if parts:
                rows = np.vstack(parts)
                line = [percent(rows[:, 0] <= p, 2) for p in (0.1, 0.01, 0.001)]
                line += [percent(rows[:, 1] <= p, 2) for p in (0.1, 0.01)]
                pooled.append(
                    [times, *line, *(_ends(rows) if rows.shape[1] > 2 else [])]
                )
        header = [
            "times",
            "10%",
            "1%",
            "0.1%",
            "flat 10%",
            "flat 1%",
            "low 1%",
            "high 1%",
        ]
        table(header[: len(pooled[0])], pooled)
    ends = [
        float(rate)
        for cell in RIGHT
        if cell in results
        for rate in _ends(results[cell])
    ]
    if ends:
        print(f"Pointwise 1% in single cells: {min(ends)} to {max(ends)}\n")
    lines = [
        [*cell, len(rows), _rates(rows), *(_ends(rows) if rows.shape[1] > 2 else "--")]
        for cell in STEEP + WRONG + OTHERS + USER + LONG
        if (rows := results.get(cell)) is not None
    ]
    table(
        ["times", "noise", "fitted", "series", "10% / 1%", "low 1%", "high 1%"], lines
    )


def main():
    settings = ledger.arguments(__doc__, series=1000)
    results = {}
    for cells, share in (
        (WRONG + OTHERS + LONG + AUTO, 4),
        (USER, 2),
        (RIGHT + STEEP, 1),
    ):
        results |= ledger.run("calibration", trial, cells, settings, share)
    report(results)
    return results


if __name__ == "__main__":
    main()
