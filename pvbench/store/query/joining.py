"""Several stores as one dataset, without copying or reading their traces."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from pvbench.store.format.definitions import launch_text
from pvbench.store.format.layout import NO_HISTORY
from pvbench.store.query.runs import Runs, Selection
from pvbench.study.labels import shown, unused_label

Change = Callable[[NDArray[Any]], NDArray[Any]]
_POINTERS = {"event_start": "event", "solution_start": "coordinate", "history_start": "generation"}
_TEXT = np.dtypes.StringDType()


def joined(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """A run that several hold counts once, and labels are made unique."""
    stores = [Runs(dataset) for dataset in datasets]
    problems, problem_places = _entries(stores, "problem")
    configs, config_places = _entries(stores, "config")
    launches, launch_places = _launches(stores, problem_places, config_places)
    variables = {
        f"{kind}_definition": xr.Variable(f"{kind}_entry", np.array(texts, _TEXT))
        for kind, texts in (
            ("problem", list(map(json.dumps, problems))),
            ("config", list(map(json.dumps, configs))),
            ("launch", launches),
        )
    }
    changes: dict[str, list[Change]] = {
        "problem_index": [places.take for places in problem_places],
        "config_index": [places.take for places in config_places],
        "launch_index": [places.take for places in launch_places],
    }
    for name, dimension in _POINTERS.items():
        changes[name] = [partial(_moved, by=by) for by in _offsets(stores, dimension)]
    sources = {"problem": "problem_index", "config": "config_index"}
    for name, entries, all_places in (
        ("problem", problems, problem_places),
        ("config", configs, config_places),
    ):
        labels = np.array([entry["label"] for entry in entries], _TEXT)
        changes[name] = [labels[places].__getitem__ for places in all_places]

    for name in dict.fromkeys(str(name) for dataset in datasets for name in dataset.variables):
        if name not in variables:
            held = [dataset.variables[name] for dataset in datasets if name in dataset.variables]
            dimension = str(held[0].dims[0])
            array = _EndToEnd(
                [dataset.variables.get(sources.get(name, name)) for dataset in datasets],
                [dataset.sizes[dimension] for dataset in datasets],
                changes.get(name),
                _TEXT if any(one.dtype.kind == "T" for one in held) else held[0].dtype,
            )
            lazy = indexing.LazilyIndexedArray(array)
            variables[name] = xr.Variable(dimension, lazy, encoding={"dtype": array.dtype})
    runs = Runs(xr.Dataset(variables, attrs=datasets[0].attrs))
    rows = _distinct(runs)
    dataset = runs.dataset if len(rows) == len(runs) else runs.dataset.isel(run=rows)
    return Selection(len(rows), lowest=runs.lowest()).attached(dataset)


def _offsets(stores: list[Runs], dimension: str) -> list[int]:
    return np.cumsum([0, *(store.dataset.sizes[dimension] for store in stores[:-1])]).tolist()


def _moved(starts: NDArray[np.int64], by: int) -> NDArray[np.int64]:
    return np.where(starts == NO_HISTORY, NO_HISTORY, starts + by)


def _entries(stores: list[Runs], kind: str) -> tuple[list[dict[str, Any]], list[NDArray[np.int32]]]:
    """The distinct definitions, and for each store where its own went."""
    entries: list[dict[str, Any]] = []
    index: dict[str, int] = {}
    taken: set[str] = set()
    places = []
    for store, offset in zip(stores, _offsets(stores, "point"), strict=True):
        own = [json.loads(text) for text in store.column(f"{kind}_definition")]
        for entry in own:
            if index.setdefault(entry["key"], len(entries)) == len(entries):
                entry["label"] = unused_label(entry["label"], taken)
                if "points" in entry:
                    entry["points"] = [end + offset for end in entry["points"]]
                entries.append(entry)
        places.append(np.array([index[entry["key"]] for entry in own], np.int32))
    return entries, places


def _launches(
    stores: list[Runs], problems: list[NDArray[np.int32]], configs: list[NDArray[np.int32]]
) -> tuple[list[str], list[NDArray[np.int32]]]:
    """All launches by their time, and for each store where its own went."""
    launches = [
        launch.renumbered(problem.tolist(), config.tolist())
        for store, problem, config in zip(stores, problems, configs, strict=True)
        for launch in store.catalogue.launches
    ]
    order = np.argsort([launch.started for launch in launches], kind="stable")
    places = np.split(np.argsort(order).astype(np.int32), _offsets(stores, "launch_entry")[1:])
    return [launch_text(launches[index]) for index in order], places


def _distinct(runs: Runs) -> NDArray[np.intp]:
    """A row for each run: one that succeeded, and has its history, where there is a choice."""
    pair, seed = runs.pair, runs.column("seed")
    lacking = runs.column("history_start") == NO_HISTORY
    order = np.lexsort((lacking, runs.column("training"), runs.failed, seed, pair))
    first = np.ones(len(order), bool)
    first[1:] = (np.diff(pair[order]) != 0) | (np.diff(seed[order]) != 0)
    return np.sort(order[first])


class _EndToEnd(BackendArray):
    """One variable of each store, in turn. It reads as NaN or "" where a store lacks it."""

    def __init__(
        self,
        parts: list[xr.Variable | None],
        lengths: list[int],
        changes: list[Change] | None,
        dtype: Any,
    ) -> None:
        self._parts, self._changes, self._ends = parts, changes, np.cumsum(lengths)
        self._starts = self._ends - lengths
        self.shape, self.dtype = (sum(lengths),), dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any]) -> NDArray[Any]:
        (wanted,) = key
        is_slice = isinstance(wanted, slice)
        rows = np.arange(*wanted.indices(self.shape[0])) if is_slice else np.atleast_1d(wanted)
        values = np.empty(len(rows), self.dtype)
        owners = np.searchsorted(self._ends, rows, side="right")
        for owner in np.flatnonzero(np.bincount(owners)).tolist():
            mine = owners == owner
            values[mine] = self._read_part(owner, rows[mine] - self._starts[owner])
        return values if is_slice else values.reshape(np.shape(wanted))

    def _read_part(self, owner: int, rows: NDArray[np.intp]) -> Any:
        part = self._parts[owner]
        if part is None:
            return "" if self.dtype == _TEXT else np.nan
        in_a_row = np.all(np.diff(rows) == 1)
        values = part[slice(rows[0], rows[-1] + 1) if in_a_row else rows].values
        if self._changes:
            return self._changes[owner](values)
        if self.dtype == _TEXT and values.dtype.kind == "f":  # A word in another store.
            return ["" if np.isnan(value) else shown(value) for value in values.tolist()]
        return values
