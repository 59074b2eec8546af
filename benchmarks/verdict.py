"""Whether false_alarm_probability confirms each star's strongest known companion.

The folder holds stars/NAME.csv and catalogue.csv: see CONTRIBUTING.md.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

from astropy_rednoise import RedNoiseLombScargle, read_series

from .ledger import table

BAND = {"maximum_frequency": 1 / 1.1}


def strongest(catalogue):
    """Yield each star's strongest companion that a sinusoid should describe."""
    rows = catalogue[catalogue["kind"] == "companion"]
    rows = rows[(rows["amplitude"] >= 10) & (rows["eccentricity"] < 0.5)]
    rows = rows[(rows["period"] > 2) & (rows["period"] < rows["span"] / 3)]
    for group in rows.group_by("star").groups:
        yield group[group["amplitude"].argmax()]


def probability(data, period, **extras):
    t, y, dy, labels = (np.asarray(column) for column in data.itercols())
    ls = RedNoiseLombScargle(t, y, dy, instrument=labels, **extras)
    near = 1 / period + np.linspace(-0.5, 0.5, 21) / np.ptp(t)
    peak = near[ls.power(near).argmax()]
    options = {"frequency": peak, "n_draws": 2000, "rng": 0, **BAND}
    return ls.false_alarm_probability(ls.power(peak), "whittle-ar1", **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, rows = parser.parse_args().folder, []
    warnings.simplefilter("ignore")
    catalogue = Table.read(folder / "catalogue.csv")
    for entry in strongest(catalogue):
        data = read_series(folder / "stars" / f"{entry['star']}.csv")
        found = [probability(data, entry["period"])]
        if found[0] > 0.01:
            others = catalogue[catalogue["star"] == entry["star"]]["period"]
            others = [p for p in others if p != entry["period"] and p < entry["span"]]
            phase = 2 * np.pi * np.outer(data["time"], 1 / np.array(others))
            waves = np.hstack([np.sin(phase), np.cos(phase)]) if others else None
            found.append(probability(data, entry["period"], trend=2))
            found.append(probability(data, entry["period"], trend=2, regressors=waves))
        rows.append(
            [entry["star"], entry["period"], *(f"{p:.1g}" for p in found), "", ""][:5]
        )
    table(["star", "period", "fap", "with trend=2", "and the other companions"], rows)
    print(f"{sum(float(row[2]) <= 0.01 for row in rows)} of {len(rows)} pass at 1%")


if __name__ == "__main__":
    main()
