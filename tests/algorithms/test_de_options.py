"""Each option of `de`, seen in the points that a run evaluates."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pvbench
from pvbench.algorithms.registry import builtin_algorithm
from pvbench.errors import InputError
from pvbench.testing import Conformance

N = 8
OFF = {"dither": "none", "updating": "deferred", "init": "uniform", "reduction": "none"}


def evaluated(budget, value=lambda z, count: -count, **settings):
    """In the unit cube. By default every point is better than all before it."""
    suite, seen = Conformance(), []
    suite.algorithm = "de"
    suite._run(
        lambda z: seen.append(z) or value(z, len(seen)),
        box=[(0.0, 1.0)] * 3,
        budget=budget,
        **{"population": N, **settings},
    )
    return np.array(seen)


def factor_of(trial, base, x):
    """The F with which `trial` is `base` plus a difference of two members."""
    for a, b in itertools.permutations(range(len(x)), 2):
        ratios = (trial - base) / (x[a] - x[b])
        if 0 < ratios[0] < 0.01 and np.ptp(ratios) < 1e-9:
            return ratios[0]
    return None


def factors_of_run(assumed, **settings):
    """Of a first generation of best/1 without crossover, if the best is as `assumed`."""
    points = evaluated(2 * N, strategy="best/1/bin", CR=1, F=0.001, **settings)
    x, found = points[:N].copy(), []
    for i, trial in enumerate(points[N:]):
        found.append(factor_of(trial, points[N - 1 + i * (assumed == "immediate")], x))
        if assumed == "immediate":
            x[i] = trial
    return found


def is_latin(points):
    return np.all(range(len(points)) == np.sort((points * len(points)).astype(int), axis=0).T)


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_updating_and_dither(updating):
    def drawn(assumed=updating, **settings):
        return factors_of_run(assumed, updating=updating, **settings)

    assert drawn() == approx([0.001] * N)
    assert None in drawn("deferred" if updating == "immediate" else "immediate")
    once, each = drawn(dither="generation", F_width=0.002), drawn(dither="trial", F_width=0.002)
    assert once == approx([once[0]] * N) and len(set(np.round(each, 9))) == N
    assert all(0.001 < F < 0.003 for F in once + each)


def test_starts():
    assert is_latin(evaluated(N, init="latin-hypercube")) and not is_latin(evaluated(N))
    points = evaluated(3 * N, init="opposition", F=1e-9, CR=1)
    assert points[N : 2 * N] == approx(1 - points[:N])
    # The opposites were the better half, so each trial lies beside one of them.
    assert np.abs(points[2 * N :, None] - points[N : 2 * N]).max(axis=2).min(axis=1).max() < 1e-8


def test_reduction_is_linear_in_the_evaluations(runner):
    settings = {"reduction": "linear", "population": 60, "last_population": 10}
    spent = runner("de", 5000, settings=settings, history=True)(0).history["evaluation"]
    assert np.array_equal(np.diff(spent)[1:], np.floor(60 - 50 * (spent[1:-1] / 5000) + 0.5))


@pytest.mark.parametrize(("least_gain", "restarts"), [(0.01, True), (1e-4, False)])
def test_it_restarts_after_generations_without_enough_gain(least_gain, restarts):
    settings = {"init": "latin-hypercube", "restart": True, "stall": 3, "least_gain": least_gain}
    points = evaluated(6 * N, lambda _, count: 1 - 1e-4 * count, **settings)
    # The start, one generation that sets the record, and three that gain 0.08 % each.
    latin = [bool(is_latin(generation)) for generation in points.reshape(6, N, 3)]
    assert latin == [True, False, False, False, False, restarts]


@pytest.mark.parametrize("strategy", ["rand/1/bin", "current-to-pbest/1/exp"])
def test_both_kernels_are_one_method(runner, strategy):
    plain = runner("de", 2000, settings={"strategy": strategy})(0)
    idle = runner("de", 2000, settings={"strategy": strategy, "restart": True, "stall": 999})(0)
    assert np.array_equal(plain.event_best, idle.event_best)


def configs(**entry):
    study = {"problems": [{"function": "sphere", "budget": 10}], "algorithms": [entry]}
    return pvbench.plan(study).configs


def test_an_option_is_part_of_a_key_only_when_it_is_on():
    (plain,), (off,) = configs(name="de"), configs(name="de", **OFF, restart=False, stall=5)
    assert plain.key == off.key
    assert plain.settings.keys() == {"strategy", "population", "F", "CR", "repair"}
    both = configs(name="de", updating=["deferred", "immediate"])
    assert [config.key == plain.key for config in both] == [True, False]


@pytest.mark.parametrize("name", ["de", "ijaya", "satlbo", "tlbo", "tlabc"])
def test_tuning_leaves_added_options_off(name):
    added = [p for p in builtin_algorithm(name).parameters if not p.in_key_at_default]
    assert added and all(parameter.tune is None for parameter in added)


@pytest.mark.parametrize("last", [5, 51])
def test_the_last_size_must_suit_the_strategy_and_the_first(last):
    with pytest.raises(InputError, match="from 6, for rand/2/bin, to 50"):
        configs(name="de", strategy="rand/2/bin", reduction="linear", last_population=last)


def test_runs_stored_before_an_option_count_as_its_default():
    runs = pvbench.open(Path(__file__).parents[1] / "fixtures" / "first-release" / "runs.zarr")
    of_de = runs.pvbench.where(algorithm="de").key.values.tolist()
    assert of_de and runs.pvbench.where(dither="none", restart=False).key.values.tolist() == of_de
