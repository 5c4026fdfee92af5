"""A catalogue as queries see it: with the labels, names and optima of the latest launches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pvbench.fitting.reference import Reference
from pvbench.store.format.catalogue import Catalogue
from pvbench.store.format.definitions import Launch, frozen
from pvbench.store.format.descriptions import KINDS, Descriptions, former_digests
from pvbench.store.format.succession import Succession
from pvbench.study.problems import ProblemEntry, with_bound_names


@dataclass(frozen=True)
class Current(Catalogue):
    """The mappings are by kind: `problems` or `configs`."""

    superseded: dict[str, set[int]]
    other_labels: dict[str, dict[str, int]]
    """Labels that select an entry although it shows another."""
    order: dict[str, list[int]]
    """The indices, in the order in which the studies now list them."""
    tuned: set[int]
    """The configurations that have won their latest tuning."""


def current(stored: Catalogue, studies: Sequence[str] = ()) -> Current:
    """With `studies`, it is as if their latest launches had just been repeated."""
    launches, digests = stored.launches_by_time(), former_digests(stored.launches)
    latest = stored.latest_launches()
    readers = {kind: Descriptions(kind, getattr(stored, kind)) for kind in KINDS}
    lines = {kind: Succession(getattr(stored, kind), digests) for kind in KINDS}
    winners: dict[tuple[str, int], set[int]] = {}
    targets: dict[int, float | None] = {}
    references: dict[int, Any] = {}
    for launch in _without_repeats([*launches, *(latest[name] for name in studies)]):
        described = {kind: readers[kind].of(launch) for kind in KINDS}
        for kind, line in lines.items():
            line.follow(launch.name, described[kind], launch.extra.get("gone", ()))
        targets |= {int(index): value for index, value in launch.targets.items()}
        references |= {
            i: one["reference"] for i, one in described["problems"].items() if one.get("reference")
        }
        for default, won in _winners(launch, described["configs"], stored).items():
            for former in winners.get((launch.name, default), set()) - described["configs"].keys():
                lines["configs"].dismiss(former, launch.name)
            winners[launch.name, default] = won

    superseded = {kind: line.superseded() for kind, line in lines.items()}
    labels, others = {}, {}
    for kind, line in lines.items():
        labels[kind], others[kind] = line.labels(superseded[kind], studies)
    problems = [
        replace(
            _as_described(entry, index, lines["problems"], references.get(index)),
            label=labels["problems"][index],
            target=targets.get(index),
        )
        for index, entry in enumerate(stored.problems)
    ]
    configs = [
        replace(
            entry,
            label=labels["configs"][i],
            algorithm=lines["configs"].name_of(i) or entry.algorithm,
        )
        for i, entry in enumerate(stored.configs)
    ]
    relabelled = [_with_labels(one, readers, stored, labels) for one in stored.launches]
    order = {kind: line.order for kind, line in lines.items()}
    tuned = set().union(*winners.values()) - superseded["configs"]
    return Current(problems, configs, relabelled, superseded, others, order, tuned)


def _without_repeats(launches: list[Launch]) -> Iterator[Launch]:
    """Each shard of a sweep records the same launch."""
    said = None
    for launch in launches:
        if said != (said := (launch.name, launch.extra, launch.blocks, launch.targets)):
            yield launch


def _as_described(
    entry: ProblemEntry, index: int, line: Succession, last_given: Any
) -> ProblemEntry:
    """A function's optimum is what a study now says. A curve keeps the last one worked out."""
    one = line.descriptions.get(index, {})
    if "settings" not in one:
        return entry
    if entry.problem.curve:
        reference = Reference(**last_given) if last_given else entry.reference
    else:
        calls = [*line.calls[index].values(), one]
        given = next(filter(None, (call.get("reference") for call in reversed(calls))), None)
        reference = given and Reference(**given)
    settings = {key: frozen(value) for key, value in one["settings"].items()}
    problem = entry.problem
    if problem.curve and problem.curve.name != one["name"]:
        problem = replace(problem, curve=replace(problem.curve, name=one["name"]))
    elif problem.curve is None:
        problem = with_bound_names(problem, settings)
    return replace(
        entry, dataset=one["name"], problem=problem, settings=settings, reference=reference
    )


def _indices_by_label(described: dict[int, Any], entries: Sequence[Any]) -> dict[str, int]:
    """What a label in a launch's tuning means: the first release wrote the stored ones there."""
    labels = {entries[index].label: index for index in described}
    return labels | {one["label"]: index for index, one in described.items() if "name" in one}


def _winners(launch: Launch, described: dict[int, Any], stored: Catalogue) -> dict[int, set[int]]:
    """By the configuration with the defaults that they were tuned from."""
    variants = launch.extra.get("tuning", {}).get("variants", ())
    indices = _indices_by_label(described, stored.configs) if variants else {}
    winners: dict[int, set[int]] = {}
    for variant in variants:
        default, tuned = (indices.get(variant[f"{side}_config"]) for side in ("default", "tuned"))
        if variant["winner"] is not None and default is not None and tuned is not None:
            winners.setdefault(default, set()).add(tuned)
    return winners


def _with_labels(
    launch: Launch,
    readers: dict[str, Descriptions],
    stored: Catalogue,
    labels: dict[str, list[str]],
) -> Launch:
    """With today's labels in its tuning."""
    if "tuning" not in launch.extra:
        return launch
    now = {
        kind: {label: labels[kind][index] for label, index in indices.items()}
        for kind in KINDS
        for indices in [_indices_by_label(readers[kind].of(launch), getattr(stored, kind))]
    }
    kinds = {"default_config": "configs", "tuned_config": "configs", "problem": "problems"}

    def renamed(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {k: v if k in ("params", "history") else renamed(v, k) for k, v in value.items()}
        if isinstance(value, list):
            return [renamed(item, key) for item in value]
        return now[kinds[key]].get(value, value) if key in kinds else value

    return replace(launch, extra={**launch.extra, "tuning": renamed(launch.extra["tuning"])})
