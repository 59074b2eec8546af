"""A file's columns, before any of them has been given a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._typing import Array, Record


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as text or as numbers. ``number`` counts from 1."""

    number: int
    cells: Sequence[str] | Array
    heading: str = ""  # as the file has it
    name: str = ""  # the heading without its unit
    unit: str = ""
    description: str = ""
    path: str = ""  # the dotted name of a nested column

    @property
    def label(self) -> str:
        return self.heading or f"column {self.number}"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns, and the line (or row) of the file that each cell came from."""

    columns: list[Column]
    lines: Array
    place: str = "line"
    delimiter: str | None = None
    #: Why the header cannot be used, if it cannot.
    misfit: str = ""
    #: Whether the names come from a comment that may not be a header at all.
    doubtful: bool = False
    #: Lines among the data that have too few fields to be placed.
    short: list[int] = field(default_factory=list)
    #: The Julian date from which the file says that its times count.
    origin: float | None = None
    meta: Record = field(default_factory=dict)
    #: Choices that were made in reading it, for the user to see.
    notes: list[str] = field(default_factory=list)

    def only(self, index: Array) -> "Sheet":
        """Return the sheet with the rows of some indices."""
        columns = [
            replace(
                c,
                cells=c.cells[index]
                if isinstance(c.cells, np.ndarray)
                else [c.cells[k] for k in index.tolist()],
            )
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=self.lines[index])
