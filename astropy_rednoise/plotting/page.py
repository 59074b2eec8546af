"""The command's one-page figure."""

import io
import threading
import warnings
from collections.abc import Callable
from typing import Any

from ..core.noise_fit import NoiseFit
from . import style
from .check import plot_fit_check
from .series import plot_data

_LOCK = threading.Lock()  # matplotlib's fonts are not safe to share between threads


def page(
    title: str,
    ls: Any,
    fit: NoiseFit,
    p_value: float,
    draw_levels: Callable[..., Any],
    draw_whitened: Callable[..., Any],
    kind: str,
) -> bytes:
    """Return the page as a file of the given kind, with no window or pyplot."""
    from matplotlib.figure import Figure

    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(8.3, 11), layout="constrained")
        figure.suptitle(style.plain(title))
        layout = [["data"] * 3, ["levels"] * 3, ["white"] * 3, ["fit", "fit", "check"]]
        panels: Any = figure.subplot_mosaic(layout)
        plot_data(ls, panels["data"])
        draw_levels(ax=panels["levels"])
        draw_whitened(ax=panels["white"])
        fit.plot(panels["fit"])
        plot_fit_check(fit, panels["check"]).get_legend().remove()
        notes = dict.fromkeys(["white", "fit"], "Noise fitted beside the peaks")
        notes["check"] = f"Fit check: p = {p_value:.2g}"
        for name, text in notes.items():
            panels[name].set_title(text, loc="right", fontsize="small")
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()
