"""Compiled code on disk. A file that is stale is never found, and a damaged one is never used."""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import locket
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) (pvbench[\w.]*)(?: import ([\w, ]+))?", re.MULTILINE)
_CHECKSUM_BYTES = 32


class DiskCache(NullCache):
    """The cache of one function. `identity` says all that its code depends on.

    numba's own cache would miss an edit to a callee, and would run a damaged file.
    """

    def __init__(self, name: str, identity: object) -> None:
        config: Any = numba.config
        tools = sys.version_info[:2], numba.__version__, np.__version__, config.BOUNDSCHECK
        root = _cache_root()
        self._stem = root and root / f"{name}-{digest_of(tools, identity)}"

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Processes take turns, so that only the first one compiles."""
        with global_compiler_lock, ExitStack() as stack:
            if self._stem:
                with suppress(OSError):  # Some network file systems have no locks.
                    stack.enter_context(locket.lock_file(f"{self._stem}.lock"))
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not self._stem:
            return None
        path = self._path(sig, target_context.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, code):
            return None
        target_context.refresh()
        return CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Dynamic globals are addresses in this process, such as that of a large array.
        if not self._stem or cres.lifted or cres.library.has_dynamic_globals:
            return
        path, code = self._path(sig, cres.codegen), dumps(cres._reduce())
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                self._stem.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(_checksum(path, code) + code)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, sig: Any, codegen: Any) -> Path:
        """A file for each kind of arguments and of CPU."""
        return Path(f"{self._stem}/{digest_of(str(sig), codegen.magic_tuple())}.nbc")


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def sources_digest(modules: Iterable[str]) -> str:
    """A hash of pvbench's `modules`, and of all that they import at their top level."""
    reached = set(modules)
    waiting = list(reached)
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return digest_of(*map(_source_digest, sorted(reached)))


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that one file cannot pass for another."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + code).digest()


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pvbench")) / "kernels"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def _imported_by(module: str) -> frozenset[str]:
    found = set()
    for package, names in _IMPORT.findall(_source(module)):
        found |= {package, *(f"{package}.{name.strip()}" for name in names.split(","))}
    return frozenset(filter(_source, found))


@cache
def _source_digest(module: str) -> str:
    return digest_of(_source(module))


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""
