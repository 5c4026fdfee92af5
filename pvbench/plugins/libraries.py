"""Tell the user's own files from those of Python and of installed libraries."""

import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_NOT_OWN = [
    Path(__file__).parents[1].resolve(),
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib")),
]


def is_own(path: str | Path) -> bool:
    """Whether it is neither in Python, nor in pvbench, nor where libraries are installed."""
    return _is_own_folder(Path(path).absolute().parent)


@cache
def _is_own_folder(folder: Path) -> bool:
    real = folder.resolve()
    return not any(map(_holds_libraries, (real, *real.parents)))


@cache
def _holds_libraries(folder: Path) -> bool:
    if folder in _NOT_OWN or folder.name in ("site-packages", "dist-packages"):
        return True
    with suppress(OSError):  # As after `pip install --target`.
        is_searched = any(folder == Path(entry).resolve() for entry in sys.path)
        return is_searched and any(folder.glob("*.dist-info"))
    return False


def is_reserved(module: str) -> bool:
    """Whether no file of the user's may stand in for it."""
    top = module.partition(".")[0]
    return top in ("pvbench", "__main__") or top in sys.stdlib_module_names


def library_version(module: str) -> str | None:
    """Of the installed library that has this top-level module."""
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(module)
    names = sorted(set(_distributions().get(module, ())))
    return ", ".join(map(metadata.version, names)) or None


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())
