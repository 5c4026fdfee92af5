"""The moves that are built from draws, with the draws scripted, as plain Python."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from pvbench.algorithms.builtin import best_so_far_abc, iabc, pattern_search
from pvbench.algorithms.operators import bees, harmony, steps, teaching, wolves

RUN = SimpleNamespace(lower=np.array([0.0, 0.0]), upper=np.array([10.0, 100.0]))
X = np.array([[1.0, 3.0, 7.0], [20.0, 60.0, 40.0]])
BEST = np.array([5.0, 80.0])


def test_teacher_step_has_one_factor_and_an_r_for_each_coordinate(script):
    script(steps, uniform=[0.5, 0.25])
    v = script(teaching, below=[1])
    teaching.teacher_step(None, v, X, 0, 2, np.array([2.0, 30.0]))
    assert v.tolist() == [1 + 0.5 * 3, 20 - 0.25 * 20]


@pytest.mark.parametrize(("other", "expected"), [(9.0, [0, 10]), (1.0, [2, 30]), (5.0, [2, 30])])
def test_learner_step_leaves_the_worse_and_follows_the_better(script, other, expected):
    script(steps, uniform=[0.5, 0.25])
    v = script(teaching, another=[1])
    teaching.learner_step(None, v, X, np.array([5.0, other, 0.0]), 0)
    assert v.tolist() == expected


@pytest.mark.parametrize(("improves", "count"), [(True, 0), (False, 4)])
def test_employed_bee_moves_one_coordinate_and_counts_failures(script, improves, count):
    v, failures = (
        script(bees, below=[1], another=[2], phi=[0.5], try_point=[improves]),
        np.full(3, 3),
    )
    bees.search_near(RUN, None, X, np.zeros(3), failures, 0, v)
    assert v.tolist() == [1, 10] and failures.tolist() == [count, 3, 3]


@pytest.mark.parametrize(("dimensions", "expected"), [(iabc.ONE, [1, 90]), (iabc.ALL, [3, 75])])
def test_iabc_move(script, dimensions, expected):
    v = script(iabc, below=[1], phi=[0.5, -0.25])
    iabc.move(None, dimensions, v, X, 0, BEST, 1, 2)
    assert v.tolist() == expected


@pytest.mark.parametrize(
    ("rule", "expected"),
    # Scaled, coordinate 1 is 0.2 and the best's is 0.8.
    [(best_so_far_abc.PER_DIMENSION, [0, 27.5]), (best_so_far_abc.LITERAL, [0.5, 27.5])],
)
def test_best_so_far_onlooker(script, rule, expected):
    v = script(best_so_far_abc, below=[1], phi=[0.5, -0.25])
    best_so_far_abc.onlooker_move(RUN, None, rule, v, X, 0, BEST, 0.5)
    assert v == approx(expected)


def test_a_wolf_goes_to_the_mean_of_three_moves(script):
    script(wolves, uniform=[1.0, 0.5, 0.0, 0.5, 0.5, 0.5])
    u = np.empty((1, 1))
    wolves.hunt(RUN, None, u, np.array([[2.0]]), np.array([[3.0, 6.0, 9.0]]), 1.0)
    assert u[0, 0] == approx((2 + 10 + 9) / 3)


@pytest.mark.parametrize(("draw", "expected"), [(0.1, 39.5), (0.3, 40), (0.95, 77)])
def test_improvisation(script, draw, expected):
    script(harmony, uniform=[draw], phi=[-0.5], random_coordinate=[77])
    assert harmony.improvised(RUN, None, 1, 40.0, 0.9, 0.3, 0.01) == expected


def test_exploration_and_pattern_move(script):
    # Up fails and down gains in the first coordinate; in the second, up ties and down fails.
    script(pattern_search, evaluate_trial=[6.0, 4.0, 4.0, 7.0])
    x, y = np.array([5.0, 50.0]), np.array([5.0, 50.0])
    assert pattern_search.explore(RUN, y, 5.0, 0.1) == 4 and y.tolist() == [4, 50]
    assert pattern_search.apart(RUN, x, y, 0.1) and not pattern_search.apart(RUN, x, y, 0.3)
    pattern_search.pattern_move(RUN, x, y)
    assert x.tolist() == [4, 50] and y.tolist() == [3, 50]
