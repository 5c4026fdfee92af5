"""The operators that draw, compiled, against the distributions that they should have."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from pvbench.algorithms.builtin.sade import truncated_CR
from pvbench.algorithms.operators.adaptation import draw_CR, draw_F
from pvbench.algorithms.operators.archive import trim_archive
from pvbench.algorithms.operators.crossover import binomial, exponential
from pvbench.algorithms.operators.cuckoos import product_of_normals
from pvbench.algorithms.operators.donors import another, donors, pbest, ranked_donor
from pvbench.algorithms.operators.population import sort_best_first
from pvbench.algorithms.operators.repair import REINIT, repaired
from pvbench.algorithms.operators.selection import (
    better_and_worse,
    permute,
    roulette,
    shuffle,
    tournament,
)
from pvbench.algorithms.operators.steps import logistic
from pvbench.algorithms.operators.success_history import TERMINAL, recall
from pvbench.compiled import kernel
from pvbench.compiled.draws import seeded
from pvbench.compiled.lanes import blocks

N = 20_000


def assert_frequencies(drawn, weights):
    counts = Counter(drawn)
    assert set(counts) <= set(weights)
    expected = np.array(list(weights.values())) * counts.total() / sum(weights.values())
    assert stats.chisquare([counts[key] for key in weights], expected).pvalue > 1e-4


def assert_distribution(drawn, cdf):
    assert stats.kstest(drawn, cdf).pvalue > 1e-4


@kernel
def draw_members(rng, out, order, f):
    for turn in range(len(out)):
        row = out[turn]
        for i in blocks(6):
            row[0, i], row[1, i], row[2, i], row[3, i], row[4, i] = donors(rng, 6, i)
            row[5, i] = another(rng, 6, i, row[0, i], row[1, i])
            row[6, i] = ranked_donor(rng, order, i, 4)
            row[7, i] = pbest(rng, order, 0.42, i)
            row[8, i] = tournament(rng, f, i)


@pytest.fixture(scope="module")
def members():
    out = np.empty((N, 9, 6), np.int64)
    draw_members(seeded(0), out, np.array([5, 4, 3, 2, 1, 0]), np.arange(6.0))
    return out


@pytest.mark.parametrize("i", range(6))
def test_donors_are_distinct_and_uniform(members, i):
    others = set(range(6)) - {i}
    every = dict.fromkeys(itertools.permutations(others), 1)
    assert_frequencies(map(tuple, members[:, :5, i]), every)
    triples = dict.fromkeys(itertools.permutations(others, 3), 1)
    assert_frequencies(map(tuple, members[:, [0, 1, 5], i]), triples)


def test_ranked_donors(members):
    # Member m has m worse ones, so a weight of m². 2 is the target, and 4 is taken.
    assert_frequencies(members[:, 6, 2], {5: 25, 3: 9, 1: 1})


def test_pbest_is_among_the_rounded_share(members):
    assert_frequencies(members[:, 7, 0], {5: 1, 4: 1, 3: 1})  # 0.42·6 = 2.52


def test_tournament(members):
    assert_frequencies(members[:, 8, 0], {0: 11, 1: 9, 2: 7, 3: 5, 4: 3, 5: 1})


@kernel
def cross(rng, by_bin, by_exp, parents, shares):
    for i in blocks(len(shares)):
        shares[i] = binomial(rng, by_bin, parents, i, 0.25)
        exponential(rng, by_exp, parents, i, 0.25)


def test_crossovers():
    by_bin, by_exp, shares = np.ones((4, N)), np.ones((4, N)), np.empty(N)
    cross(seeded(0), by_bin, by_exp, np.zeros((4, N)), shares)
    # Any of a pattern's k coordinates may be the forced one; the others have odds of 1 to 3.
    patterns = [p for p in itertools.product((0, 1), repeat=4) if any(p)]
    assert_frequencies(map(tuple, by_bin.T), {p: sum(p) / 3 ** sum(p) for p in patterns})
    assert np.array_equal(shares, by_bin.mean(axis=0))
    stretches = Counter()
    for start, (length, weight) in itertools.product(range(4), {1: 48, 2: 12, 3: 3, 4: 1}.items()):
        stretches[tuple(np.roll(np.arange(4) < length, start))] += weight
    assert_frequencies(map(tuple, by_exp.T), stretches)


@kernel
def draw_numbers(rng, out, memory_F, memory_CR):
    for i in blocks(out.shape[1]):
        out[0, i], out[1, i] = draw_F(rng, 0.3, i), draw_CR(rng, 0.9, i)
        out[2, i], out[3, i] = truncated_CR(rng, 0.9, i), product_of_normals(rng, i)
        out[4, i] = repaired(rng, REINIT, out[4, i], 3.0, 2.0, 10.0, i)
        out[5, i], out[6, i] = recall(rng, memory_F, memory_CR, i)


@pytest.fixture(scope="module")
def numbers():
    out = np.full((7, N), 11.0)
    out[4, ::3] = 5.0
    draw_numbers(seeded(0), out, np.array([0.2, 0.8]), np.array([TERMINAL, 0.6]))
    return out


def test_F_is_cauchy_redrawn_below_0_and_capped_at_1(numbers):
    F, cdf = numbers[0], stats.cauchy(0.3, 0.1).cdf
    assert F.min() > 0 and F.max() == 1
    assert_frequencies(F == 1, {True: 1 - cdf(1), False: cdf(1) - cdf(0)})
    assert_distribution(F[F < 1], lambda x: (cdf(x) - cdf(0)) / (cdf(1) - cdf(0)))


def test_CR_is_clipped_in_jade_and_redrawn_in_sade(numbers):
    clipped, inside = numbers[1], stats.truncnorm(-9, 1, 0.9, 0.1).cdf
    assert_frequencies(clipped == 1, {True: 0.15866, False: 0.84134})
    assert_distribution(clipped[clipped < 1], inside)
    assert_distribution(numbers[2], inside)


def test_product_of_normals(numbers):
    assert_distribution(numbers[3], np.random.default_rng(0).normal(size=(2, N)).prod(axis=0))


def test_reinit_draws_only_what_lies_outside(numbers):
    assert np.all(numbers[4, ::3] == 5)
    assert_distribution(numbers[4, 1::3], stats.uniform(2, 8).cdf)


def test_F_and_CR_come_from_one_cell_and_a_terminal_one_gives_0(numbers):
    F, terminal = numbers[5], numbers[6] == 0
    assert_frequencies(terminal, {True: 1, False: 1})
    assert np.median(F[terminal]) < 0.3 and np.median(F[~terminal]) > 0.7


@kernel
def draw_alone(rng, out, wheel, no_wheel, f, x):
    for row in out:
        row[0], row[1] = roulette(rng, wheel), roulette(rng, no_wheel)
        row[2], row[3] = better_and_worse(rng, f, 1)
        permute(rng, row[4:7])
        shuffle(rng, row[7:10])
        for k in range(4):
            x[0, k] = k
        row[10] = trim_archive(rng, x, 1, 4, 1)
        row[11] = x[0, 1]
        row[12] = 0.01 <= logistic(rng, 0.5) <= 0.99 and logistic(rng, 0.25) != 0.75


def test_single_draws():
    out, weights = np.tile(np.arange(13), (N, 1)), [1, 0, 2, 3, 1, 1, 1, 1, 4, 2]
    wheel = np.cumsum(weights, dtype=float)
    draw_alone(seeded(0), out, wheel, np.zeros(3), np.array([3.0, 0, 1, 2]), np.empty((1, 4)))
    assert_frequencies(out[:, 0], {k: weight for k, weight in enumerate(weights) if weight})
    assert_frequencies(out[:, 1], {0: 1, 1: 1, 2: 1})
    assert_frequencies(map(tuple, out[:, 2:4]), {(2, 0): 1, (3, 0): 1, (2, 3): 1})
    for shuffled in (out[:, 4:7], out[:, 7:10] - 7):
        assert_frequencies(map(tuple, shuffled), dict.fromkeys(itertools.permutations(range(3)), 1))
    assert np.all(out[:, 10] == 2)
    assert_frequencies(out[:, 11], {1: 1, 2: 1, 3: 1})
    assert np.all(out[:, 12] == 1)


@kernel
def ranking(f, order):
    sort_best_first(f, order)


@pytest.mark.parametrize("size", [1, 7, 8, 9, 50, 256, 257, 2000])
def test_ranking_is_stable(size):
    f, order = (
        np.random.default_rng(size).choice([-1, 0, 2, np.inf], size),
        np.empty(size, np.int64),
    )
    ranking(f, order)
    assert np.array_equal(order, np.argsort(f, kind="stable"))
