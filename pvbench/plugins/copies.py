"""Copies of a plug-in on this machine's disk, for a worker or a child process that needs them."""

import os
import pickle
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType

from platformdirs import user_cache_path

from pvbench.errors import InputError
from pvbench.plugins.namespace import Namespace, seeded_globals
from pvbench.plugins.plugin import Plugin
from pvbench.plugins.sources import digest

_STAND_IN = "from pvbench.plugins.copies import stand_in\n\nstand_in(__name__, __file__)\n"


def with_its_files(plugin: Plugin) -> Plugin:
    """The plug-in, or a copy in another place if this disk lacks its files as they were."""
    if not (absent := [file for file in plugin.files if not file.is_in_place()]):
        return plugin
    if large := [file.path for file in absent if file.content is None]:
        raise InputError(
            f"{large[0]} is too large to send, and differs here: copy it to this place"
        )
    root = _scratch() / digest(plugin.digest, plugin.paths)
    modules = tuple(one._replace(path=f"{root}{one.path}") for one in plugin.modules)
    files = tuple(one._replace(path=f"{root}{one.path}") for one in plugin.files)
    for original, copy in zip(plugin.files, files, strict=True):
        if copy.content is not None and not copy.is_in_place():
            _write(Path(copy.path), copy.content)
        elif copy.content is None and not Path(copy.path).exists():
            Path(copy.path).parent.mkdir(parents=True, exist_ok=True)
            Path(copy.path).symlink_to(original.path)
    for folder in (plugin.working_folder, *(Path(one.path).parent for one in plugin.modules)):
        Path(f"{root}{folder}").mkdir(parents=True, exist_ok=True)
    return replace(
        plugin, modules=modules, files=files, working_folder=f"{root}{plugin.working_folder}"
    )


def stand_ins(plugin: Plugin) -> Path:
    """A folder from which a process that a run starts, such as joblib's, imports its modules."""
    folder = _scratch() / digest(
        _STAND_IN, plugin.modules, [file.checksum for file in plugin.files]
    )
    if not (folder / "plugin").exists():
        for name in {module.name.partition(".")[0] for module in plugin.modules}:
            _write(folder / f"{name}.py", _STAND_IN.encode())
        _write(folder / "plugin", pickle.dumps(plugin))
    return folder


def stand_in(name: str, file: str) -> ModuleType:
    """Put the carried module in the place of the stand-in that is being imported."""
    del sys.modules[name]
    plugin = with_its_files(pickle.loads(Path(file).with_name("plugin").read_bytes()))
    sys.meta_path.insert(0, Namespace(plugin.modules))
    with seeded_globals(0):
        return __import__(name)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        draft.write(content)
    Path(draft.name).replace(path)


@cache
def _scratch() -> Path:
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("pvbench")) / "plug-ins"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder.absolute()
    return Path(tempfile.mkdtemp(prefix="pvbench-"))
