"""PGJAYA: Jaya in which a member's rank decides how it moves."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.chaos import chaotic_step
from pvbench.algorithms.operators.donors import another, ranked_donor, selection_probability
from pvbench.algorithms.operators.points import take_member, try_point
from pvbench.algorithms.operators.population import random_population, sort_best_first
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.operators.steps import chaos_start, logistic
from pvbench.algorithms.operators.teaching import avoidance, jaya_move, step_along
from pvbench.algorithms.parameters import population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng, uniform
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int) -> None:
    x, f = random_population(run, rng, population)
    v, best, worst = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    order, P, z = np.empty(population, np.int64), np.empty(population), chaos_start(rng)
    while running(run):
        note_diversity(run, x, population)
        sort_best_first(f, order)
        for k in range(population):
            P[order[k]] = selection_probability(k, population)
        take_member(best, x, order[0])
        take_member(worst, x, order[-1])
        w = avoidance(f[order[0]], f[order[-1]])
        for i in range(population):
            if uniform(rng) >= P[i]:
                for j in range(len(v)):
                    v[j] = jaya_move(x[j, i], best[j], worst[j], uniform(rng), w * uniform(rng))
            else:
                exemplar = ranked_donor(rng, order, i, -1)
                step_along(rng, v, x, i, exemplar, another(rng, population, i, exemplar))
            try_point(run, rng, CLIP, x, f, i, v)
        z = logistic(rng, z)
        chaotic_step(run, rng, CLIP, x, f, v, z)


ALGORITHM = Algorithm(
    "pgjaya",
    "Performance-guided Jaya (PGJAYA)",
    "Yu, Qu, Yue, Ge, Chen & Liang 2019, Applied Energy 237",
    search,
    (population(20, least=3, tune=(5, 100)),),
    notes="As in the authors' program, the chaotic step is not scaled to the box, and its point "
    "competes with the worst member. The move uses |x|, and its weight assumes positive values.",
)
