"""What is done, failed, missing and running in a store, read without its lock."""

from dataclasses import dataclass, replace

import numpy as np

from pvbench.store.format.definitions import Launch
from pvbench.store.format.layout import INTERRUPTED_RETRY
from pvbench.store.format.run_index import ABSENT, failed_rows
from pvbench.store.format.snapshot import Snapshot
from pvbench.store.format.tables import Tables
from pvbench.store.storage.lease import Holder, live_holder
from pvbench.store.storage.location import Location


@dataclass(frozen=True)
class StudyStatus:
    """Counts of the runs that a study's last launch planned."""

    name: str
    planned: int
    done: int
    failed: int
    missing: int
    missing_evaluations: int
    """The sum of the missing runs' budgets."""
    skipped: list[list[str]]


@dataclass(frozen=True)
class Running:
    """The writer at work. Its pace is None until results arrive."""

    host: str
    process: int
    since: str
    study: str | None
    runs_per_second: float | None
    seconds_left: float | None


@dataclass(frozen=True)
class Failure:
    """The failed runs whose tracebacks end in the same line, and the first of them."""

    message: str
    runs: int
    problem: str
    config: str
    seed: int
    traceback: str


@dataclass(frozen=True)
class Status:
    runs: int
    failed: int
    running: Running | None
    studies: list[StudyStatus]
    failures: list[Failure]
    """The commonest first."""


def status(store: Location) -> Status:
    """Count the runs in a store and those still to do, and say who is writing to it.

    Parameters
    ----------
    store
        A folder or an `s3://` URL.

    Returns
    -------
    Status
        The counts `runs` and `failed`, the writer that is `running`, the progress of the `studies`,
        and the kinds of `failures`.

    Examples
    --------
    >>> pvbench.status("runs.zarr").studies[0].missing
    0
    """
    snapshot = Snapshot(store)
    tables, launches = snapshot.tables, snapshot.catalogue.launches
    latest = {launch.name: launch for launch in snapshot.catalogue.launches_by_time()}
    studies = {name: _study_status(launch, snapshot) for name, launch in latest.items()}
    running = None
    if holder := live_holder(tables.storage):
        launch = int(holder.progress.get("launch", -1))
        name = launches[launch].name if 0 <= launch < len(launches) else None
        running = _running(holder, studies[name] if name is not None else None)
    failures = _failures(tables)
    failed = sum(failure.runs for failure in failures)
    return Status(tables.lengths["run"], failed, running, list(studies.values()), failures)


def _study_status(launch: Launch, snapshot: Snapshot) -> StudyStatus:
    ranges = [np.arange(*stretch, dtype=np.int64) for stretch in launch.seeds]
    seeds = np.concatenate([np.empty(0, np.int64), *ranges])
    planned = failed = missing = evaluations = 0
    for block in launch.blocks:
        for problem in block["problems"]:
            for config in block["configs"]:
                found = snapshot.index.find((problem, config), seeds)
                absent = int(np.count_nonzero(found["row"] == ABSENT))
                planned, missing = planned + len(seeds), missing + absent
                failed += int(np.count_nonzero(found["failed"]))
                evaluations += absent * snapshot.catalogue.problems[problem].budget
    done = planned - failed - missing
    return StudyStatus(launch.name, planned, done, failed, missing, evaluations, launch.skipped)


def _running(holder: Holder, study: StudyStatus | None) -> Running:
    pace, left = holder.progress.get("evaluations_per_second"), None
    if study and study.missing and pace:
        left = study.missing_evaluations / pace
    name, runs = study.name if study else None, holder.progress.get("runs_per_second")
    return Running(holder.host, holder.process, holder.since, name, runs, left)


def _failures(tables: Tables) -> list[Failure]:
    failed, size = failed_rows(tables), tables.chunk_length("error")
    firsts: dict[str, Failure] = {}
    counts: dict[str, int] = {}
    for start in np.unique(np.flatnonzero(failed) // size * size).tolist():
        rows = slice(start, start + size)
        names = "error", "problem", "config", "seed"
        columns = [tables.read(name, rows)[failed[rows]].tolist() for name in names]
        for error, problem, config, seed in zip(*columns, strict=True):
            message = error.strip().rpartition("\n")[2] or INTERRUPTED_RETRY
            if message not in firsts:
                firsts[message] = Failure(message, 0, problem, config, seed, error)
            counts[message] = counts.get(message, 0) + 1
    failures = [replace(first, runs=counts[message]) for message, first in firsts.items()]
    return sorted(failures, key=lambda failure: -failure.runs)
