"""What runs on a worker: a batch of runs, for about as long as it is told."""

import pickle
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvbench.execution.attempt import Attempts
from pvbench.execution.isolation import Abandoned, IsolatedAttempts
from pvbench.store.results import Results, pack
from pvbench.study.plan import Pair


class Job(NamedTuple):
    """Some seeds of one problem and configuration."""

    pair: Pair
    seeds: NDArray[np.int64]
    history: bool = False
    training: bool = False
    suspect: bool = False
    """Workers have died on it, so it is kept apart like a plug-in."""

    @property
    def has_plugin(self) -> bool:
        return bool(self.pair.config.plugin or self.pair.problem.problem.plugin)


class Batch(NamedTuple):
    jobs: list[Job]
    seconds: float
    """No run starts later than this. The client sends what is left again."""
    time_limit: float | None = None


def run_batch(batch: Batch, wanted: Callable[[], bool] = lambda: True) -> list[Results]:
    """The results of the first jobs; the last of them may lack its later seeds."""
    deadline = perf_counter() + batch.seconds
    finished = []
    for job in batch.jobs:
        attempt: Attempts | IsolatedAttempts
        if job.has_plugin or job.suspect:
            time_limit = batch.time_limit if job.has_plugin else None
            attempt = IsolatedAttempts(job.pair, job.history, time_limit, wanted)
        else:
            attempt = Attempts(job.pair, job.history)
        done = []
        for seed in job.seeds.tolist():
            done.append(attempt(seed))
            if perf_counter() > deadline:
                break
        outcomes, seconds, errors = map(list, zip(*done, strict=True))
        seeds = job.seeds[: len(done)]
        finished.append(pack(attempt.parameters, seeds, outcomes, seconds, errors, job.history))
        if perf_counter() > deadline:
            break
    return finished


def run_pickled(batch: bytes, wanted: Callable[[], bool]) -> bytes:
    """Batches and results travel pickled, so that Dask neither searches nor unpacks them."""
    try:
        return pickle.dumps(run_batch(pickle.loads(batch), wanted))
    except Abandoned:
        return pickle.dumps([])
