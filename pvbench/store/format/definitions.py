"""Problems, configurations and launches as the JSON texts that a store holds. None holds code."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.curves.curve import Curve
from pvbench.fitting.reference import Reference
from pvbench.plugins import Plugin
from pvbench.problems.diode import KEYS, DiodeProblem
from pvbench.problems.evaluator import Problem, StopRule
from pvbench.problems.functions import FunctionProblem
from pvbench.problems.model import ModelProblem
from pvbench.study.configs import ConfigEntry
from pvbench.study.problems import ProblemEntry, with_bound_names

_CURVE_FIELDS = ("cells", "strings", "temperature", "irradiance", "current_unit", "synthetic")


@dataclass(frozen=True)
class Launch:
    """One start of a study on a store. Problems and configurations are given by their index."""

    name: str
    text: str
    """The study file."""
    started: str
    """In UTC."""
    environment: Mapping[str, Any]
    """Versions, and the kind of CPU."""
    blocks: list[dict[str, list[int]]]
    """In each, all `configs` are to run on all `problems`."""
    seeds: list[list[int]]
    """Stretches of seeds, each as its first and one past its last."""
    targets: Mapping[str, float | None]
    """By problem index."""
    skipped: list[list[str]]
    """The labels of a problem and a configuration that cannot go together, and the reason."""
    extra: Mapping[str, Any]
    """What else the study carries for tables and reports."""

    def renumbered(self, problems: Sequence[int], configs: Sequence[int]) -> "Launch":
        """For another catalogue, given the new index of each problem and configuration."""
        new = {"problems": problems, "configs": configs}
        blocks = [{kind: [new[kind][i] for i in one[kind]] for kind in new} for one in self.blocks]
        targets = {str(problems[int(index)]): value for index, value in self.targets.items()}
        return replace(self, blocks=blocks, targets=targets)


def launch_text(launch: Launch) -> str:
    return json.dumps(vars(launch))


def launch_from(text: str) -> Launch:
    return Launch(**json.loads(text))


def config_text(entry: ConfigEntry) -> str:
    return json.dumps({name: value for name, value in vars(entry).items() if name != "plugin"})


def config_from(text: str) -> ConfigEntry:
    fields = json.loads(text)
    settings = {name: frozen(value) for name, value in fields["settings"].items()}
    stop = fields["stop"] and StopRule(*fields["stop"])
    return ConfigEntry(**fields | {"settings": settings, "stop": stop})


def frozen(value: Any) -> Any:
    """With tuples for JSON's lists."""
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def problem_text(entry: ProblemEntry, first_point: int) -> str:
    """`first_point` is where a curve's points start along `point`."""
    problem = entry.problem
    fields = {name: getattr(entry, name) for name in ("key", "label", "dataset", "revision")}
    fields |= {"budget": entry.budget, "settings": entry.settings}
    fields["reference"] = entry.reference and asdict(entry.reference)
    fields |= {"lower": problem.lower.tolist(), "upper": problem.upper.tolist()}
    if problem.curve is not None:
        curve = problem.curve
        fields |= problem.keys
        fields["curve"] = {name: getattr(curve, name) for name in _CURVE_FIELDS}
        fields["points"] = [first_point, first_point + len(curve.voltage)]
        fields["weighted"] = curve.weights is not None
        fields |= {"plugin": True, "curve_revision": curve.revision} if problem.plugin else {}
    else:
        fields |= {"plugin": bool(problem.plugin), "offset": problem.offset.tolist()}
    return json.dumps(fields | ({"options": problem.options} if problem.options else {}))


def problem_from(text: str, points: Callable[[str], NDArray[np.float64]]) -> ProblemEntry:
    """`points(name)` gives a variable along `point`."""
    fields = json.loads(text)
    name, lower, upper = fields["dataset"], np.array(fields["lower"]), np.array(fields["upper"])
    options = {key: frozen(value) for key, value in fields.get("options", {}).items()}
    problem: Problem
    if "curve" in fields:
        span = slice(*fields["points"])
        curve = Curve(
            name,
            points("point_voltage")[span],
            points("point_current")[span],
            weights=points("point_weight")[span] if fields["weighted"] else None,
            revision=fields.get("curve_revision", fields["revision"]),
            **fields["curve"],
        )
        keys = {key: fields[key] for key in KEYS} | options
        if fields.get("plugin"):
            model = Plugin(fields["model"], "", ())
            problem = ModelProblem(curve, lower=lower, upper=upper, plugin=model, **keys)
        else:
            problem = DiodeProblem(curve, lower=lower, upper=upper, **keys)
    else:
        function = Plugin(name, "", ()) if fields["plugin"] else name
        problem = FunctionProblem(function, lower, upper, np.array(fields["offset"]), **options)
        problem = with_bound_names(problem, fields["settings"])
    return ProblemEntry(
        fields["key"],
        fields["label"],
        name,
        fields["revision"],
        problem,
        fields["budget"],
        {key: frozen(value) for key, value in fields["settings"].items()},
        reference=fields["reference"] and Reference(**fields["reference"]),
    )
