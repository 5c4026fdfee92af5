"""Recorded values keep their names through the store, merges, joins and the figure."""

import numpy as np
import pytest

import pvbench

PLUGINS = """
def search(problem, rng, *, name_of_it):
    while problem.running:
        problem.record(name_of_it, problem.evaluations + rng.random())
        problem(rng.uniform(problem.lower, problem.upper, (10, 2)))
"""


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    (folder / "mine.py").write_text(PLUGINS)
    mine = {"name": f"{folder}/mine.py:search", "label": "mine"}
    study = {"seeds": 2, "history": True}
    study["problems"] = [{"function": "sphere", "dimension": 2, "budget": 40}]
    for store, algorithms in (
        ("a", [{"name": "jaya", "population": 10}, mine | {"name_of_it": ["start", "F"]}]),
        ("b", [mine | {"name_of_it": "σ"}]),
    ):
        pvbench.run(study | {"algorithms": algorithms}, folder / store, workers=0, progress=False)
    pvbench.merge([folder / "a", folder / "b"], folder / "merged")
    return folder


@pytest.mark.parametrize("parts", [["merged"], ["b", "a"]])
def test_each_run_has_the_names_that_it_recorded(stores, parts):
    runs = pvbench.open([stores / part for part in parts])
    for name in ("start", "F", "σ"):
        history = runs.pvbench.where(name_of_it=name, seed=1).pvbench.history(0)
        assert list(history) == [name]
        assert np.floor(history[name]).values.tolist() == [0, 10, 20, 30]
    assert list(runs.pvbench.where(algorithm="jaya").pvbench.history()) == ["diversity"]
    assert pvbench.verify(stores / parts[0]).ok


def test_the_figure_has_a_panel_for_each_name(stores):
    from pvbench.report import figures

    panels = figures.histories(stores / "merged")
    labels = [panel.opts.get("plot", backend="bokeh").kwargs["ylabel"] for panel in panels]
    assert labels == ["F", "diversity", "start", "σ"]
