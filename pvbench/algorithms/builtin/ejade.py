"""EJADE: JADE in which better members get a lower CR, and the population shrinks."""

import math

import numpy as np

from pvbench.algorithms.declaration import Algorithm, populations
from pvbench.algorithms.operators.adaptation import GREED, RATE, adapted_means, draw_CR, draw_F
from pvbench.algorithms.operators.archive import delete_worst, trim_archive, with_archive
from pvbench.algorithms.operators.knockout import WORST, Knockout, champion, knockout, replay
from pvbench.algorithms.operators.points import put_member, take_member
from pvbench.algorithms.operators.population import copy_member, random_population, sort_best_first
from pvbench.algorithms.operators.repair import REINIT
from pvbench.algorithms.operators.steps import linear
from pvbench.algorithms.operators.success_history import pbest_trial
from pvbench.algorithms.parameters import population
from pvbench.compiled import inline, kernel
from pvbench.compiled.draws import Rng, below
from pvbench.compiled.lanes import Array, blocks
from pvbench.problems.run import (
    Run,
    evaluate_trial,
    note_diversity,
    note_generation,
    progress,
    running,
)

LAST_SIZE = 4


@inline
def admit(elite: Array, tree: Knockout, f: Array, i: int, rank: int) -> None:
    """Keep in `elite` the best members, after member `i`, which began at `rank`, has improved."""
    inside = rank < len(elite) and elite[rank] == i
    seat = rank if inside else champion(tree)
    if inside or f[i] < f[elite[seat]]:
        elite[seat] = i
        replay(tree, seat, f[i])


@kernel
def search(run: Run, rng: Rng, population: int, p: float, c: float) -> None:
    x, f = random_population(run, rng, population)
    x, size, pool = with_archive(x, population), population, population
    v, mu_F, mu_CR = np.empty(len(x)), 0.5, 0.5
    while running(run):
        note_diversity(run, x, size)
        note_generation(run, mu_F, mu_CR, size)
        u, F, CR, before = np.empty((len(x), size)), np.empty(size), np.empty(size), np.empty(size)
        order, drawn = np.empty(size, np.int64), np.empty(size)
        for block in blocks(size):
            F[block], drawn[block] = draw_F(rng, mu_F, block), draw_CR(rng, mu_CR, block)
        by_CR = np.empty(size, np.int64)
        sort_best_first(drawn, by_CR)
        sort_best_first(f, order)
        elite, f_elite = np.empty(math.ceil(p * size), np.int64), np.empty(math.ceil(p * size))
        for k in range(len(elite)):
            elite[k], f_elite[k] = order[k], f[order[k]]
        tree = knockout(f_elite, WORST)
        # A winner only ever moves ahead, so the k-th best is still the one that began there.
        for k in range(size):
            i = order[k]
            CR[i], before[i] = drawn[by_CR[k]], f[i]
            pbest_trial(run, rng, u, x, i, pool, elite[below(rng, len(elite))], F[i], CR[i], REINIT)
            take_member(v, u, i)
            value = evaluate_trial(run, v, f[i])
            if value < f[i]:
                copy_member(x, pool, x, i)
                put_member(x, f, i, v, value)
                admit(elite, tree, f, i, k)
                pool += 1
        pool = trim_archive(rng, x, size, pool, size)
        mu_F, mu_CR = adapted_means(mu_F, mu_CR, c, F, CR, before, f)
        smaller = math.floor(linear(population, LAST_SIZE, progress(run)))
        if smaller < size:
            size, pool, f = smaller, delete_worst(x, f, pool, smaller), f[:smaller]


ALGORITHM = Algorithm(
    "ejade",
    "Enhanced JADE (EJADE)",
    "Li, Gu, Gong & Ning 2020, Energy Conversion and Management 205",
    search,
    (population(50, least=LAST_SIZE, tune=(10, 200)), GREED, RATE),
    adaptive=True,
    points=populations(5),
    notes="`population` is the first size; the last is 4. As in the authors' program, a winner "
    "replaces its parent at once, and pbest comes from the best members of that moment.",
)
