"""Stores that earlier versions wrote. Nothing here does their runs again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pvbench
from pvbench.store.format.layout import FORMAT_VERSION
from pvbench.store.maintenance.status import status
from pvbench.store.maintenance.verify import verify
from pvbench.study.plan import plan

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def written(request):
    return FIXTURES / f"format-{request.param}.zarr"


def test_it_opens_whole(written):
    expected = json.loads(written.with_suffix(".json").read_text())
    expected["best"] = list(map(float, expected["best"]))
    for runs in (pvbench.open(written).load(), xr.open_zarr(written).load()):
        assert {name: runs[name].values.tolist() for name in expected} == expected
        ok = runs.isel(run=(runs.status == "ok").values)
        ends = (ok.event_start + ok.event_count).values - 1
        assert np.array_equal(runs.event_best.values[ends], ok.best.values)
    found = verify(written)
    assert (found.faults, found.recomputed, found.skipped, found.failed) == ([], 12, 2, 2)
    assert [(one.name, one.missing) for one in status(written).studies] == [
        ("first", 0),
        ("second", 0),
    ]


def test_it_resumes(written, lab, store, no_sync):
    shutil.copytree(written, store)
    assert lab.fill(store, plan(FIXTURES / "first.toml"), history=True) == 0
    assert lab.fill(store, lab.plan(["rcr-ijade"])) == 10
    assert lab.contents(written).items() <= lab.contents(store).items()
    assert verify(store).ok
