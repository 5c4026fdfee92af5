"""Each formula against numbers worked out on paper. They run as plain Python."""

import math

import numpy as np
import pytest
from pytest import approx

from pvbench.algorithms.builtin import (
    abso,
    best_so_far_abc,
    code,
    cpso,
    degl,
    ga,
    gwo,
    ighs,
    jde,
    lshade,
    sa,
    sade,
    satlbo,
    tade,
)
from pvbench.algorithms.operators import (
    archive,
    bees,
    cuckoos,
    steps,
    success_history,
    swarm,
    teaching,
    wolves,
)
from pvbench.algorithms.operators.adaptation import adapted_means, pooled_settings
from pvbench.algorithms.operators.donors import selection_probability
from pvbench.algorithms.operators.knockout import BEST as LEAST
from pvbench.algorithms.operators.knockout import knockout
from pvbench.algorithms.operators.median import median_near
from pvbench.algorithms.operators.mutation import MUTATIONS, mutant
from pvbench.algorithms.operators.opposition import opposite
from pvbench.algorithms.operators.population import (
    best_of,
    reduced_size,
    replace_if_better,
    replace_unless_worse,
)
from pvbench.algorithms.operators.repair import CLIP, MIDPOINT, REFLECT, repaired
from pvbench.algorithms.operators.selection import worst_of
from pvbench.algorithms.operators.summaries import centroid, sum_of_extremes

# Member 0 is the target, 1 to 5 are r1 to r5, and 6 is the best. No two differences are alike.
X = np.array([1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0])
R, BEST, F, K = (1, 2, 3, 4, 5), 6, 0.5, 0.25
MUTANTS = {
    "rand/1": 2 - 2,
    "rand/2": 2 - 2 - 8,
    "current-to-rand/1": 1 + 0.25 - 2,
    "best/1": 64 - 1,
    "best/2": 64 - 1 - 4,
    "current-to-best/1": 1 + 31.5 - 1,
    "rand-to-best/1": 2 + 31 - 2,
    "current-to-pbest/1": 1 + 31.5 - 1,
}


@pytest.mark.parametrize(("number", "name"), list(enumerate(MUTATIONS)))
def test_mutation(number, name):
    assert mutant(number, X, 0, R, BEST, F, K) == MUTANTS[name]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [(CLIP, [2, 2, 5, 10, 10]), (MIDPOINT, [3, 3, 5, 7, 7]), (REFLECT, [10, 3, 5, 7, 2])],
)
def test_repair(rule, expected):
    assert [repaired(None, rule, v, 4.0, 2.0, 10.0) for v in (-20, 1, 5, 13, 30)] == expected


@pytest.mark.parametrize(
    ("select", "expected"), [(replace_unless_worse, [4, 5, 3]), (replace_if_better, [4, 2, 3])]
)
def test_selection_and_its_ties(select, expected):
    x, f = np.array([[1.0, 2, 3]]), np.array([5.0, 5, 5])
    select(x, f, np.array([[4.0, 5, 6]]), np.array([4.0, 5, math.inf]))
    assert x[0].tolist() == expected and f.tolist() == [4, 5, 5]


def test_ties_for_best_and_worst_go_to_the_lowest_index():
    f = np.array([3, 1, math.inf, 1, math.inf])
    assert (best_of(f), worst_of(f)) == (1, 2)


def test_summaries():
    x, mean = np.array([[1.0, 2, 9], [-4, 0, 1]]), np.empty(2)
    centroid(x, mean)
    assert mean.tolist() == [4, -1] and sum_of_extremes(x[1]) == -3


def test_schedules_and_chaos():
    assert steps.linear(0.9, 0.4, 0.2) == approx(0.8)
    assert steps.geometric(1.0, 1e-4, 0.75) == approx(1e-3)
    assert steps.logistic(None, 0.1) == approx(0.36)


def test_triangle_quantiles():
    # The mode of (0.2, 0.4, 1) lies at q = 1/4; then √(1/16·0.8·0.2) = 0.1, √(3/16·0.8·0.6) = 0.3.
    quantiles = [tade.triangular((0.2, 0.4, 1.0), q) for q in (0, 1 / 16, 1 / 4, 13 / 16, 1)]
    assert quantiles == approx([0.2, 0.3, 0.4, 0.7, 1.0])
    assert tade.triangular((0.5, 0.5, 0.5), 0.3) == 0.5


def test_population_reduction():
    assert reduced_size(90, 4, 0.25) == 69  # 68.5 rounds up.
    assert tade.next_size(tade.LINEAR, 45, 25, 0.5) == 25
    assert tade.next_size(tade.RECURSIVE, 45, 25, 0.5) == 15
    assert tade.next_size(tade.LINEAR, 45, 25, 1.0) == 6


def test_jade_means():
    drawn_F, CR, f = np.array([0.2, 0.6, 0.9]), np.array([0.1, 0.5, 0.9]), np.ones(3)
    # The tie is no success. The Lehmer mean is 0.4/0.8, and the mean CR is 0.3.
    means = adapted_means(0.7, 0.5, 0.1, drawn_F, CR, f, np.array([0.0, 0.5, 1.0]))
    assert means == approx((0.68, 0.48))
    assert adapted_means(0.7, 0.5, 0.1, drawn_F, CR, f, f) == (0.7, 0.5)


def test_the_archive_takes_beaten_parents():
    x = archive.with_archive(np.array([[1.0, 2, 3]]), 3)
    assert archive.archive_beaten(x, np.ones(3), np.array([0.0, 1, 0]), 3) == 5
    assert x[0, :5].tolist() == [1, 2, 3, 1, 3]


def test_rank_probabilities():
    assert [selection_probability(k, 4) for k in range(4)] == [9 / 16, 1 / 4, 1 / 16, 0]


def test_jde_renewal():
    assert [jde.renewed_F(0.7, 0.1, draw, 0.5) for draw in (0.05, 0.2)] == approx([0.55, 0.7])
    assert [jde.renewed_CR(0.7, 0.1, draw, 0.5) for draw in (0.05, 0.2)] == [0.5, 0.7]


def test_sade_strategies():
    mutants = [sade.strategy_mutant(k, X, 0, R, BEST, F, K) for k in range(4)]
    assert mutants == [2 - 2, 1 + 31.5 - 2 - 8, 2 - 2 - 8, 1 + 0.25 - 2]


def test_sade_learning():
    assert sade.strategy_weight(3, 12, 0.01) == 0.26 and sade.strategy_weight(0, 0, 0.01) == 0.01
    strategies = np.empty(5, int)
    sade.deal(strategies, np.array([3.0, 1, 4, 2]), 0.25)  # Edges at 1.5, 2 and 4 spaces.
    assert strategies.tolist() == [0, 0, 2, 2, 3]
    sade.deal(strategies, np.array([3.0, 1, 4, 2]), 0.75)
    assert strategies.tolist() == [0, 1, 2, 2, 3]


def test_median_from_any_guess():
    rng = np.random.default_rng(0)
    for size in range(1, 30):
        values = rng.integers(0, 11, size) / 10
        for guess in (0.0, 0.33, 0.5, 1.0):
            assert median_near(values, guess) == np.median(values)


def test_code():
    assert [pooled_settings(k) for k in range(3)] == [(1, 0.1), (1, 0.9), (0.8, 0.2)]
    assert code.rand_2_mutant(X, R, F, K) == 2 - 1 - 8


def test_degl():
    f = np.array([5.0, 4, 0, 0, 6, 3])
    assert [degl.best_neighbour(f, knockout(f, LEAST), i, 1) for i in (0, 1, 5)] == [5, 2, 5]
    assert degl.pulled(X, 0, BEST, 1, 2, F) == 31.5
    assert degl.blended(0.25, 8.0, 4.0) == 5
    w = np.array([0.5, 0.7, 0.4, 0.3, 0.95, 0.05])
    assert degl.next_weight(w, 0, 1, 2, 3, F) == approx(0.65)
    assert [degl.next_weight(w, 0, 4, 4, 5, F), degl.next_weight(w, 0, 5, 5, 4, F)] == [0.95, 0.05]


def test_shade_memory():
    f, weights = np.array([5.0, 5, 5, 5]), np.empty(4)
    assert success_history.weigh_gains(f, np.array([4, 2, 5, math.inf]), weights)
    assert weights.tolist() == [0.25, 0.75, 0, 0]
    means = success_history.weighted_means(np.array([0.8, 0.4, 1, 1]), weights)
    assert means == approx((0.5, 0.28 / 0.5))
    assert not success_history.weigh_gains(f, f, weights)
    success_history.weigh_gains(np.array([math.inf, 5, 5, 5]), np.array([4.0, 2, 5, 6]), weights)
    assert weights.tolist() == [0.5, 0.5, 0, 0]


def test_shade_greed():
    assert [success_history.pbest_reach(100, r) for r in (0, 0.5, 1)] == [2, 11, 20]
    assert success_history.pbest_reach(4, 0.9) == 2


def test_lshade_terminal_cells_and_deletion():
    terminal = success_history.TERMINAL
    assert success_history.weighted_means(np.zeros(2), np.array([0.5, 0.5]))[1] == 0
    cells = [lshade.remembered_CR(*pair) for pair in ((0.5, 0.3), (0.5, 0.0), (terminal, 0.3))]
    assert cells == [0.3, terminal, terminal]
    x, f = np.array([[1.0, 2, 3, 71, 72]]), np.array([9.0, 1, 2])  # 71 and 72 are archived.
    assert archive.delete_worst(x, f, 5, 2) == 4
    assert x[0, :4].tolist() == [3, 2, 72, 71] and f[:2].tolist() == [2, 1]


def test_particle_flight():
    assert swarm.velocity(2.0, 1.0, 3.0, -3.0, 0.5, 1.5, 0.25, 9.0) == 1 + 3 - 1
    assert swarm.velocity(2.0, 1.0, 3.0, -3.0, 0.5, 1.5, 0.25, 2.0) == 2
    assert swarm.moved(1.0, 3.0, 0.0, 5.0) == (4, 3) and swarm.moved(1.0, -3.0, 0.0, 5.0) == (0, 0)
    assert cpso.chaotic_offset(0.25, 0.1, 1 / 3) == approx(-0.005)


def test_bee_colony():
    wheel = np.empty(4)
    bees.fill_wheel(wheel, np.array([0, 3, math.inf, -2]))
    assert wheel.tolist() == [1, 1.25, 1.25, 4.25]
    assert bees.displaced(3.0, -0.5, 3.0, 7.0) == 5
    failures = np.array([5.0, 7, 6])
    assert [bees.abandon(failures, 5) for _ in range(3)] == [1, 2, -1]


def test_bee_variants():
    assert best_so_far_abc.scouted(10.0, -0.5, 1.0, 0.2, 0.25) == approx(6)
    assert abso.onlooker_position(1.0, 3.0, 9.0, 0.5, 0.25) == 4
    assert opposite(3.0, 10.0, 0.5) == 2


def test_jaya():
    assert teaching.jaya_move(-2.0, 6.0, 10.0, 0.5, 0.125) == -2 + 2 - 1
    weights = [teaching.avoidance(*pair) for pair in ((1, 4), (0, 0), (1, math.inf))]
    assert weights == [1 / 16, 1, 1]


def test_teaching():
    assert [teaching.taught(1.0, 10.0, 3.0, factor, 0.5) for factor in (1, 2)] == [4.5, 3]
    assert satlbo.elite_offset(0.25, 0.5, 0.2) == approx(-0.2)


def test_grey_wolves():
    assert wolves.encircling(9.0, 4.0, 2.0, 0.75, 0.25) == 4 - 1 * 7
    leaders, values = np.array([[10.0, 20, 30]]), np.array([1.0, 2, 3])
    gwo.promote(leaders, values, np.array([[5.0, 40, 15, 16]]), np.array([0.5, 4, 1.5, 1.5]))
    assert leaders[0].tolist() == [5, 10, 15] and values.tolist() == [0.5, 1, 1.5]


def test_cuckoos():
    assert cuckoos.mantegna_sigma(1.5) == approx(0.696575, abs=1e-6)
    assert cuckoos.flown(5.0, 3.0, 0.1, -8.0, 1.5) == approx(5 + 0.1 / 4 * 2)
    assert [cuckoos.discovered(1.0, 7.0, 3.0, 0.5, draw, 0.25) for draw in (0.2, 0.3)] == [1, 3]


def test_elite_roulette_weights():
    ranks = [ighs.elite_rank(3, a, b) for a in range(3) for b in range(4)]
    assert np.bincount(ranks).tolist() == [6, 4, 2]


def test_blend_crossover():
    assert [ga.blend(2.0, 6.0, 0.5, r) for r in (0, 0.5, 1)] == [0, 4, 8]


def test_annealing():
    # exp(−1/2) = 0.6065
    assert [sa.accepts(1.0, 2.0, 2.0, r) for r in (0.60, 0.61)] == [True, False]
    assert sa.accepts(math.inf, math.inf, 2.0, 1.0) and not sa.accepts(1.0, math.inf, 2.0, 1e-9)
    assert [sa.adjusted_step(0.3, q) for q in (0, 0.5, 0.8)] == approx([0.1, 0.3, 0.6])
    assert sa.adjusted_step(0.5, 1.0) == 1
