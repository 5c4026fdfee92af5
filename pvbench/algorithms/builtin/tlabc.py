"""A bee colony whose employed bees are taught and whose onlookers learn from each other."""

import dataclasses

import numpy as np

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.operators.bees import LIMIT, abandon, fill_wheel
from pvbench.algorithms.operators.donors import donors
from pvbench.algorithms.operators.mutation import RAND_1, mutant
from pvbench.algorithms.operators.opposition import opposite
from pvbench.algorithms.operators.points import (
    evaluate_repaired,
    put_member,
    random_point,
    take_member,
    try_point,
)
from pvbench.algorithms.operators.population import best_of, random_population
from pvbench.algorithms.operators.repair import CLIP, REFLECT, REINIT
from pvbench.algorithms.operators.selection import roulette
from pvbench.algorithms.operators.summaries import (
    RUNNING_MEAN,
    centroid,
    follow_centroid,
    sum_of_extremes,
)
from pvbench.algorithms.operators.teaching import learner_step, teacher_step
from pvbench.algorithms.parameters import Real, population
from pvbench.compiled import kernel
from pvbench.compiled.draws import Rng, uniform
from pvbench.compiled.lanes import where
from pvbench.problems.run import Run, note_diversity, running


@kernel
def search(run: Run, rng: Rng, population: int, limit: int, CR: float, running_mean: bool) -> None:
    x, f = random_population(run, rng, population)
    v, old, mean = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    failures, wheel = np.zeros(population), np.empty(population)
    while running(run):
        note_diversity(run, x, population)
        teacher = best_of(f)
        centroid(x, mean)
        for i in range(population):
            teacher_step(rng, v, x, i, teacher, mean)
            r, F = donors(rng, population, i), uniform(rng)
            for j in range(len(v)):
                v[j] = where(uniform(rng) < CR, mutant(RAND_1, x[j], i, r, 0, F, 0.0), v[j])
            failures[i] += 1.0
            take_member(old, x, i)
            if try_point(run, rng, REFLECT, x, f, i, v):
                failures[i], teacher = 0.0, (i if f[i] < f[teacher] else teacher)
                follow_centroid(x, mean, i, old, running_mean)
        fill_wheel(wheel, f)
        for _ in range(population):
            i = roulette(rng, wheel)
            learner_step(rng, v, x, f, i)
            try_point(run, rng, REFLECT, x, f, i, v)
        scout = abandon(failures, limit)
        if scout >= 0:
            share = uniform(rng)
            for j in range(len(v)):
                v[j] = opposite(x[j, scout], sum_of_extremes(x[j]), share)
            put_member(x, f, scout, v, evaluate_repaired(run, rng, REINIT, v))
            random_point(run, rng, v)
            try_point(run, rng, CLIP, x, f, scout, v)


ALGORITHM = Algorithm(
    "tlabc",
    "Teaching-learning-based artificial bee colony (TLABC)",
    "Chen, Xu, Mei, Ding & Li 2018, Applied Energy 212",
    search,
    (
        population(50, least=4, tune=(10, 100)),
        dataclasses.replace(LIMIT, default=200, tune=(20, 500)),
        Real("CR", 0.5, "share of an employed bee's move from rand/1", high=1, tune=(0, 1)),
        RUNNING_MEAN,
    ),
    notes="Only employed bees count failures. A scout takes the better of the source's opposite "
    "and a uniform point, even if both are worse than the source. The mean is summed anew after "
    "each success, so the time grows with the square of the population unless `running_mean` is "
    "set.",
)
