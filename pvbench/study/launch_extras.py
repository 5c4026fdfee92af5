"""What a launch carries into a store beside its runs, so that reports need the store alone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pvbench.curves.curve import Curve
from pvbench.study.identity import points_key
from pvbench.study.plan import Plan
from pvbench.study.problems import ProblemEntry

MOST_ORIGINAL_POINTS = 200_000


def launch_extras(plan: Plan) -> dict[str, Any]:
    """The published figures, and the curves as they were before noise and cleaning."""
    originals: dict[str, dict[str, list[Any]]] = {}
    points = 0
    for entry in plan.problems:
        if entry.problem.curve and (curve := entry.problem.curve.original):
            key = points_key(curve)
            if key not in originals and points + len(curve.voltage) <= MOST_ORIGINAL_POINTS:
                points += len(curve.voltage)
                columns = {"voltage": curve.voltage.tolist(), "current": curve.current.tolist()}
                originals[key] = columns | {"problems": []}
            if key in originals:
                originals[key]["problems"].append(entry.key)
    parts = {"published": plan.published, "originals": list(originals.values())}
    return {name: part for name, part in parts.items() if part}


def original_curves(
    extras: Iterable[Mapping[str, Any]], problems: Iterable[ProblemEntry]
) -> dict[str, Curve]:
    """By the key of each of `problems` whose original some launch has carried."""
    points = {
        key: (np.array(one["voltage"], float), np.array(one["current"], float))
        for extra in extras
        for one in extra.get("originals", ())
        for key in one["problems"]
    }
    return {
        entry.key: replace(entry.problem.curve, voltage=voltage, current=current, weights=None)
        for entry in problems
        if entry.key in points and entry.problem.curve is not None
        for voltage, current in [points[entry.key]]
    }
