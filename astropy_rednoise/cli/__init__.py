"""The ``rednoise`` command."""

import os
import sys
from collections.abc import Sequence

from .arguments import parse
from .console import complain, explain


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        from .survey import run

        return run(parse(argv))
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except BrokenPipeError:
        # The reader has left, as head does. Python must not flush to it on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        complain(
            f"error: {explain(error).rstrip('.')}. The run has stopped, since results "
            "cannot be saved. Mend that, and run the same command again."
        )
        return 1
