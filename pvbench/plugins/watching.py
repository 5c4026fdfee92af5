"""See which files Python executes and reads."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_watchers: list[set[tuple[str, str]]] = []


@contextmanager
def watching() -> Iterator[set[tuple[str, str]]]:
    """Gives a set that gains ("exec", path) and ("open", path). Files to write are left out."""
    _listen()
    seen: set[tuple[str, str]] = set()
    _watchers.append(seen)
    try:
        yield seen
    finally:
        _watchers[:] = [other for other in _watchers if other is not seen]


@cache
def _listen() -> None:
    sys.addaudithook(_note)  # Python has no way to remove it.


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "exec" and _watchers:
        path = getattr(arguments[0], "co_filename", "<")
    elif event == "open" and _watchers and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
        path = arguments[0]
    else:
        return
    if not isinstance(path, int) and not (path := os.fsdecode(path)).startswith("<"):
        for seen in _watchers:
            seen.add((event, os.path.abspath(path)))  # noqa: PTH100 (also drops `..`)
