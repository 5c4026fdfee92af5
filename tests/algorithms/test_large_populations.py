"""The shortcuts for large populations give what a plain search gives, and memory is foreseen."""

import tracemalloc

import numpy as np
import pytest

import pvbench
from pvbench.algorithms import declaration
from pvbench.algorithms.builtin import degl
from pvbench.algorithms.operators import selection
from pvbench.algorithms.operators.knockout import BEST, WORST, champion, knockout, replay
from pvbench.algorithms.operators.median import median_near
from pvbench.algorithms.operators.summaries import follow_centroid
from pvbench.algorithms.registry import builtin_algorithm, builtin_names
from pvbench.algorithms.runner import Runner
from pvbench.errors import InputError
from pvbench.problems.functions import function_problem

TIED = [-1.0, 0.0, 2.0, 3.0, np.inf]
SWARMS = [
    (name, {})
    for name in builtin_names()
    if builtin_algorithm(name).fidelity != "library"
    and any(p.name == "population" for p in builtin_algorithm(name).parameters)
]


@pytest.mark.parametrize("size", [1, 2, 7, 16, 45])
@pytest.mark.parametrize(("sign", "search"), [(BEST, np.argmin), (WORST, np.argmax)])
def test_a_knockout_follows_every_change(size, sign, search):
    rng = np.random.default_rng(size)
    f = rng.choice(TIED, size)
    tree = knockout(f, sign)
    for i in rng.integers(size, size=100):
        assert champion(tree) == search(f)
        f[i] = rng.choice(TIED)
        replay(tree, i, f[i])


@pytest.mark.parametrize("radius", [1, 21, 35, 50])
def test_the_best_neighbour_is_the_same_by_tournament_and_by_scan(monkeypatch, radius):
    f = np.random.default_rng(radius).integers(30, size=101).astype(float)
    found = []
    for widest in (0, 100):
        monkeypatch.setattr(degl, "WIDEST_TO_SCAN", widest)
        found.append([degl.best_neighbour(f, knockout(f, BEST), i, radius) for i in range(101)])
    assert found[0] == found[1]


def test_a_long_roulette_wheel(script):
    wheel = np.cumsum(np.random.default_rng(0).integers(3, size=1000)).astype(float)
    shares = np.arange(0, wheel[-1], 7) / wheel[-1]
    script(selection, uniform=shares)
    drawn = [selection.roulette(None, wheel) for _ in shares]
    assert drawn == np.searchsorted(wheel, shares * wheel[-1], side="right").tolist()


@pytest.mark.parametrize("guess", [0.0, 0.31, 1.0])
def test_a_median_far_from_the_guess(guess):
    values = np.random.default_rng(0).random(300).round(2)
    assert median_near(values, guess) == np.median(values)


def test_the_running_mean_differs_only_by_rounding():
    x = np.array([[1.0, 2.0, 6.0], [0.1, 0.7, 0.4]])
    mean, before, x[:, 1] = x.mean(axis=1), x[:, 1].copy(), (5.0, 0.2)
    follow_centroid(x, mean, 1, before, True)
    assert mean == pytest.approx(x.mean(axis=1), rel=1e-15)


@pytest.mark.parametrize(
    ("name", "settings"),
    [*SWARMS, ("de", {"init": "opposition", "restart": True, "stall": 1, "least_gain": 1})],
)
def test_a_run_holds_no_more_than_is_foreseen(monkeypatch, name, settings):
    foreseen = []
    monkeypatch.setattr(declaration, "check_memory", lambda _, n, D: foreseen.append(8 * n * D))
    settings = {"population": 200, **settings}
    runner = Runner(builtin_algorithm(name), settings, function_problem("sphere", 100), 1600)
    tracemalloc.start()
    runner(0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 8 * 200 * 100 <= peak <= 1.15 * foreseen[0]


def test_a_study_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    problem = {"function": "sphere", "dimension": 10_000, "budget": 2000}
    study = {"problems": [problem], "algorithms": [{"name": ["de", "lshade"]}]}
    monkeypatch.setenv("PVBENCH_RUN_MEMORY", "4")
    with pytest.raises(InputError, match=r"`lshade`.* 52\.8 GB.* 4\.0 GB.*`population`"):
        pvbench.plan(study)
    monkeypatch.setenv("PVBENCH_RUN_MEMORY", "64")
    assert len(pvbench.plan(study).pairs) == 2
    monkeypatch.setenv("PVBENCH_RUN_MEMORY", "plenty")
    with pytest.raises(InputError, match="give a number of GB"):
        pvbench.plan(study)
