"""Draw the manual's figure from what the calibration benchmark has done so far."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from astropy_rednoise.plotting import style

from . import calibration, ledger
from .cases import SAMPLINGS

PATH = Path(__file__).parents[1] / "docs" / "images" / "calibration.png"


def main():
    settings = ledger.arguments(__doc__, series=1000)
    settings.report = True
    cells = calibration.RIGHT + calibration.OTHERS
    found = ledger.run("calibration", calibration.trial, cells, settings)
    groups = {
        times: [cell for cell in calibration.RIGHT if cell[0] == times]
        for times in SAMPLINGS
    }
    groups["astropy, on AR(1) noise"] = [
        cell for cell in calibration.OTHERS if cell[1:] == ("ar1-30", "baluev")
    ]
    figure = Figure(figsize=(6, 5), layout="constrained")
    ax, stated = figure.subplots(), np.geomspace(0.003, 1, 60)
    for index, (name, members) in enumerate(groups.items()):
        p = np.concatenate([found[cell][:, 0] for cell in members])
        ax.loglog(
            stated, np.mean(p[:, None] <= stated, 0), label=name, **style.line(index)
        )
    size = sum(len(found[cell]) for cell in groups[SAMPLINGS[0]])
    spread = 2 * np.sqrt(stated * (1 - stated) / size)
    band = {"color": "0.88", "label": "a true rate, within 2 sigma"}
    ax.fill_between(stated, stated - spread, stated + spread, **band)
    ax.set(xlabel="Stated global probability", ylabel="Share of noise-only series")
    ax.set(xlim=(0.003, 1), ylim=(0.001, 1.2))
    ax.legend(loc="lower right", fontsize="small")
    figure.savefig(PATH, dpi=110)


if __name__ == "__main__":
    main()
