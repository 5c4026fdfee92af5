"""Messages to the user while runs are done."""

import sys


def tell(line: str, progress: bool) -> None:
    """Print a warning always, and anything else only with `progress`."""
    if progress or line.startswith("warning:"):
        print(line, file=sys.stderr)
