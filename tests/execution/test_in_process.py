"""`workers=0`."""

import cProfile
import pstats
from pathlib import Path

import pytest

import pvbench

PLUGIN = """
import bdb
def search(problem, rng, *, how):
    problem(rng.uniform(problem.lower, problem.upper))
    if rng.bit_generator.seed_seq.entropy == 1:
        raise {"error": ValueError("mine"), "ctrl-c": KeyboardInterrupt, "quit": bdb.BdbQuit}[how]
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)

    def run(stop):
        study = {"seeds": 3, "problems": [{"function": "sphere", "budget": 5}]}
        study["algorithms"] = [{"name": f"{tmp_path}/mine.py:search", "how": stop}]
        return pvbench.run(study, tmp_path / "runs.zarr", workers=0, progress=False)

    return run


def test_a_profiler_sees_the_plugin_and_a_failure_is_printed_and_stored(run, capsys):
    with cProfile.Profile() as profile:
        runs = run("error")
    calls = {(Path(k[0]).name, k[2]): v[0] for k, v in pstats.Stats(profile).stats.items()}
    assert calls["mine.py", "search"] == 3
    assert runs.status.values.tolist() == ["ok", "failed", "ok"]
    assert "failed with seed 1:\nTraceback" in capsys.readouterr().err


@pytest.mark.parametrize("stop", ["ctrl-c", "quit"])
def test_stopping_keeps_what_finished_and_stores_no_failure(run, tmp_path, stop):
    with pytest.raises(KeyboardInterrupt):
        run(stop)
    assert pvbench.open(tmp_path / "runs.zarr").status.values.tolist() == ["ok"]
