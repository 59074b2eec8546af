"""The order of the tutorials. sphinx-gallery wants it from an importable function."""

from pathlib import Path

_ORDER = "getting_started switching paper rv_pipeline posterior own_model kepler survey"


def position(filename: str) -> int:
    return _ORDER.split().index(Path(filename).stem)
