"""The progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

#: Points above which a search announces its band, and each signal as it is found.
LONG = 5000


class Advance(Protocol):
    def __call__(self, count: int, news: str = "") -> None:
        """Move the bar on, and write any news on a line above it."""


@contextmanager
def progress_bar(
    show: bool | None, title: str, unit: str, total: int | None
) -> Iterator[Advance]:
    """Yield a function that advances a bar on stderr.

    With ``show=None`` it appears on a terminal or in a notebook, after 2 seconds.
    """
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (watched if show is None else show):
        yield lambda count, news="": None
        return
    from tqdm import tqdm

    delay = 0 if show else 2
    # In a log, a bar with no end would only clutter the news.
    hidden = total is None and not watched
    with tqdm(
        total=total,
        desc=title,
        unit=unit,
        delay=delay,
        leave=bool(show),
        disable=hidden,
    ) as bar:

        def advance(count: int, news: str = "") -> None:
            if news:
                bar.write(f"{title}: {news}", sys.stderr)
            bar.update(count)

        yield advance
