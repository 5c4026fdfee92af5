"""What a store's runs refer to by index: its problems, configurations and launches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.store.format.definitions import Launch, config_from, launch_from, problem_from
from pvbench.study.configs import ConfigEntry
from pvbench.study.problems import ProblemEntry


@dataclass(frozen=True)
class Catalogue:
    """The entries as they were first stored. `current` applies what later launches said."""

    problems: list[ProblemEntry]
    configs: list[ConfigEntry]
    launches: list[Launch]
    """In the order of `launch_index`, which after a merge need not be that of time."""

    def launches_by_time(self) -> list[Launch]:
        """The launches from the first to the latest."""
        return sorted(self.launches, key=lambda launch: launch.started)

    def labels(self, kind: str) -> NDArray[Any]:
        """Of the `problem` or `config` at each index."""
        return np.array([entry.label for entry in getattr(self, f"{kind}s")], object)

    def latest_launches(self) -> dict[str, Launch]:
        """By the name of their study."""
        return {launch.name: launch for launch in self.launches_by_time()}


def read_catalogue(read: Callable[[str], NDArray[Any]]) -> Catalogue:
    """`read(name)` gives the whole of a store's variable."""
    launches = [launch_from(text) for text in read("launch_definition")]
    points = cache(read)
    problems = [problem_from(text, points) for text in read("problem_definition")]
    return Catalogue(problems, [config_from(text) for text in read("config_definition")], launches)
