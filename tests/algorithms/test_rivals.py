"""The formulas of the recent methods, against numbers worked out on paper or another program."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize, rosen

from pvbench.algorithms.builtin import clpso, cmaes, ejade, ejaya, itlbo, jso, mlbsa, rlde, sede
from pvbench.algorithms.operators import chaos, covariance, opposition, points, steps, teaching
from pvbench.algorithms.operators.knockout import WORST, knockout
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.operators.simplex import nelder_mead

# No two differences are alike.
X = np.array([[1.0, 2.0, 4.0, 8.0, 16.0], [10.0, 30.0, 90.0, 270.0, 810.0]])


def run_in(lower, upper, spent=0, budget=10**6):
    state = SimpleNamespace(spent=spent, end=budget, budget=budget)
    return SimpleNamespace(lower=np.array(lower), upper=np.array(upper), state=state)


@pytest.mark.parametrize(
    ("function", "start"),
    [
        (rosen, [-1.2, 1.0, 0.0]),
        (rosen, [1.99, 0.3]),  # Its first simplex reaches past the box.
        (lambda x: np.sqrt(np.abs(x - [0.3, 2.5])).sum(), [1.0, 0.2]),  # It shrinks, at a wall.
    ],
)
def test_the_simplex_visits_scipys_points(monkeypatch, function, start):
    run, ours, theirs = run_in([-2.0] * len(start), [2.0] * len(start)), [], []

    def evaluate_trial(run, v, parent):
        run.state.spent += 1
        ours.append(v.copy())
        return function(v)

    monkeypatch.setattr(points, "evaluate_trial", evaluate_trial)
    x, f = np.array([start]).T, np.array([function(np.array(start))])
    nelder_mead(run, None, x, f, 0)
    found = minimize(
        lambda v: theirs.append(v.copy()) or function(v),
        start,
        method="Nelder-Mead",
        bounds=[(-2, 2)] * len(start),
    )
    assert np.array(ours) == approx(np.array(theirs), abs=1e-7)
    assert x[:, 0] == approx(found.x, abs=1e-7) and f[0] == function(x[:, 0])


def test_rlde(script):
    script(rlde, normal=[-0.2, 0.6])
    assert [rlde.stepped_F(None, 0.5, action) for action in range(3)] == [0.4, 0.5, 0.6]
    assert [rlde.stepped_F(None, 0.05, 0), rlde.stepped_F(None, 0.95, 2)] == [-0.2, 0.6]
    q = np.log([1.0, 2.0, 5.0]) + 3
    assert [rlde.softmax_action(q, r / 8) for r in (0.9, 1.1, 2.9, 3.1)] == [0, 1, 1, 2]
    assert rlde.learnt(0.5, 1, [0.2, 2.0, 1.0], 0.1, 0.9) == approx(0.45 + 0.1 * 2.8)


def test_ejade_draws_pbest_from_the_best_of_the_moment():
    rng = np.random.default_rng(0)
    f = rng.random(40)
    order = np.argsort(f)
    elite = order[:6].copy()
    tree = knockout(f[elite], WORST)
    for rank, i in enumerate(order):
        assert np.argsort(f)[rank] == i
        f[i] -= rng.random() ** 2
        ejade.admit(elite, tree, f, i, rank)
        assert set(elite) == set(np.argsort(f)[:6])


def test_jso():
    limits = [jso.limited(0.9, 0.1, t) for t in (0.24, 0.25, 0.5, 0.6)]
    assert limits == [(0.7, 0.7), (0.7, 0.6), (0.7, 0.1), (0.9, 0.1)]
    assert [jso.pull(t) for t in (0.19, 0.2, 0.39, 0.4)] == [0.7, 0.8, 0.8, 1.2]
    F, CR = np.array([0.3, 0.3, 0.9]), np.array([0.8, 0.8, 0.9])
    for cell, mean_CR in enumerate((0.4, 0.0, 0.4)):
        jso.remember(F, CR, cell, 0.5, mean_CR)
    assert F.tolist() == approx([0.4, 0.4, 0.9]) and CR.tolist() == approx([0.6, -0.1, 0.9])
    assert [jso.ALGORITHM.resolve({}, D)["population"] for D in (5, 7)] == [90, 129]


@pytest.mark.parametrize(
    ("draws", "factors"),
    [([0.3, 0.6], (0.3, 0.6)), ([0.3, 1.2], (1, 1)), ([0.3, -0.1, 0.7, 0.2], (0.7, 0.2))],
)
def test_ejaya_draws_and_caps_its_factors_together(script, draws, factors):
    script(ejaya, cauchy=draws)
    assert ejaya.draw_factors(None, 0.5, 0.5, 0) == factors


@pytest.mark.parametrize(
    ("factor", "opposites"),
    [
        (opposition.EXACT, [[9, 8], [90, 70]]),
        (steps.PER_VECTOR, [[4, 6], [40, 50]]),
        (steps.PER_COORDINATE, [[4, 7], [70, 10]]),
    ],
)
def test_a_jump_keeps_the_better_half_of_members_and_opposites(
    script, monkeypatch, factor, opposites
):
    def evaluate(run, u, fu):
        assert u == approx(np.array(opposites))
        fu[:] = 9, 1

    monkeypatch.setattr(opposition, "evaluate", evaluate)
    script(steps, uniform=[0.5, 0.8, 0.9, 0.4])
    run = run_in([0.0, 0.0], [10.0, 100.0])
    x, f = opposition.jump(run, None, X[:, :2], [2.0, 3.0], run.lower, run.upper, factor)
    assert f.tolist() == [1, 2] and x == approx(np.c_[np.array(opposites)[:, 1], X[:, 0]])


def test_the_chaotic_step_moves_some_coordinates_of_the_best_and_challenges_the_worst(
    script, monkeypatch
):
    tried = []
    monkeypatch.setattr(chaos, "try_point", lambda *a: tried.append((a[-2], a[-1].tolist())))
    v = script(chaos, uniform=[0.7, 0.5, 0.8])  # A quarter of the budget is spent.
    chaos.chaotic_step(run_in([], [], 25, 100), None, CLIP, X, np.array([3.0, 1, 9, 2, 4]), v, 0.25)
    assert tried == [(2, [1.75, 30])]


def test_one_random_factor_keeps_a_moves_direction(script):
    v = script(steps, uniform=[0.5, 0.25])
    teaching.step_along(None, v, X, 0, 2, 1, steps.PER_VECTOR)
    assert v.tolist() == [2, 40]
    script(teaching, below=[0])
    teaching.teacher_step(None, v, X, 0, 2, np.array([2.0, 30.0]), steps.PER_VECTOR)
    assert v.tolist() == [1.5, 25]


def test_mlbsa():
    assert mlbsa.backtracked(1.0, 4.0, 8.0, -0.5) == 1 - 5


def test_sede():
    assert [sede.strategy_at(0.4, r) for r in (0.49, 0.5, 0.79, 0.81)] == [0, 1, 1, 2]
    mutants = [sede.strategy_mutant(k, X[0], 0, (1, 2, 3), 4, 0.5, 0.25) for k in range(3)]
    assert mutants == [1 + 0.25 - 2, 2 - 2, 1 + 7.5 - 2]


@pytest.mark.parametrize(
    ("good", "taught", "learnt"),
    [(True, [1 + 3 - 0.5, 10 + 20 - 15], [1 + 6, 10 + 360]), (False, [1.5, 5], [-2, -155])],
)
def test_itlbo(script, good, taught, learnt):
    others = [(1, 2, 3, 4, 4)] * 2
    v = script(itlbo, uniform=[0.5, 0.25] * 2, below=[1, 1], donors=others, another=[2])
    itlbo.teach(None, v, X, 0, good, np.array([7.0, 50.0]), np.array([3.0, 30.0]))
    assert v.tolist() == taught
    itlbo.learn(None, v, X, [3, 4, 0, 1, 2], 2, good)
    assert v.tolist() == learnt


@pytest.mark.parametrize(("draws", "followed"), [([0.4, 0.6], [1, 2]), ([0.6, 0.6], [2, 1])])
def test_clpso(script, draws, followed):
    chances = [clpso.learning_chance(i, 3) for i in range(3)]
    assert chances == approx([0, 0.5 / (math.exp(2.5) + 1), 0.5])
    script(clpso, uniform=draws, tournament=[1], below=[1])
    exemplars = np.zeros((2, 3), int)
    clpso.choose_exemplars(None, exemplars, np.zeros(3), 2)
    assert exemplars[:, 2].tolist() == followed


@pytest.mark.parametrize(("D", "size"), [(2, 6), (5, 8), (7, 9), (5, 128), (40, 15)])
def test_cmaes_has_the_constants_of_cma(D, size):
    cma = pytest.importorskip("cma")
    theirs = cma.CMAEvolutionStrategy([0] * D, 1, {"popsize": size, "verbose": -9})
    sp, step, weights = theirs.sp, theirs.adapt_sigma, np.empty(size)
    rates = covariance.weigh_ranks(D, weights)
    assert rates == approx((sp.weights.mueff, step.cs, step.damps, sp.cc, sp.c1, sp.cmu))
    assert weights == approx(np.array(sp.weights))
    assert covariance.expected_length(D) == approx(cma.utilities.math.Mh.chiN(D), rel=2e-4)


def test_cmaes_folds_points_into_the_box_as_cma_does():
    numbers = np.linspace(-5, 5, 1003)
    theirs = pytest.importorskip("cma").BoundTransform([0, 1]).repair(numbers)
    assert list(map(cmaes.folded, numbers)) == approx(theirs, abs=1e-14)


def test_the_covariance_matrix():
    rng = np.random.default_rng(0)
    y, w, path = rng.normal(size=(3, 6)), rng.random(6), rng.normal(size=3)
    C, A = np.eye(3), np.zeros((3, 3))
    covariance.learn_covariance(C, 0.5, 0.25, path, y, w)
    whole = 0.5 * np.eye(3) + 0.25 * np.outer(path, path) + (w * y) @ y.T
    assert covariance.cholesky(C, A) and A.ravel() == approx(np.linalg.cholesky(whole).ravel())
    covariance.scale_coordinate(C, A, path, 1, 0.1)
    scaled = whole * np.outer([1, 0.1, 1], [1, 0.1, 1])
    assert np.allclose(C, np.tril(scaled)) and np.allclose(A @ A.T, scaled)
    assert not covariance.cholesky(np.ones((2, 2)), A)


def test_cmaes_restarts_when_the_values_are_level():
    level = cmaes.values_are_level
    assert level(np.array([0, 9e-12]), 9e-12) and not level(np.array([0, 2e-11]), 0.0)
    assert level(np.zeros(10), 1.0) and not level(np.zeros(9), 1.0)
