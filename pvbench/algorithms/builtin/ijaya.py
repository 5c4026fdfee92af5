"""IJAYA: Jaya with a self-adaptive weight, learning from others, and a chaotic best member."""

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.points import take_member, try_point
from pvbench.algorithms.operators.population import best_of, random_population
from pvbench.algorithms.operators.repair import CLIP
from pvbench.algorithms.operators.selection import better_and_worse, worst_of
from pvbench.algorithms.operators.steps import RANDOM_FACTOR, chaos_start, logistic
from pvbench.algorithms.operators.teaching import avoidance, jaya_move, step_along
from pvbench.algorithms.parameters import added_later, population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng, uniform
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, random_factor: int) -> None:
    x, f = random_population(run, rng, population)
    v, best, worst = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    z = chaos_start(rng)
    while running(run):
        note_diversity(run, x, population)
        leader, last = best_of(f), worst_of(f)
        take_member(best, x, leader)
        take_member(worst, x, last)
        w = avoidance(f[leader], f[last])
        for i in range(population):
            if i == leader:
                z = logistic(rng, z)
                for j in range(len(v)):
                    v[j] = best[j] + (2.0 * z - 1.0) * uniform(rng)
            elif uniform(rng) < 0.5:
                for j in range(len(v)):
                    v[j] = jaya_move(x[j, i], best[j], worst[j], uniform(rng), w * uniform(rng))
            else:
                better, worse = better_and_worse(rng, f, i)
                step_along(rng, v, x, i, better, worse, random_factor)
            try_point(run, rng, CLIP, x, f, i, v)


ALGORITHM = Algorithm(
    "ijaya",
    "Improved Jaya (IJAYA)",
    "Yu, Liang, Qu, Chen & Wang 2017, Energy Conversion and Management 150",
    search,
    (population(20, least=3, tune=(5, 100)), added_later(RANDOM_FACTOR)),
    notes="Two programs by others agree with these rules and the population. The chaotic step is "
    "not scaled to the box, and so is nearly always wasted on a diode model. The weight assumes "
    "positive values. Clipping is our choice. Its rank rests on `random_factor`, which applies to "
    "the move that learns from two others. Both programs have `per-coordinate`. The authors' "
    "laboratory reports far better results than that gives, and `per-vector` is as good; what "
    "they ran is unknown.",
)
