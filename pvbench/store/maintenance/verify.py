"""Whether a store is whole, and its results recompute. No code of the user's is run."""

from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pvbench.store.errors import DamagedStore
from pvbench.store.format.catalogue import Catalogue, read_catalogue
from pvbench.store.format.run_index import pair_codes
from pvbench.store.format.tables import Tables
from pvbench.store.maintenance import invariants
from pvbench.store.maintenance.scan import Damage, find_damage, slabs
from pvbench.store.storage.location import Location, storage_at

_ROWS_NAMED = 5


@dataclass
class Verification:
    """Counts are of runs."""

    runs: int = 0
    recomputed: int = 0
    skipped: int = 0
    """Not recomputed, because their objective is a plug-in."""
    failed: int = 0
    """Stored as failed, which is no fault of the store."""
    unreadable: int = 0
    faults: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(store: Location) -> Verification:
    """Check every chunk, trace and key of a store, and recompute each best from its solution.

    Parameters
    ----------
    store
        A folder or an `s3://` URL.

    Returns
    -------
    Verification
        `ok`, a list of `faults`, and counts of the runs.

    Examples
    --------
    >>> pvbench.verify("runs.zarr").ok
    True
    """
    found = Verification()
    try:
        tables = Tables(storage_at(store))
        found.runs = tables.lengths["run"]
        damage = find_damage(tables)
        found.faults += [f"the chunk {one.key} {one.fault}" for one in damage.values()]
        catalogue = read_catalogue(tables.read)
    except DamagedStore as error:
        found.unreadable = found.runs
        found.faults = found.faults or [str(error)]
        return found
    found.faults += invariants.catalogue_faults(catalogue)
    _check_runs(tables, catalogue, damage, found)
    return found


def _check_runs(tables: Tables, catalogue: Catalogue, damage: Damage, found: Verification) -> None:
    wrong: dict[str, list[NDArray[np.int64]]] = {}
    identities = [np.empty((3, 0), np.int64)]
    plugins = np.array([bool(entry.problem.plugin) for entry in catalogue.problems])
    for columns, lost, astray in slabs(tables, damage):
        rows = columns["row"]
        found.unreadable += lost + len(astray)
        wrong.setdefault("the run points outside the store", []).append(astray)
        if not len(rows):
            continue
        for fault, has_it in chain(
            invariants.description_checks(catalogue, columns),
            invariants.result_checks(tables, columns),
            invariants.solution_checks(tables, catalogue, columns),
        ):
            wrong.setdefault(fault, []).append(rows[has_it])
        ok, plugin = columns["status"] == "ok", plugins[columns["problem_index"]]
        found.recomputed += int(np.sum(ok & ~plugin))
        found.skipped += int(np.sum(ok & plugin))
        found.failed += int(np.sum(columns["status"] == "failed"))
        pairs = pair_codes(columns["problem_index"], columns["config_index"])
        identities.append(np.array([rows, pairs, columns["seed"]]))
    rows, pairs, seeds = np.hstack(identities)
    wrong["the run is stored twice"] = [rows[invariants.repeated(pairs, seeds)]]
    for fault, parts in wrong.items():
        if len(rows := np.concatenate(parts)):
            named = ", ".join(map(str, rows[:_ROWS_NAMED])) + ", ..." * (len(rows) > _ROWS_NAMED)
            which = f"row {named}" if len(rows) == 1 else f"{len(rows):,} rows ({named})"
            found.faults.append(f"{which}: {fault}")
