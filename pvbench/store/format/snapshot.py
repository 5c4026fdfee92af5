"""A store's catalogue and index as of its last commit, read without its lock."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvbench.store.format.catalogue import read_catalogue
from pvbench.store.format.joined import Readable, as_one, open_parts
from pvbench.store.format.run_index import ABSENT, RunIndex
from pvbench.store.storage.location import Location
from pvbench.study.plan import Pair


class Snapshot:
    def __init__(self, store: Location | Readable) -> None:
        self.tables = store if isinstance(store, Readable) else as_one(open_parts(store))
        self.catalogue = read_catalogue(self.tables.read)
        self.index = RunIndex(self.tables)
        self._problems = {entry.key: index for index, entry in enumerate(self.catalogue.problems)}
        self._configs = {entry.key: index for index, entry in enumerate(self.catalogue.configs)}

    def find(self, pair: Pair, seeds: NDArray[np.int64]) -> NDArray[Any]:
        """The `RunIndex` record of each seed, as of the last commit."""
        problem = self._problems.get(pair.problem.key, ABSENT)
        return self.index.find((problem, self._configs.get(pair.config.key, ABSENT)), seeds)
