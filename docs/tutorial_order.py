"""The order of the tutorials. sphinx-gallery wants it from an importable function."""

from pathlib import Path

_ORDER = """getting_started switching variable_stars pulsators rotation kepler
active_galaxies rv_pipeline survey paper posterior own_model"""


def position(filename: str) -> int:
    return _ORDER.split().index(Path(filename).stem)
