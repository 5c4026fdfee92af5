"""The two promises: a program and a store of the first release keep working."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pvbench

RELEASE = Path(__file__).parent / "fixtures" / "first-release"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, f"{path}/{key}")
    else:
        yield path, value


def close(value):
    return pytest.approx(value, rel=1e-9, nan_ok=True) if isinstance(value, float) else value


@pytest.mark.system
def test_its_script_prints_what_it_did(folder):
    shutil.rmtree("runs.zarr")
    printed = json.loads(subprocess.check_output([sys.executable, "script.py"]))
    expected = dict(leaves(json.loads(Path("printed.json").read_text())))
    assert dict(leaves(printed)) == {path: close(value) for path, value in expected.items()}


def test_its_store_opens_whole(folder):
    assert pvbench.verify("runs.zarr").ok
    expected = pd.read_csv("table.csv")
    found = pvbench.table("runs.zarr")
    columns = ["runs", "min", "median", "success_rate", "ert", "aocc"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-12)
    history = pvbench.open("runs.zarr").pvbench.where(algorithm="jade").pvbench.history(0)
    assert history["population"].values[0] == 10


def test_its_sweep_resumes_without_a_run(folder):
    before = pvbench.open("runs.zarr").load()
    after = pvbench.run("sweep.toml", "runs.zarr", workers=1, progress=False)
    assert after.key.values.tolist() == before.key.values.tolist()
    assert after.seconds.equals(before.seconds)


@pytest.mark.system
def test_its_tuning_reports_and_resumes(folder):
    assert "Tuning of tuning" in pvbench.report("runs.zarr").read_text(encoding="utf-8")
    before = pvbench.open("runs.zarr").sizes["run"]
    pvbench.tune("tuning.toml", "runs.zarr", workers=1, progress=False)
    assert pvbench.open("runs.zarr").sizes["run"] == before
    pvbench.run("sweep.toml", "runs.zarr", seeds=4, workers=1, progress=False)
    assert pvbench.open("runs.zarr").sizes["run"] == before + 6  # The tuning had two of the eight.
    assert pvbench.verify("runs.zarr").ok
