"""The Dask task, which runs a batch only on a worker that has the client's versions."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pvbench.execution import guard


class Reply(NamedTuple):
    address: str
    name: str
    versions: dict[str, str | None]
    cpu: str
    results: bytes | None
    """None from a worker with other versions."""


def guarded_task(needs: dict[str, str]) -> Callable[[dict[str, bytes]], tuple[Any, ...]]:
    """A function of `{"batch": pickled}`, made of Python's built-ins alone. See `guard`."""
    program = f"exec({inspect.getsource(guard)!r}, globals()) or guarded({needs!r}, batch)"
    return partial(eval, program)
