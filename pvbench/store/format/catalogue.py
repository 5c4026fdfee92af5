"""What a store's runs refer to by index: its problems, configurations and launches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.store.format.definitions import Launch, config_from, launch_from, problem_from
from pvbench.study.configs import ConfigEntry
from pvbench.study.problems import ProblemEntry


@dataclass(frozen=True)
class Catalogue:
    problems: list[ProblemEntry]
    """Each with the target of the last launch that named it."""
    configs: list[ConfigEntry]
    launches: list[Launch]
    """In the order of `launch_index`, which after a merge need not be that of time."""

    def launches_by_time(self) -> list[Launch]:
        """The launches from the first to the latest."""
        return sorted(self.launches, key=lambda launch: launch.started)

    def labels(self, kind: str) -> NDArray[Any]:
        """Of the `problem` or `config` at each index."""
        return np.array([entry.label for entry in getattr(self, f"{kind}s")], object)

    def superseded_problems(self) -> set[int]:
        """Those whose curve or function was edited by the time of a later launch."""
        versions = [(entry.dataset, entry.revision) for entry in self.problems]
        return self._superseded("problems", versions)

    def superseded_configs(self) -> set[int]:
        """Those whose algorithm was edited by the time of a later launch."""
        versions = [(entry.algorithm, entry.revision) for entry in self.configs]
        return self._superseded("configs", versions)

    def _superseded(self, kind: str, versions: Sequence[tuple[str, str]]) -> set[int]:
        current: dict[str, set[str]] = {}
        for launch in self.launches_by_time():
            declared: dict[str, set[str]] = {}
            for index in {index for block in launch.blocks for index in block[kind]}:
                name, revision = versions[index]
                declared.setdefault(name, set()).add(revision)
            current |= declared
        return {
            index
            for index, (name, revision) in enumerate(versions)
            if revision not in current.get(name, {revision})
        }


def read_catalogue(read: Callable[[str], NDArray[Any]]) -> Catalogue:
    """`read(name)` gives the whole of a store's variable."""
    launches = [launch_from(text) for text in read("launch_definition")]
    by_time = Catalogue([], [], launches).launches_by_time()
    targets = {int(index): value for one in by_time for index, value in one.targets.items()}
    points = cache(read)
    problems = [
        replace(problem_from(text, points), target=targets.get(index))
        for index, text in enumerate(read("problem_definition"))
    ]
    return Catalogue(problems, [config_from(text) for text in read("config_definition")], launches)
