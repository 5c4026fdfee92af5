"""Find an algorithm by name: built in, from an installed package, or in a user's file."""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pvbench.algorithms import builtin
from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.plugin import function_algorithm
from pvbench.errors import InputError, unknown
from pvbench.plugins import Plugin, find_plugin


@cache
def builtin_names() -> tuple[str, ...]:
    return tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(builtin.__path__))


def installed(group: str) -> dict[str, str]:
    """What other packages offer under the entry-point group `pvbench.<group>`."""
    return {point.name: point.value for point in entry_points(group=f"pvbench.{group}")}


def builtin_algorithm(name: str) -> Algorithm:
    return import_module(f"{builtin.__name__}.{name.replace('-', '_')}").ALGORITHM


def plugin_algorithm(name: str, plugin: Plugin) -> Algorithm:
    return function_algorithm(name, plugin.load(), plugin)


def find_algorithm(name: str | Callable[..., Any], folder: Path = Path()) -> Algorithm:
    """The algorithm that a study in `folder` means by `name`."""
    if callable(name) or ":" in name:
        plugin = find_plugin(name, folder)
        return plugin_algorithm(plugin.reference, plugin)
    if name.lower() in builtin_names():
        algorithm = builtin_algorithm(name.lower())
        if algorithm.requires and not find_spec(algorithm.requires):
            raise InputError(f"`{name}` needs a library: pip install {algorithm.requires}")
        return algorithm
    others = installed("algorithms")
    if name in others:
        return plugin_algorithm(name, find_plugin(others[name], folder))
    if name.endswith(".py"):
        raise InputError(f"`{name}` names no function: write `{name}:function`")
    raise unknown("algorithm", name, [*builtin_names(), *others])
