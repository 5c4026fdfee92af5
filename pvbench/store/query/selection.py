"""Choose runs by their settings."""

import math
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.errors import InputError, suggestion
from pvbench.store.query.runs import Runs
from pvbench.store.query.settings import Setting, setting
from pvbench.study.grid import flattened
from pvbench.study.labels import shown

_LEFT_OUT = ("training", "superseded")
_MOST_LISTED = 12


def select(runs: Runs, conditions: Mapping[str, Any] | None = None) -> Runs:
    """The runs that meet every condition, but for training and superseded ones unless named."""
    if not len(runs):
        raise InputError("there are no runs yet: `pvbench run` adds them")
    conditions = flattened(conditions or {})
    before = runs.selection
    keep, whole_pairs = np.ones(len(runs), bool), before.runs == len(runs)
    said = list(before.conditions)
    for name, wanted in conditions.items():
        wanted = wanted.tolist() if hasattr(wanted, "tolist") else wanted
        found = setting(runs, name)
        keep &= _matching(name, found, wanted)[found.codes]
        whole_pairs &= found.of != "run"
        said.append(f"{name}={'(a function)' if callable(wanted) else shown(wanted)}")
    if not keep.any():
        raise InputError(f"no run has {' and '.join(said)}: drop or change a condition")

    included = [name for name in _LEFT_OUT if name in conditions or name in before.included]
    left_out = dict(before.left_out)
    for name in _LEFT_OUT:
        if name not in included and (dropped := keep & (setting(runs, name).codes == 1)).any():
            left_out[name] = int(dropped.sum())
            keep &= ~dropped
            if not keep.any():
                raise InputError(
                    f"only {name} runs are left, and queries skip those: ask for them with "
                    f"`--where {name}=true`, or `.pvbench.where({name}=True)`"
                )
    rows = np.flatnonzero(keep)
    count = len(rows) if whole_pairs else -1
    return runs.subset(rows, runs=count, conditions=said, included=included, left_out=left_out)


def _matching(name: str, found: Setting, wanted: Any) -> NDArray[np.bool_]:
    """Which of the setting's values are wanted: one value, any of several, or by a predicate."""
    values = found.values
    if callable(wanted):
        return np.array([value is not None and bool(wanted(value)) for value in values])
    if isinstance(wanted, range):
        return np.array([_is_whole(value) and int(value) in wanted for value in values])
    matches = np.array([_equal(value, wanted) for value in values])
    if matches.any():
        return matches
    if isinstance(wanted, str):
        if "*" in wanted or "?" in wanted:
            matches = np.array([isinstance(v, str) and fnmatchcase(v, wanted) for v in values])
        if not matches.any() and "," in wanted and not wanted.startswith("["):
            return _matching(name, found, [part.strip() for part in wanted.split(",")])
    elif isinstance(wanted, Iterable):
        several = list(wanted)
        if found.of == "run" and all(map(_is_whole, several)):  # Seeds may be many, or absent.
            return np.isin(np.array(values, object), several)
        for one in several:
            matches |= _matching(name, found, one)
        return matches
    if not matches.any():
        raise InputError(f"no run has {name}={shown(wanted)}: {_advice(wanted, values)}")
    return matches


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())


def _equal(value: Any, wanted: Any) -> bool:
    """Text stands for the value that it spells, and numbers may differ by rounding."""
    if value is None or isinstance(value, str):
        return value == wanted or (isinstance(wanted, Real) and value == shown(wanted))
    if isinstance(value, tuple):
        if isinstance(wanted, str):
            wanted = wanted.strip("[]() ").split(",")
        is_alike = isinstance(wanted, list | tuple) and len(wanted) == len(value)
        return is_alike and all(map(_equal, value, wanted))
    if isinstance(wanted, str):
        wanted = _number(wanted)
    if isinstance(value, int) and isinstance(wanted, int):
        return value == wanted
    return isinstance(wanted, Real) and math.isclose(value, wanted, rel_tol=1e-12)


def _number(text: str) -> float | None:
    text = text.strip().lower()
    if text in ("true", "false"):
        return text == "true"
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return None


def _advice(wanted: Any, values: list[Any]) -> str:
    known = list(dict.fromkeys(shown(value) for value in values if value is not None))
    if all(isinstance(value, str | None) for value in values):
        advice = suggestion(wanted, known)
        if advice.startswith("did"):
            return advice
    more = f" and {len(known) - _MOST_LISTED:,} more" * (len(known) > _MOST_LISTED)
    return "there are " + (", ".join(f"`{one}`" for one in known[:_MOST_LISTED]) or "none") + more
