"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    show: bool | None, title: str, unit: str, total: int | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on stderr.

    With ``show=None`` it appears on a terminal or in a notebook, after 2 seconds.
    """
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (watched if show is None else show):
        yield lambda count: None
        return
    from tqdm import tqdm

    delay = 0 if show else 2
    with tqdm(total=total, desc=title, unit=unit, delay=delay, leave=bool(show)) as bar:
        yield bar.update
