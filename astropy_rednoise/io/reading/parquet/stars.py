"""The stars of a Parquet survey, read so that it is never in memory at once."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .... import _limits
from ...._typing import Array
from ...._warnings import warn
from ..sheet import Sheet
from .nesting import Field
from .source import ParquetSource, stacked

#: Ranges of rows: a row of this array holds the start and the stop of one.
_Runs = Array


class _Reader:
    """Reads some parts on from where it stopped, and forgets the rows before that."""

    def __init__(self, source: ParquetSource, parts: list[int]) -> None:
        self._source, self._parts = source, parts
        self._stream: Iterator[pa.Table] | None = None
        self._held, self._start = pa.table({}), 0

    def _hold(self, start: int, stop: int) -> None:
        if self._stream is None or start < self._start:
            fields = self._source.layout.fields_read
            self._stream = self._source.batches(fields, self._parts)
            self._held, self._start = pa.table({}), 0
        stream, self._stream = self._stream, None  # one that fails is not used again
        while True:
            passed = min(start - self._start, len(self._held))
            self._held, self._start = self._held.slice(passed), self._start + passed
            if self._start + len(self._held) >= stop:
                break
            if (batch := next(stream, None)) is None:
                raise ValueError("The file is damaged, or changed while it was read.")
            self._held = stacked([self._held, batch]) if len(self._held) else batch
        self._stream = stream

    def sheet(self, runs: _Runs) -> Sheet:
        size = int(np.diff(runs).sum())
        _limits.check_size(size, _limits.MAX_POINTS, "rows", "Bin or split them.")
        self._hold(int(runs[0, 0]), int(runs[-1, 1]))
        if size == runs[-1, 1] - runs[0, 0]:
            return self._source.layout.sheet(self._held.slice(0, size))
        # Taking rows from several chunks would copy them all, for each star.
        self._held = self._held.combine_chunks()
        rows = np.concatenate([np.arange(*run) for run in runs - self._start])
        return self._source.layout.sheet(self._held.take(rows))


def _sharing_stars(stars: list[Array]) -> list[list[int]]:
    """Group the parts so that each star lies in one group, given the stars of each."""
    part = np.repeat(np.arange(len(stars)), [len(own) for own in stars])
    everyone = np.concatenate(stars)
    order = np.argsort(everyone)
    is_repeat = np.diff(everyone[order]) == 0
    pairs = part[order[:-1][is_repeat]], part[order[1:][is_repeat]]
    links = coo_array((np.ones(is_repeat.sum()), pairs), shape=(len(stars),) * 2)
    groups: dict[int, list[int]] = {}
    for number, group in enumerate(connected_components(links, directed=False)[1]):
        groups.setdefault(group, []).append(number)
    return list(groups.values())


class ParquetStars:
    """Each star's name, with a function that reads its points."""

    def __init__(self, source: ParquetSource, field: Field) -> None:
        if field.is_list:
            raise ValueError(
                f"--split needs a column with one value a row, not {field.path!r}."
            )
        self._source, self._field, self.column = source, field, field.name
        # Only a hash of each name is kept, since a catalogue may have many millions.
        hashes = [
            np.fromiter(map(hash, self._rows_of_stars([part])), np.int64)
            for part in range(len(source.layout.parts))
        ]
        self._groups = _sharing_stars(hashes)
        self._size = len(np.unique(np.concatenate(hashes)))
        self._warn_if_scattered()

    def _rows_of_stars(self, parts: list[int]) -> dict[str, _Runs]:
        """Return the rows of each star in some parts, in the order of the stars."""
        names, stops, start = [pa.array([], pa.string())], [np.zeros(1, int)], 0
        for batch in self._source.names(self._field, parts):
            runs = pc.run_end_encode(batch)
            names.append(runs.values)
            stops.append(start + runs.run_ends.to_numpy().astype(int))
            start += len(batch)
        stars, edges = (
            pa.concat_arrays(names).dictionary_encode(),
            np.concatenate(stops),
        )
        codes = stars.indices.to_numpy()
        ordered = np.c_[edges[:-1], edges[1:]][np.argsort(codes, kind="stable")]
        own = np.split(ordered, np.cumsum(np.bincount(codes))[:-1])
        return dict(zip(stars.dictionary.tolist(), own, strict=False))

    def _warn_if_scattered(self) -> None:
        held = 0
        for group in self._groups:
            for runs in self._rows_of_stars(group).values():
                if len(runs) > 1 and np.any(runs[1:, 0] != runs[:-1, 1]):
                    held = max(held, runs[-1, 1] - runs[0, 0])
        if held:
            warn(
                f"{self._source.path}: the rows of each {self.column} do not lie "
                f"together, so up to {held:,} are held in memory. "
                f"Sorted by {self.column}, they would be streamed."
            )

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Sheet]]]:
        for group in self._groups:
            reader = _Reader(self._source, group)
            for name, runs in self._rows_of_stars(group).items():
                yield name, partial(reader.sheet, runs)
