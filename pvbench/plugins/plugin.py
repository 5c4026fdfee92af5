"""A plug-in as it travels, and how a process loads it."""

import os
import pickle
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, nullcontext, suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from platformdirs import user_cache_path

from pvbench.errors import InputError, suggestion
from pvbench.plugins.libraries import is_own
from pvbench.plugins.namespace import LOCK, Namespace, seeded_globals, switch_to
from pvbench.plugins.sources import File, Module, digest
from pvbench.plugins.watching import watching

_STAND_IN = "from pvbench.plugins.plugin import stand_in\n\nstand_in(__name__, __file__)\n"


@dataclass(frozen=True)
class Plugin:
    """A function in the first of `modules`, with all else of the user's own that it uses."""

    reference: str
    attribute: str
    modules: tuple[Module, ...]
    _: KW_ONLY
    files: tuple[File, ...] = ()
    libraries: tuple[tuple[str, str], ...] = ()
    """The installed libraries that it imports, with their versions."""
    working_folder: str = ""
    former_digest: str = field(default="", compare=False)
    """What the first release had for `digest`, if that covered as much."""

    @property
    def folder(self) -> Path:
        return Path(self.modules[0].path).parent

    @cached_property
    def digest(self) -> str:
        """A hash of the code and data, whatever the comments and the file's name and place."""
        main = [module.fingerprint for module in self.modules[:1]]
        helpers = sorted((module.name, module.fingerprint) for module in self.modules[1:])
        files = sorted(
            (os.path.relpath(file.path, self.folder), file.fingerprint) for file in self.files
        )
        return digest(self.attribute, main, helpers, files)

    def load(self) -> Callable[..., Any]:
        """Import the source, unless it is in place already, and return the function."""
        with LOCK:
            if not any(self == plugin for plugin, _ in _loaded):
                hold([(self, Namespace(self.modules))])
            first, own = _loaded[0][1], next(space for one, space in _loaded if one == self)
            function = function_in(own, self.modules[0].name, self.attribute)
            switch_to(first)
            is_compiled = getattr(function, "is_compiled", False)
            return function if own is first or is_compiled else own.around(function)


# The plug-ins that this process has loaded last. The namespace of the first is the current one.
_loaded: list[tuple[Plugin, Namespace]] = []


def hold(loaded: list[tuple[Plugin, Namespace]]) -> None:
    _loaded[:] = loaded


def function_in(namespace: Namespace, name: str, attribute: str) -> Callable[..., Any]:
    path = namespace.modules[name].path
    try:
        names = vars(namespace.execute(name))
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        line = f", line {frames[-1].lineno}," if frames else ""
        said = error if isinstance(error, InputError) else repr(error)
        raise InputError(f"importing {path}{line} raised {said}") from error
    if not callable(names.get(attribute)):
        functions = [name for name, value in names.items() if callable(value)]
        hint = suggestion(attribute, functions) if functions else "define it there"
        raise InputError(f"{path} has no function `{attribute}`: {hint}")
    return names[attribute]


class Workspace:
    """The plug-ins of one run after another: the algorithm's first, if it has one."""

    def __init__(self, plugins: Sequence[Plugin]) -> None:
        self._plugins = plugins
        self._namespaces: list[Namespace] = []
        self._stand_ins = [str(_stand_ins(plugin)) for plugin in plugins]
        self._placed = list(plugins)

    def reset(self) -> None:
        """Forget every module, so that the next `load` executes it afresh."""
        earlier, self._placed = self._namespaces, list(map(_with_its_files, self._plugins))
        every = {(m.name, m.path, m.text): m for one in self._placed for m in one.modules}
        # Plug-ins share their modules, unless they mean different files by one name.
        is_apart = len({name for name, *_ in every}) < len(every)
        groups = [one.modules for one in self._placed] if is_apart else [tuple(every.values())]
        before: Any = earlier if len(earlier) == len(groups) else [None] * len(groups)
        self._namespaces = [Namespace(*both) for both in zip(groups, before, strict=True)]
        own = self._namespaces * (1 if is_apart else len(self._plugins))
        for namespace, folder in zip(own, self._stand_ins, strict=True):
            namespace.folders.append(folder)
        hold(list(zip(self._plugins, own, strict=True)))

    @contextmanager
    def in_its_folder(self) -> Iterator[None]:
        """Where files had to be copied, a relative path leads to the copies."""
        moved = [one for one in self._placed if one not in self._plugins]
        with chdir(moved[0].working_folder) if moved else nullcontext():
            yield

    @contextmanager
    def running(self, seed: int) -> Iterator[None]:
        """Around one run. It fails if it used files of the user's that its key does not cover."""
        switch_to(self._namespaces[0])
        searched = list(sys.path)
        try:
            with self.in_its_folder(), seeded_globals(seed), watching() as seen:
                yield
        finally:
            sys.path[:] = searched
        covered = {part.path for one in self._placed for part in (*one.modules, *one.files)}
        replaced = {file.path for one in self._plugins for file in one.files} - covered
        for event, path in sorted(seen):
            if path in replaced:
                raise InputError(
                    f"the run read {path}, which has changed since the launch or is another file "
                    "here: open it as `Path(__file__).parent / name`"
                )
            if path in covered or not is_own(path) or not Path(path).is_file():
                continue
            if event == "open":
                self._mention_undeclared(Path(path))
            else:
                raise InputError(
                    f"the run executed {path}, so an edit there would go unnoticed: import it at "
                    "the top of the plug-in, or name it in `@pvbench.declare(files=[...])`"
                )

    def _mention_undeclared(self, path: Path) -> None:
        """It may be no input, such as a licence or the run's own output, so the run stands."""
        for plugin in self._plugins:
            inside = path.relative_to(plugin.folder) if path.is_relative_to(plugin.folder) else None
            if inside and not any(part.startswith((".", "__pycache__")) for part in inside.parts):
                _say_once(
                    f"warning: {plugin.reference} reads {path}, and an edit there would go "
                    f'unnoticed: declare it with `@pvbench.declare(files=["{inside}"])`'
                )
                return


@cache
def _say_once(line: str) -> None:
    print(line, file=sys.stderr)


def _with_its_files(plugin: Plugin) -> Plugin:
    """The plug-in, or a copy in another place if this disk lacks its files as they were."""
    if not (absent := [file for file in plugin.files if not file.is_in_place()]):
        return plugin
    if large := [file.path for file in absent if file.content is None]:
        raise InputError(
            f"{large[0]} is too large to send, and differs here: copy it to this place"
        )
    parts: list[Any] = [*plugin.modules, *plugin.files]
    root = _scratch() / digest(plugin.digest, [part.path for part in parts])
    modules, files = (
        tuple(part._replace(path=f"{root}{part.path}") for part in some)  # type: ignore[attr-defined]
        for some in (plugin.modules, plugin.files)
    )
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


def _stand_ins(plugin: Plugin) -> Path:
    """A folder from which a process that a run starts, such as joblib's, imports its modules."""
    folder = _scratch() / digest(plugin.modules, [file.checksum for file in plugin.files])
    if not (folder / "plugin").exists():
        for name in {module.name.partition(".")[0] for module in plugin.modules}:
            _write(folder / f"{name}.py", _STAND_IN.encode())
        _write(folder / "plugin", pickle.dumps(plugin))
    return folder


def stand_in(name: str, file: str) -> ModuleType:
    """Put the carried module in the place of the stand-in that is being imported."""
    del sys.modules[name]
    plugin = _with_its_files(pickle.loads(Path(file).with_name("plugin").read_bytes()))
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
