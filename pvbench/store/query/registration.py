"""Give xarray's datasets the `.pvbench` accessor, without importing xarray for it."""

import sys
from functools import wraps
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from typing import Any

from pvbench.errors import InputError


def register_accessor() -> None:
    """Now if xarray is imported, else as soon as it is."""
    if "xarray" in sys.modules:
        _register(sys.modules["xarray"])
    elif not any(isinstance(finder, _AfterXarray) for finder in sys.meta_path):
        sys.meta_path.insert(0, _AfterXarray())


def _register(xarray: Any) -> None:
    if not hasattr(xarray.Dataset, "pvbench"):
        xarray.register_dataset_accessor("pvbench")(_accessor)
        xarray.Dataset.where = _choosing_runs(xarray.Dataset.where)


def _choosing_runs(where: Any) -> Any:
    """On a store, xarray's own `where` would copy all traces for each run, and fails on text.

    Other datasets keep it. A subclass would not do, since xarray's comparisons look at the type.
    """

    @wraps(where)
    def choose(self: Any, cond: Any, *arguments: Any, **options: Any) -> Any:
        if not {"event_start", "config_definition"} <= self.variables.keys():
            return where(self, cond, *arguments, **options)
        cond = cond(self) if callable(cond) else cond
        if options.get("drop", any(arguments[1:])) and getattr(cond, "dims", None) == ("run",):
            return self.isel(run=cond.values.astype(bool))
        raise InputError(
            "`where` on a whole store can only drop runs, by a condition along `run`: add "
            "`drop=True`, use `.pvbench.where(F=0.5)`, or mask one variable, as in "
            "`runs.best.where(...)`"
        )

    return choose


def _accessor(dataset: Any) -> Any:
    from pvbench.store.query.accessor import Accessor

    return Accessor(dataset)


class _AfterXarray:
    """Finds xarray as Python would, and registers the accessor once xarray has been executed."""

    _searching = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "xarray" or self._searching:
            return None
        self._searching = True
        try:
            spec = find_spec(name)
        finally:
            self._searching = False
        if spec and spec.loader:
            spec.loader = _Registering(spec.loader)  # type: ignore[assignment]
        return spec


class _Registering:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
