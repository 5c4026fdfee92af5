"""Run identity: a hash of everything that decides a result, and of nothing else."""

import hashlib
import json
from typing import Any

from pvbench.algorithms.parameters import Settings
from pvbench.curves.curve import Curve
from pvbench.problems.evaluator import Problem, StopRule

PLUGIN = "plug-in"
"""Stands for the name of a plug-in, which its digest makes needless."""


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def _numbers(array: Any) -> str:
    # Adding zero turns −0 into 0.
    return hashlib.sha256((array + 0.0).astype("<f8").tobytes()).hexdigest()


def points_key(curve: Curve) -> str:
    """The points as they are fitted, which covers reading, cleaning and noise."""
    columns = (curve.voltage, curve.current, curve.weights)
    return _digest(*(_numbers(column) for column in columns if column is not None))


def problem_key(problem: Problem, budget: int, digest: str = "") -> str:
    """`digest` is that of a plug-in which is not at hand, as in a store."""
    common = budget, _numbers(problem.lower), _numbers(problem.upper), *problem.options.items()
    source = [PLUGIN, digest or problem.plugin.digest] if problem.plugin else None
    if problem.curve is not None:
        curve = problem.curve
        conditions = int(curve.cells), int(curve.strings), float(curve.temperature) + 0.0
        keys = problem.keys | ({"model": source} if source else {})
        return _digest(points_key(curve), conditions, [*keys.values()], common)
    return _digest(source or problem.function, _numbers(problem.offset), common)


def config_key(name: str, revision: int | str, settings: Settings, stop: StopRule | None) -> str:
    return _digest(name, str(revision), dict(settings), stop)


def run_key_prefix(problem: str, config: str) -> str:
    """From the two keys above. A run's key is this, followed by its seed."""
    return f"{_digest(problem, config)}-"
