"""Every call of `problem` is counted, or the run fails."""

import contextlib
import copy
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pvbench.algorithms.plugin import function_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.problems.functions import function_problem

SPHERE = function_problem("sphere", 3)
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def runner(search, budget=100, history=False):
    return Runner(function_algorithm("search", search), {}, SPHERE, budget, None, history)


def call_quietly(problem):
    with contextlib.suppress(BaseException):
        problem(np.zeros(3))


def in_a_multiprocessing_child(problem):
    child = multiprocessing.get_context("fork").Process(target=call_quietly, args=(problem,))
    child.start()
    child.join()


def in_a_bare_fork(problem):
    if child := os.fork():
        os.waitpid(child, 0)
    else:
        problem(np.zeros(3))


def in_a_new_interpreter(problem):
    program = "import pickle, sys; p = pickle.load(sys.stdin.buffer); p(p.lower)"
    subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(problem), capture_output=True
    )


@pytest.mark.parametrize("call", [in_a_multiprocessing_child, in_a_bare_fork, in_a_new_interpreter])
def test_a_call_from_another_process_fails_that_run_alone(call):
    calls = [call, lambda problem: None]

    def search(problem, rng):
        calls.pop(0)(problem)
        problem(np.ones(3))

    run = runner(search)
    with pytest.raises(RuntimeError, match="called in another process"):
        run(0)
    assert run(1).evaluations == 1


def test_copies_in_the_same_process_count():
    def search(problem, rng):
        for twin in copy.copy(problem), copy.deepcopy(problem), pickle.loads(pickle.dumps(problem)):
            twin(np.ones(3))

    assert runner(search)(0).evaluations == 3


@pytest.mark.parametrize(("shape", "budget"), [((8, 20_000), 160_000), ((3000,), 2000)])
def test_threads_count_exactly(shape, budget):
    def search(problem, rng):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(problem, rng.uniform(-100, 100, (*shape, 3))))

    for outcome in map(runner(search, budget), range(3)):
        assert outcome.evaluations == budget
        assert outcome.best == pytest.approx(outcome.solution @ outcome.solution)
        assert np.all(np.diff(outcome.event_best) < 0)


@pytest.mark.parametrize("call", [call_quietly, lambda problem: problem(np.zeros(3))])
def test_the_problem_of_an_earlier_run_fails_a_later_one(call):
    kept = []

    def search(problem, rng):
        problem(np.ones(3))
        for earlier in kept:
            call(earlier)
        kept.append(problem)

    run = runner(search)
    run(0)
    with pytest.raises(RuntimeError, match="earlier run"):
        run(1)
    assert run.evaluator.outcome()[:2] == (3, 1)


def recording(problem, rng):
    while problem.running:
        problem.record("σ", -1)
        problem.record("σ", problem.evaluations)
        if problem.evaluations % 4 == 0:
            problem.record("F", 0.5)
        problem(np.zeros((2, 3)))


def test_a_history_has_the_last_value_of_each_name_at_each_evaluation():
    history = runner(recording, 6, history=True)(0).history
    expected = {"evaluation": [0, 2, 4], "F": [0.5, np.nan, 0.5], "σ": [0, 2, 4]}
    np.testing.assert_equal(history, expected)
    assert runner(recording, 6)(0).history == {}


@pytest.mark.parametrize(
    ("names", "value", "message"),
    [
        (["../x"], 1, "like a Python variable"),
        (["evaluation"], 1, "like a Python variable"),
        (["x" * 61], 1, "up to 60 letters"),
        ([f"x{k}" for k in range(61)], 1, "60 names"),
        (["x"], np.ones(2), "one number"),
    ],
)
def test_what_cannot_be_recorded_fails_the_run(names, value, message):
    def search(problem, rng):
        for name in names:
            problem.record(name, value)

    with pytest.raises((ValueError, TypeError), match=message):
        runner(search, history=True)(0)
