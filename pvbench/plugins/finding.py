"""Make a plug-in of what a study names."""

import glob
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from pvbench.errors import InputError
from pvbench.plugins.first_release import former_digest
from pvbench.plugins.libraries import library_version
from pvbench.plugins.namespace import LOCK
from pvbench.plugins.plugin import Plugin, function_in, hold
from pvbench.plugins.sources import read_file, read_module
from pvbench.plugins.tracing import Tracer

DECLARED_FILES = "_pvbench_files"
MOST_FILES = 10_000


def find_plugin(given: str | Callable[..., Any], folder: Path) -> Plugin:
    """Of a function, or of `file.py:name` or `package.module:name`, sought in `folder` first."""
    folder = Path(os.path.abspath(folder))  # noqa: PTH100 (drops `..` and keeps links)
    with LOCK:
        return _of_function(given, folder) if callable(given) else _of_reference(given, folder)


def _of_reference(reference: str, folder: Path) -> Plugin:
    where, _, attribute = reference.rpartition(":")
    if not where or not attribute.isidentifier():
        raise InputError(f"`{reference}` is no plug-in: write `file.py:function`")
    if where.endswith(".py"):
        path = Path(os.path.normpath(folder / Path(where).expanduser()))
        if not path.is_file():
            raise InputError(f"no file {path} for `{reference}`: paths start at the study file")
        main, tracer = read_module("", path), Tracer(root := path.parent)
        # A name of its own, so that a file called `random.py` shadows nothing.
        name = f"pvbench_plugin_{main.fingerprint}"
        tracer.modules[name] = main._replace(name=name)
    else:
        tracer = Tracer(folder, where.partition(".")[0])
        if not tracer.take_with_parents(name := where) or not tracer.modules[name].fingerprint:
            raise InputError(
                f"no Python module `{where}` for `{reference}`: install it, or name a file beside "
                "the study as `file.py:function`"
            )
        path = Path(tracer.modules[name].path)
        root = path.parents[where.count(".") + (path.name == "__init__.py")]
    plugin = _traced(tracer, reference, name, attribute)
    return replace(plugin, former_digest=former_digest(plugin, root))


def _of_function(function: Callable[..., Any], folder: Path) -> Plugin:
    from pvbench.plugins.by_value import module_of

    main, tracer = module_of(function, folder), Tracer(folder)
    tracer.modules[main.name] = main
    return _traced(tracer, name_of(function), main.name, "function")


def name_of(given: str | Callable[..., Any]) -> str:
    """What a study's text and its labels call a plug-in."""
    function = getattr(given, "func", given)
    return given if isinstance(given, str) else getattr(function, "__name__", type(given).__name__)


def _traced(tracer: Tracer, reference: str, name: str, attribute: str) -> Plugin:
    with tracer.tracing():
        function = function_in(tracer, name, attribute)
    main = tracer.modules[name]
    if patterns := getattr(function, DECLARED_FILES, ()):
        with tracer.tracing():
            for path in _declared_files(patterns, Path(main.path).parent):
                tracer.take_file(path)
    helpers = [module for other, module in sorted(tracer.modules.items()) if other != name]
    paths = sorted(tracer.files - {Path(module.path) for module in (main, *helpers)})
    versions = (
        (library, library_version(library)) for library in sorted({"numpy", *tracer.libraries})
    )
    plugin = Plugin(
        reference,
        attribute,
        (main, *helpers),
        files=tuple(map(read_file, paths)),
        libraries=tuple((library, version) for library, version in versions if version),
        working_folder=str(Path.cwd()),
    )
    hold([(plugin, tracer)])
    return plugin


def _declared_files(patterns: Any, folder: Path) -> Iterator[Path]:
    for pattern in [patterns] if isinstance(patterns, str | os.PathLike) else patterns:
        named = Path(os.path.normpath(folder / Path(pattern).expanduser()))
        search = f"{glob.escape(str(named))}/**" if named.is_dir() else os.fspath(pattern)
        found = [named] if named.is_file() else glob.iglob(search, root_dir=folder, recursive=True)  # noqa: PTH207
        paths = (Path(os.path.normpath(folder / name)) for name in found)
        files = (path for path in paths if path.is_file() and path.parent.name != "__pycache__")
        if not (some := list(islice(files, MOST_FILES + 1))):
            raise InputError(f"no file matches `{pattern}` in `files`: paths start at {folder}")
        if len(some) > MOST_FILES:
            raise InputError(
                f"`{pattern}` in `files` is more than {MOST_FILES:,} files: name fewer"
            )
        yield from some
